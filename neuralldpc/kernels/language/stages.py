"""Loops that run in stages.

A processor looks only so far ahead, and stands idle in a long chain of dependent instructions. Where the chain is cut,
each piece runs for a stretch of items in a loop of its own, in which the items overlap.
"""

from collections.abc import Callable, Iterator

from neuralldpc.kernels.language.program import Array, Program
from neuralldpc.kernels.language.values import Value

# Takes all values that are still needed to the next stage.
Cut = Callable[..., list[Value]]
_STRETCH = 16


def uncut(*values: Value) -> list[Value]:
    return list(values)


class Stages:
    def __init__(self, program: Program, first: Value, count: Value, step: int) -> None:
        self._program, self._first, self._count, self._step = program, first, count, step
        # Where the values that came from earlier stages lie.
        self._rooms: dict[Value, Array] = {}
        self._begin()

    @property
    def position(self) -> Value:
        return self._first + self._item * self._step

    def cut(self, *values: Value) -> list[Value]:
        rooms = [self._rooms.get(value) or self._stored(value) for value in values]
        self.end()
        self._begin()
        self._rooms = {room[self._item]: room for room in rooms}
        return list(self._rooms)

    def end(self) -> None:
        next(self._loop, None)

    def _stored(self, value: Value) -> Array:
        room = self._program.room(value.dtype, _STRETCH * (value.lanes or 1)).vectors(value.lanes)
        room[self._item] = value
        return room

    def _begin(self) -> None:
        self._loop = self._program.range(self._count)
        self._item = next(self._loop)


def in_stages(program: Program, stop: Value, step: int) -> Iterator[Stages]:
    """A loop over the positions from 0 to `stop`."""
    for first in program.range(0, stop, step * _STRETCH):
        stages = Stages(program, first, ((stop - first + (step - 1)) // step).min(_STRETCH), step)
        yield stages
        stages.end()
