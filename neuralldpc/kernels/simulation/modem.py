"""Gray mapping, fading, noise and the exact demapper, for a vector of frames.

Square QAM is two amplitude modulations, whose levels are the odd numbers here. `channels/modulation.py` is the
definition.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from neuralldpc.kernels.language.compiler import kernel, lanes_of
from neuralldpc.kernels.language.elementary import log_ratio
from neuralldpc.kernels.language.program import Array, Program
from neuralldpc.kernels.language.values import Value
from neuralldpc.kernels.simulation import levels, philox_noise, quantiles
from neuralldpc.kernels.simulation.demapping import Demapper
from neuralldpc.kernels.simulation.noise import Streams, gaussian_pair
from neuralldpc.kernels.simulation.transmission import Frames, Transmission, each_part


class Modem(NamedTuple):
    """What a kernel is compiled for. `by_philox` asks for noise version 1, which only BPSK over AWGN has."""

    axes: int = 1
    bits_per_axis: int = 1
    fades: bool = False
    by_philox: bool = False

    @property
    def bits_are_independent(self) -> bool:
        return self.bits_per_axis == 1 and not (self.fades and self.axes == 2)


BPSK_AWGN = Modem()


class Transmitter:
    """Emits the code that writes quantised LLRs to the transmitted columns."""

    def __init__(self, program: Program, modem: Modem, link: Transmission, dtype: Any) -> None:
        self.program, self.link, self.together = program, link, lanes_of(np.float32)
        self._emit: Callable[[Frames], None]
        if modem.by_philox:
            self._emit, self.together = functools.partial(philox_noise.transmit, program), philox_noise.TOGETHER
        elif not modem.bits_are_independent:
            self._emit = functools.partial(_transmit_symbols, program, modem)
            self.together *= 2 if modem.bits_per_axis < 3 else 1
        elif levels.can_bisect(np.dtype(dtype)):
            bisection = levels.Levels(program, link, quantiles.quantile_of(link, modem.fades))
            self._emit, self.together = bisection.transmit, levels.FRAMES
        else:
            quantile = quantiles.quantile_of(link, modem.fades)
            self._emit = functools.partial(quantiles.transmit, program, quantile=quantile)

    def transmit(self, vector: Value, channel: Array) -> None:
        for frames in each_part(self.program, self.link, vector, channel, self.together):
            self._emit(frames)


def through_axis(demapper: Demapper, ones: list[Value], sample: Value) -> list[Value]:
    """The LLRs of one axis's bits, the first of which is the sign. `sample` is unit noise."""
    level = sample.like(0)
    for depth, one in enumerate(reversed(ones)):
        level = (2**depth - level).negated_where(one)
    return demapper.llrs(level.fma(demapper.spacing, sample))


def rayleigh_gain(word: Value) -> Value:
    """|h| from 32 random bits. Its square is exponential."""
    uniform = word.unsigned_shift(1).to(np.float32) + 0.5
    return log_ratio(uniform.like(2.0**31), uniform).intrinsic("sqrt")


def _transmit_symbols(program: Program, modem: Modem, frames: Frames) -> None:
    width, spacing = 2 * modem.bits_per_axis, (frames.link.deviation / 2).to(np.float32).spread(frames.size)
    streams = Streams(frames.numbers, frames.link.key)
    # For a last symbol that is left short.
    spare = streams.next()
    fillers = [(spare & 1 << bit).differs(0).packed() for bit in range(width)]

    def ones_at(start: Value, bit: int) -> Value:
        return (start + bit < frames.positions).select(frames.bits(start + bit), fillers[bit]).unpacked(frames.size)

    for start in program.range(0, frames.positions, width):
        radius, *factors = gaussian_pair(streams.next(), streams.next())
        demapper = Demapper(modem.bits_per_axis, spacing * rayleigh_gain(streams.next()) if modem.fades else spacing)
        ones = [ones_at(start, bit) for bit in range(width)]
        axes = [functools.partial(through_axis, demapper, ones[axis::2], radius * factors[axis]) for axis in (0, 1)]
        llrs = program.interleave(axes)
        for bit in reversed(range(width)):
            frames.deliver(start + bit, llrs[bit % 2][bit // 2])


@kernel
def channel_llrs(program: Program, modem: Modem, lanes: Array, *transmission: Any) -> None:
    transmitter = Transmitter(program, modem, Transmission(*transmission), lanes.dtype)
    for vector in program.range(lanes.shape[0]):
        transmitter.transmit(vector, lanes + vector * lanes.shape[1] * lanes.shape[2])
