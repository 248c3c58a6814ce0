"""Random bits for numbered frames: a frame's values depend on its number, and on nothing before it.

Philox4x32-10 (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3", 2011) has the counter
(position, low and high half of the frame or word number, purpose). One of its blocks can start a stream of
Doty-Humphrey's SFC32, from PractRand, whose words cost far less.
"""

import math

import numpy as np

from neuralldpc.kernels.language.elementary import cos_and_sin, log_ratio
from neuralldpc.kernels.language.program import Variable
from neuralldpc.kernels.language.stages import Cut, uncut
from neuralldpc.kernels.language.values import Value

NOISE, MESSAGE, STREAM = range(3)
_LOW = 0xFFFFFFFF
_MULTIPLIERS = 0xD2511F53, 0xCD9E8D57
_KEY_STEPS = 0x9E3779B9, 0xBB67AE85


def philox(counter: list[Value], key: Value) -> list[Value]:
    """Four vectors of 32-bit words from four.

    The high halves of the products are gathered by the one shuffle that swaps the middle two of each four lanes. So
    the lanes of `a` and `c` change places in each round, and those of `b` and `d` are always one swap ahead.
    """
    a, b, c, d = counter
    assert a.lanes
    lanes, fours = a.lanes, range(0, a.lanes, 4)
    swap = [first + lane for first in fours for lane in (0, 2, 1, 3)]
    high_halves = [first + lane for first in fours for lane in (1, 3, lanes + 1, lanes + 3)]

    def high(words: Value, multiplier: int) -> Value:
        pairs = words.view(np.int64)
        even, odd = ((half * multiplier).view(np.int32) for half in (pairs & _LOW, pairs.unsigned_shift(32)))
        return even.shuffle(high_halves, odd)

    b, d, keys = b.shuffle(swap), d.shuffle(swap), [key.to(np.int32), key.unsigned_shift(32).to(np.int32)]
    first, second = _MULTIPLIERS
    for _ in range(10):
        a, b, c, d = high(c, second) ^ (b ^ keys[0]), c * second, high(a, first) ^ (d ^ keys[1]), a * first
        keys = [half + step for half, step in zip(keys, _KEY_STEPS, strict=True)]
    return [a, b.shuffle(swap), c, d.shuffle(swap)]


def gaussian_pair(radial: Value, angular: Value, cut: Cut = uncut) -> tuple[Value, Value, Value]:
    """Box-Muller from two 32-bit words: a radius, and the two factors that each make a sample of it.

    The radius takes 40 of the bits, so that the tails reach 7.5 σ.
    """
    high, low = radial.unsigned_shift(1), ((radial & 1) << 8) | (angular & 0xFF)
    uniform = (low.to(np.float32) + 0.5).fma(2.0**-9, high.to(np.float32))
    uniform, angular = cut(uniform, angular)
    square, angular = cut(log_ratio(uniform.like(2.0**31), uniform, times=2), angular)
    radius = square.intrinsic("sqrt")
    # Bits 9 to 31 give an angle in a half circle, and bit 8 chooses the half.
    cos, sin = cos_and_sin(((angular >> 8) | 1).to(np.float32) * (math.pi / 2**24))
    radius = (radius.bits() ^ ((angular << 23) & -(1 << 31))).view(np.float32)
    return radius, cos, sin


def random_blocks(numbers: Value, block: Value, purpose: int, key: Value) -> list[Value]:
    """Four vectors of 32 random bits for the frames `numbers`. `block` is one for all, or one for each."""
    low, high = numbers.to(np.int32), numbers.unsigned_shift(32).to(np.int32)
    return philox([low.like(block.to(np.int32)), low, high, low.like(purpose)], key)


class Streams:
    """An SFC32 generator for each of the frames `numbers`."""

    def __init__(self, numbers: Value, key: Value, which: int = 0) -> None:
        *mixed, _ = random_blocks(numbers, key.like(which), STREAM, key)
        self.state = [Variable(word) for word in (*mixed, mixed[0].like(0))]

    def next(self) -> Value:
        """32 bits for each frame."""
        a, b, c, counter = (variable.value for variable in self.state)
        word = a + b + counter
        following = b ^ b.unsigned_shift(9), c + (c << 3), c.intrinsic("fshl", c, 21) + word, counter + 1
        for variable, value in zip(self.state, following, strict=True):
            variable.value = value
        return word
