"""From a batch of LLRs to its decisions in one kernel, so that a vector of frames never leaves the cache."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from neuralldpc.kernels.compiler import kernel
from neuralldpc.kernels.decoding import SET_ASIDE, VectorDecoder
from neuralldpc.kernels.lane_decoder import LaneDecoder
from neuralldpc.kernels.layout import (
    clear,
    empty_lanes,
    from_lanes,
    quantised,
    read_frames,
    write_decisions,
)
from neuralldpc.kernels.program import Array, Program
from neuralldpc.kernels.values import Value
from neuralldpc.kernels.variant import Variant

_CACHE_LINE = 64
_MET_NAN = -1


class Framing(NamedTuple):
    """Position j of a frame is quantised into column `position_column[j]`, and the `punctured` columns get 0.

    The fields are NumPy arrays and numbers in Python, and their counterparts in a kernel.
    """

    position_column: Any
    punctured: Any
    per_llr: Any
    limit: Any
    all_columns: Any
    message_columns: Any


class Batch:
    """The results for `llr`, [frames, positions]. Threads may decode different frames at once."""

    def __init__(self, decoder: LaneDecoder, framing: Framing, llr: np.ndarray, stop: int) -> None:
        self._decoder, self._framing, self._llr, self._stop = decoder, framing, llr, stop
        count, columns = len(llr), len(framing.all_columns)
        self.bits = np.empty((count, columns), np.uint8)
        self.message = np.empty((count, len(framing.message_columns)), np.uint8)
        self.iterations, self.converged = np.empty(count, int), np.empty(count, bool)
        self.has_nan = False
        # In one piece: NumPy asks for huge pages for a large array, and small pages are slow to fault in.
        self._posteriors = empty_lanes(count, columns, decoder.dtype)
        self._set_aside: list[tuple[np.ndarray, np.ndarray]] = []

    def decode(self, part: slice) -> None:
        """`part` starts at a multiple of the lanes."""
        decoder, rows = self._decoder, np.arange(part.start, part.stop)
        posteriors = self._posteriors[part.start // decoder.lanes :]
        while not self.has_nan:
            outputs = self.bits, self.message, self.iterations, self.converged.view(np.uint8), posteriors
            arguments = *self._framing, *decoder.arguments(len(rows), self._stop)
            left = _decode_frames(decoder.variant, self._llr, rows, *outputs, *arguments)
            if left == _MET_NAN:
                self.has_nan = True
            if left <= 0:
                return
            rows, posteriors = rows[:left], empty_lanes(left, self.bits.shape[1], decoder.dtype)
            self._set_aside.append((rows.copy(), posteriors))

    def posteriors(self, step: float, dtype: Any) -> np.ndarray:
        """[frames, columns], in LLR units."""

        def laid_out(lanes: np.ndarray, frames: int) -> np.ndarray:
            llr = np.empty((frames, lanes.shape[1]), dtype)
            from_lanes(None, lanes, llr, step)
            return llr

        out = laid_out(self._posteriors, len(self.bits))
        for rows, lanes in self._set_aside:
            out[rows] = laid_out(lanes, len(rows))
        return out


def _fetcher(program: Program, stretches: list[tuple[Array, Value]]) -> Callable[[], None]:
    """Each call emits the fetching of a little more of the stretches, which are a start and a count of items.

    So the next LLRs, and the places for the results, arrive from main memory while the vector units are busy.
    """
    fetched, end, ends = program.counter(), program.integer(0), []
    for start, items in stretches:
        origin = start.vectors(None, np.uint8) + -end
        end = end + items * (start.dtype.itemsize * (start.lanes or 1))
        ends.append((origin, end))

    def fetch() -> None:
        with program.when(fetched.value < end):
            source = ends[-1][0]
            for origin, its_end in reversed(ends[:-1]):
                source = origin.either(fetched.value < its_end, source)
            for _ in range(2):
                source.prefetch(fetched.value)
                fetched.value += _CACHE_LINE

    return fetch


@kernel
def _decode_frames(
    program: Program,
    variant: Variant,
    llr: Array,
    rows: Array,
    bits: Array,
    message: Array,
    iterations: Array,
    converged: Array,
    posteriors: Array,
    *rest: Any,
) -> Value:
    """Decodes the `rows` of `llr`. Moves those that it sets aside to the front, and returns their count."""
    fields = len(Framing._fields)
    framing, decoder = Framing(*rest[:fields]), VectorDecoder(program, variant, rest[fields:])
    lanes, nan, staging = decoder.lanes, program.counter(), decoder.memory.scratch

    def decode(vector: Value) -> None:
        first, final = vector * lanes, posteriors.vectors(lanes) + vector * decoder.columns

        def row(lane: Value | int) -> Value:
            # Lanes past the last frame repeat it, so that they hold no stray values.
            return rows[(first + lane).min(decoder.count - 1)]

        def keep(posterior: Array, stopping: Value) -> None:
            mask = stopping.unpacked(lanes)
            for column in program.range(decoder.columns):
                final[column] = mask.select(posterior[column], final[column])

        def write(out: Array, columns: Array) -> None:
            frames = (decoder.count - first).min(lanes)
            write_decisions(program, final, columns, staging, frames, lambda lane: out + row(lane) * out.shape[1])

        clear(program, framing.punctured, decoder.channel)
        nan.value |= read_frames(
            program,
            lambda lane: llr + row(lane) * llr.shape[1],
            framing.position_column,
            lambda values: quantised(values, framing.per_llr, framing.limit, variant.dtype),
            staging,
            decoder.channel,
        )
        wanted = [(out + row(0) * out.shape[1], out.shape[1] * lanes) for out in (bits, message)]
        wanted += [(final, decoder.columns), (llr + row(lanes) * llr.shape[1], llr.shape[1] * lanes)]
        decoder.decode(vector, keep, None if variant.prefetches else _fetcher(program, wanted))
        write(bits, framing.all_columns)
        write(message, framing.message_columns)

    for vector in decoder.vectors():
        decode(vector)
    left = program.counter()
    for place in program.range(decoder.count):
        frame, taken = rows[place], decoder.iterations[place]
        iterations[frame], converged[frame] = taken.to(iterations.dtype), decoder.converged[place]
        with program.when(taken.equals(SET_ASIDE)):
            rows[left.value] = frame
            left.value += 1
    return nan.value.equals(0).select(left.value, _MET_NAN)
