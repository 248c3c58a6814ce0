"""The LLR of a sent 0 as a rising function of one uniform number, on channels where each bit has noise of its own.

A uniform number is a bucket, from −2^15 to 2^15 − 1, and 31 bits for its depth within that. `levels.py` counts on no
LLR being less than one of a lower bucket.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from neuralldpc.kernels.language.compiler import lanes_of
from neuralldpc.kernels.language.elementary import log_ratio, polynomial
from neuralldpc.kernels.language.program import Array, Program, Variable
from neuralldpc.kernels.language.values import Value
from neuralldpc.kernels.simulation.noise import Streams
from neuralldpc.kernels.simulation.transmission import Frames, Transmission

BUCKETS = 2**16
# Positions that two words of a frame's stream serve.
BLOCK = 4
# Depths come from a generator of their own, which can skip. The multiplier is from Steele and Vigna, "Computationally
# easy, spectrally good multipliers for congruential pseudorandom number generators", 2022.
_MULTIPLIER = 0x93D765DD
# The z with Q(z) = exp(−t²), in powers of t − 2.5: a minimax fit, within 1e-5 from z = 0 to 7.7.
_GAUSSIAN = (
    *(2.8892996, 1.5721276, -0.045210972, 0.013847119, -0.004647046, 0.0015523741),
    *(-0.0003345271, 6.8372996e-05, -8.168249e-05, 5.067448e-05, -1.27966105e-05, 1.1626697e-06),
)
# Dropping the last bits of a tail's probability keeps its values further apart than rounding can move their LLRs.
_DROPPED = 2**8

Quantile = Callable[[Value, Value], Value]


class Uniform(NamedTuple):
    tail: Value  # its distance from the nearer end, in buckets
    is_low: Value  # in its highest bit


def uniform(bucket: Value, depth: Value) -> Uniform:
    """`depth` is odd, and runs from a bucket's outer edge."""
    whole = ((bucket ^ (bucket >> 31)) ^ (BUCKETS // 2 - 1)).to(np.float32)
    # A trifle less than 2^-32, or the sum could round up into the next bucket.
    unit = whole.fma(-(2.0**-54), 2.0**-31 - 2.0**-53)
    tail = (depth.unsigned_shift(1) | 1).to(np.float32).fma(unit, whole)
    return Uniform(((tail.bits() & -_DROPPED) | _DROPPED // 2).view(np.float32), bucket)


def gaussian(number: Uniform) -> Value:
    size = polynomial(log_ratio(number.tail.like(BUCKETS), number.tail).intrinsic("sqrt") - 2.5, _GAUSSIAN)
    return (size.bits() ^ (number.is_low & -(1 << 31))).view(np.float32)


def quantile_of(link: Transmission, fades: bool) -> Quantile:
    """From a bucket and a depth to the LLR."""
    if not fades:
        mean, deviation = link.mean.to(np.float32), link.deviation.to(np.float32)
        return lambda bucket, depth: gaussian(uniform(bucket, depth)).fma(deviation, mean)
    # With |h|² exponential, the LLR is exponential on each side of 0, at rates that differ by 1.
    rate = link.mean.like(2) / link.mean / ((link.mean.like(4) / link.mean + 1).intrinsic("sqrt") + 1)
    wrong = rate / (2 * rate + 1) * BUCKETS
    low, high, below, above = (
        each.to(np.float32) for each in (wrong, BUCKETS - wrong, rate.like(-1) / (rate + 1), rate.like(1) / rate)
    )

    def faded(bucket: Value, depth: Value) -> Value:
        tail, is_low = uniform(bucket, depth).tail, bucket < 0
        is_wrong = is_low & (tail < low)
        beyond = (is_low ^ is_wrong).select(BUCKETS - tail, tail)
        return log_ratio(is_wrong.select(low, high), beyond) * is_wrong.select(below, above)

    return faded


class Block(NamedTuple):
    """The random numbers of four positions. Byte k of `high` and of `low`, both signed, make the bucket of the k-th."""

    high: Value
    low: Value
    depth: Value

    def bucket(self, offset: int) -> Value:
        shift = 24 - 8 * offset
        return (((self.high << shift) >> 16) & -256) | ((self.low ^ -0x7F7F7F80) << shift).unsigned_shift(24)

    def llr(self, quantile: Quantile, offset: int) -> Value:
        return quantile(self.bucket(offset), self.depth * pow(_MULTIPLIER, offset, 2**32))


class Blocks:
    """Those of a vector of frames, one after the other."""

    def __init__(self, numbers: Value, key: Value) -> None:
        self._streams = Streams(numbers, key)
        self._depth = Variable(self._streams.next() | 1)

    def next(self) -> Block:
        self._depth.value *= pow(_MULTIPLIER, BLOCK, 2**32)
        return Block(self._streams.next(), self._streams.next(), self._depth.value)

    def save(self, room: Array) -> None:
        for place, variable in enumerate([*self._streams.state, self._depth]):
            room[place] = variable.value

    def restore(self, room: Array) -> None:
        for place, variable in enumerate([*self._streams.state, self._depth]):
            variable.value = room[place]


def transmit(program: Program, frames: Frames, quantile: Quantile) -> None:
    assert frames.size <= lanes_of(np.float32)
    blocks = Blocks(frames.numbers, frames.link.key)
    for start in program.range(0, frames.positions, BLOCK):
        block = blocks.next()
        llrs = program.interleave([functools.partial(block.llr, quantile, offset) for offset in range(BLOCK)])
        for offset in reversed(range(BLOCK)):
            frames.deliver(start + offset, llrs[offset].negated_where(frames.ones(start + offset)))
