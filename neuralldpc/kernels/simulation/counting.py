"""The bit errors of each lane."""

from collections.abc import Callable

import numpy as np

from neuralldpc.kernels.language.program import Array, Program, Variable
from neuralldpc.kernels.language.values import Value


def bit_errors(
    program: Program, posterior: Array, sent: Callable[[Value], Value], counted: Array, chosen: Value
) -> Value:
    """In the `chosen` lanes, how many `counted` columns decide otherwise than `sent(column)`, a bit for each lane."""
    assert posterior.lanes
    total = Variable(program.constant(0, np.int32, posterior.lanes))
    for place in program.range(counted.shape[0]):
        column = counted.index(place)
        wrong = ((posterior[column] < 0).packed() ^ sent(column)) & chosen
        with program.when(wrong.differs(0), rarely=True):
            total.value += wrong.unpacked(posterior.lanes).to(np.int32)
    return total.value


class CountedBits:
    """The bits of counted columns, packed within each lane, so that they move between lanes as posteriors do.

    `columns` is [words, bits of a word], and only the first `count` of them are counted.
    """

    def __init__(self, program: Program, columns: Array, count: Value, zero: Value) -> None:
        self.program, self.columns, self.count, self.zero, self.words = program, columns, count, zero, columns.shape[0]

    def pack(self, is_one: Callable[[Value], Value], target: Array) -> None:
        for word in self.program.range(self.words):
            target[word] = self._word(word, is_one)

    def errors(self, posterior: Array, sent: Array, chosen: Value) -> Value:
        """Right in the `chosen` lanes, against bits that `pack` wrote."""
        assert posterior.lanes
        total = Variable(self.program.constant(0, np.int32, posterior.lanes))
        for word in self.program.range(self.words):
            wrong = self._word(word, lambda column: posterior[column] < 0) ^ sent[word]
            with self.program.when((wrong.differs(0).packed() & chosen).differs(0), rarely=True):
                spare = ((word + 1) * wrong.width - self.count).max(0).to(wrong.dtype)
                total.value += (wrong << spare).intrinsic("ctpop").to(np.int32)
        return total.value

    def _word(self, word: Value, is_one: Callable[[Value], Value]) -> Value:
        own, bits = self.columns + word * self.zero.width, self.zero
        for bit in range(self.zero.width):
            bits = is_one(own.index(bit)).select(bits | 1 << bit, bits)
        return bits
