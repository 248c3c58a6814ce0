"""Random codewords, bit-sliced: a word holds one bit of 64 frames, and depends on the key and its number alone."""

from typing import Any, NamedTuple

import numpy as np

from neuralldpc.kernels.language.compiler import aligned_empty, kernel
from neuralldpc.kernels.language.program import Array, Program, Variable
from neuralldpc.kernels.language.values import Value, joined
from neuralldpc.kernels.simulation.noise import MESSAGE, random_blocks

# Words that are encoded side by side, and blocks of Philox that are made together. A block is two message bits.
_WORDS, _BLOCKS = 4, 4


class Encoding(NamedTuple):
    """Of `height` rows, the first `columns` are the codeword. All start at 0, but for those of the message.

    Step i then sets row `targets[i]` to the XOR of the rows `sources[starts[i]:starts[i + 1]]`. Arrays are uint32.
    """

    columns: Any
    height: Any
    message_positions: Any
    targets: Any
    starts: Any
    sources: Any

    @classmethod
    def uncoded(cls, bits: int) -> "Encoding":
        return cls(bits, bits, *(np.arange(size, dtype=np.uint32) for size in (bits, 0, 1, 0)))


def random_codewords(encoding: Encoding, words: np.ndarray, key: int) -> np.ndarray:
    """uint64[words, columns]."""
    out, work = np.empty((len(words), encoding.columns), np.uint64), aligned_empty((encoding.height, _WORDS), np.uint64)
    _encode(None, np.concatenate([words, np.zeros(_WORDS, np.int64)]), key, out, work, *encoding)
    return out


@kernel
def _encode(program: Program, _: None, numbers: Array, key: Value, out: Array, work: Array, *fields: Any) -> None:
    encoding, rows = Encoding(*fields), work.vectors(_WORDS)
    for first in program.range(0, out.shape[0], _WORDS):
        for row in program.range(encoding.height):
            rows[row] = 0
        _draw_message(program, (numbers + first).vectors(_WORDS)[0], key, encoding.message_positions, rows)
        for step in program.range(encoding.targets.shape[0]):
            total = Variable(program.constant(0, np.int64, _WORDS))
            for place in program.range(encoding.starts.index(step), encoding.starts.index(step + 1)):
                total.value ^= rows[encoding.sources.index(place)]
            rows[encoding.targets.index(step)] = total.value
        for word in program.range((out.shape[0] - first).min(_WORDS)):
            for column in program.range(encoding.columns):
                out[(first + word) * encoding.columns + column] = work[column * _WORDS + word]


def _draw_message(program: Program, numbers: Value, key: Value, positions: Array, rows: Array) -> None:
    """Bits past the last one are written to its row before it is."""
    lanes, last = _WORDS * _BLOCKS, positions.shape[0] - 1
    pairs = [lane + half for lane in range(lanes) for half in (0, lanes)]
    for start in program.range(0, positions.shape[0], 2 * _BLOCKS):
        blocks = program.lane_numbers(lanes) // _WORDS + (start // 2).to(np.int32)
        a, b, c, d = random_blocks(joined([numbers] * _BLOCKS), blocks, MESSAGE, key)
        halves = [low.shuffle(pairs, high).view(np.int64).split(_BLOCKS) for low, high in ((a, b), (c, d))]
        for bit in reversed(range(2 * _BLOCKS)):
            rows[positions.index((start + bit).min(last))] = halves[bit % 2][bit // 2]
