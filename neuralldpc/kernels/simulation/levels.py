"""The LLRs of `quantiles.py`, quantised to a few bits, without computing them.

A level is the count of thresholds below the bucket, which bisection finds for 32 bytes at once. Only a bucket that
holds a threshold needs its LLR.
"""

import functools
import operator

import numpy as np

from neuralldpc.kernels.language.compiler import cpu_has
from neuralldpc.kernels.language.program import Array, Program, Variable
from neuralldpc.kernels.language.shuffles import look_up_bytes
from neuralldpc.kernels.language.stages import uncut
from neuralldpc.kernels.language.values import Value
from neuralldpc.kernels.layout import quantised, transposed
from neuralldpc.kernels.simulation.quantiles import BLOCK, BUCKETS, Block, Blocks, Quantile, uniform
from neuralldpc.kernels.simulation.transmission import Frames, Transmission

# The frames that are made together, as four groups whose blocks each fill 32 bytes.
FRAMES, _GROUP, _GROUPS = 32, 8, 4
# Entries that one shuffle chooses from.
_PIECE = 16
# Blocks that one group makes before the next has its turn.
_STRETCH = 32
# Of buckets beyond an end of a window: so many cost little, and with so many it is faster to compute all LLRs.
_RARE, _TOO_MANY = 40, 256


def can_bisect(dtype: np.dtype) -> bool:
    return dtype == np.int8 and cpu_has("avx2")


class Window:
    """2^bits levels from `lowest` on, of which the first and the last stand for all beyond them.

    Threshold i is the last bucket in which the level can be `lowest` + i or less.
    """

    def __init__(self, thresholds: Array, lowest: Value, bits: int) -> None:
        every, self.lowest, self.bits = thresholds.vectors(2**bits)[0], lowest.to(np.int8), bits
        self.high, self.low = (every >> 8).to(np.int8), every.to(np.int8) ^ -128

    def bisect(self, high: Value, low: Value) -> tuple[Value, Value]:
        """The levels, and where the bucket does not settle them."""
        index = high.like(0)
        for step in (2**bit for bit in reversed(range(self.bits))):
            own_high, own_low = (self._look_up(part, index, step - 1, 2 * step) for part in (self.high, self.low))
            is_above = high.intrinsic("ssub.sat", own_high) > (low > own_low).select(high.like(-1), 0)
            index = index + index - is_above.select(high.like(-1), 0)
        own_high, own_low = (self._look_up(part, index, 0, 1) for part in (self.high, self.low))
        is_at_an_end = ((index + 1) & 2**self.bits - 2).equals(0)
        return index + self.lowest, high.equals(own_high) & low.equals(own_low) | is_at_an_end

    def _look_up(self, table: Value, index: Value, offset: int, stride: int) -> Value:
        """Entry `offset` + `index` · `stride`."""
        entries = list(range(offset, 2**self.bits, stride))
        if len(entries) == 1:
            return table.shuffle(entries * FRAMES)
        pieces = [entries[first : first + _PIECE] for first in range(0, len(entries), _PIECE)]
        found = [look_up_bytes(table.shuffle((piece * FRAMES)[:FRAMES]), index, _PIECE) for piece in pieces]
        for bit in range(len(pieces).bit_length() - 1):
            is_later = (index.view(np.int16) << 3 - bit).view(np.int8) < 0
            found = [is_later.select(later, earlier) for earlier, later in zip(found[::2], found[1::2], strict=True)]
        return found[0]


class Levels:
    def __init__(self, program: Program, link: Transmission, quantile: Quantile) -> None:
        self.program, self.link, self.quantile = program, link, quantile
        ends = (program.constant(end, np.int32, _GROUP) for end in (_RARE - BUCKETS // 2, BUCKETS // 2 - _RARE))
        low, high = map(self._least_level, ends)
        self.is_narrow = (high - low)[0] < 30
        spare = (self.is_narrow.select(low.like(29), 61) - (high - low)).max(0)
        lowest = low - 1 - (spare >> 1)
        thresholds = program.local(np.int32, 64)
        for first in program.range(0, 64, _GROUP):
            levels = lowest + program.lane_numbers(_GROUP) + first.to(np.int32)
            (thresholds + first).vectors(_GROUP)[0] = self._last_bucket(levels)
        self.narrow, self.wide = (Window(thresholds, lowest[0], bits) for bits in (5, 6))
        self.pays = thresholds[62] >= BUCKETS // 2 - _TOO_MANY

    def transmit(self, frames: Frames) -> None:
        program = self.program
        states = program.room(np.int32, _GROUPS * 8 * _GROUP).vectors(_GROUP)
        found = program.room(np.int8, _STRETCH * _GROUPS * FRAMES).vectors(FRAMES)
        for group in program.range(_GROUPS):
            # A shuffle moves bytes only within 16, so each half of a group serves its own half of the frames.
            numbers = (self.link.frame_numbers + frames.first).vectors(_GROUP // 2)
            blocks = Blocks(numbers[group].shuffle(range(_GROUP), numbers[group + _GROUPS]), self.link.key)
            blocks.save(states + 8 * group)
        for first in program.range(0, frames.positions, BLOCK * _STRETCH):
            count = (frames.positions - first).min(BLOCK * _STRETCH)
            for group in program.range(_GROUPS):
                blocks.restore(states + 8 * group)
                for window, is_chosen in ((self.narrow, True), (self.wide, False)):
                    with program.when(self.is_narrow.equals(is_chosen)):
                        for start in program.range(0, count, BLOCK):
                            self._find(window, blocks.next(), found + (start + group))
                blocks.save(states + 8 * group)
            for start in program.range(0, count, BLOCK):
                by_position = _by_position([found[start + group] for group in range(_GROUPS)])
                for offset in reversed(range(BLOCK)):
                    position = first + start + offset
                    frames.put(position, by_position[offset].negated_where(frames.ones(position)))

    def _find(self, window: Window, block: Block, target: Array) -> None:
        target[0], is_open = window.bisect(block.high.view(np.int8), block.low.view(np.int8))
        with self.program.when(is_open.packed().differs(0), rarely=True):
            llrs = block.llrs(self.quantile, uncut)
            levels = [(self._level(llr) & 255) << 8 * offset for offset, llr in enumerate(llrs)]
            target[0] = functools.reduce(operator.or_, levels).view(np.int8)

    def _level(self, llr: Value) -> Value:
        return quantised(llr, self.link.per_llr, self.link.limit, np.int8).to(np.int32)

    def _least_level(self, bucket: Value) -> Value:
        return self._level(self.quantile(uniform(bucket, (bucket < 0).select(bucket.like(1), -1)), uncut))

    def _last_bucket(self, level: Value) -> Value:
        last = Variable(level.like(-BUCKETS // 2))
        for bit in self.program.range(BUCKETS.bit_length() - 2, -1, -1):
            bucket = last.value + (bit.like(1) << bit).to(np.int32)
            last.value = (self._least_level(bucket) <= level).select(bucket, last.value)
        return last.value


def _by_position(groups: list[Value]) -> list[Value]:
    """From the four positions of eight frames in each vector, to one position of all frames."""
    order = [16 * half + 4 * frame + offset for half in (0, 1) for offset in range(BLOCK) for frame in range(4)]
    words = transposed([group.shuffle(order).view(np.int32) for group in groups])
    return [each.view(np.int8) for each in words]
