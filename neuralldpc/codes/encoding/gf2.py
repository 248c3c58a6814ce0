"""Linear algebra over GF(2), on rows of bits packed 64 to a word, lowest bit first."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neuralldpc.codes.compiled import compiled

# From this many words a row, vector instructions over whole rows beat sums kept in registers.
_WIDE = 32


def pack(bits: np.ndarray) -> np.ndarray:
    """[rows, n] bits -> uint64 [rows, ceil(n / 64)]."""
    packed = np.zeros((bits.shape[0], -(-bits.shape[1] // 64) * 8), np.uint8)
    packed[:, : -(-bits.shape[1] // 8)] = np.packbits(bits, axis=1, bitorder="little")
    return packed.view(np.uint64)


def unpack(words: np.ndarray, count: int) -> np.ndarray:
    """uint64 [rows, words] -> uint8 [rows, count]."""
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=1, count=count, bitorder="little")


class XorProgram(NamedTuple):
    """Step i sets row `targets[i]` of a work array to the XOR of its rows `sources[starts[i]:starts[i + 1]]`."""

    targets: np.ndarray
    starts: np.ndarray
    sources: np.ndarray

    @classmethod
    def of(cls, *stages: tuple[np.ndarray, sparse.csr_array]) -> "XorProgram":
        """From pairs of targets and a matrix that has, for each target, a row that marks its sources."""
        targets = np.concatenate([targets for targets, _ in stages])
        starts = np.cumsum(np.concatenate([[0], *(np.diff(marks.indptr) for _, marks in stages)]))
        sources = np.concatenate([marks.indices for _, marks in stages])
        # Unsigned indices spare the kernel its test for negative ones.
        return cls(*(array.astype(np.uint32) for array in (targets, starts, sources)))

    def then(self, other: "XorProgram") -> "XorProgram":
        later = other._replace(starts=other.starts[1:] + self.starts[-1])
        return XorProgram(*map(np.concatenate, zip(self, later, strict=True)))

    def run(self, work: np.ndarray) -> None:
        (_run_wide if work.shape[1] >= _WIDE else _run)(self.targets, self.starts, self.sources, work)


@compiled
def _run_wide(targets: np.ndarray, starts: np.ndarray, sources: np.ndarray, work: np.ndarray) -> None:
    total = np.empty(work.shape[1], np.uint64)
    for step in range(len(targets)):
        total[:] = 0
        for at in range(starts[step], starts[step + 1]):
            source = work[sources[at]]
            for word in range(len(total)):
                total[word] ^= source[word]
        target = work[targets[step]]
        for word in range(len(total)):
            target[word] = total[word]


@compiled
def _run(targets: np.ndarray, starts: np.ndarray, sources: np.ndarray, work: np.ndarray) -> None:
    width = work.shape[1]
    for step in range(len(targets)):
        target = targets[step]
        for word in range(0, width - 3, 4):
            a = b = c = d = np.uint64(0)
            for at in range(starts[step], starts[step + 1]):
                source = sources[at]
                a ^= work[source, word]
                b ^= work[source, word + 1]
                c ^= work[source, word + 2]
                d ^= work[source, word + 3]
            work[target, word] = a
            work[target, word + 1] = b
            work[target, word + 2] = c
            work[target, word + 3] = d
        for word in range(width - width % 4, width):
            a = np.uint64(0)
            for at in range(starts[step], starts[step + 1]):
                a ^= work[sources[at], word]
            work[target, word] = a


def add_product(total: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """total += left @ right, for packed matrices, by the method of the Four Russians."""
    sums = np.zeros((256, right.shape[1]), np.uint64)
    _add_product(total, np.ascontiguousarray(left).view(np.uint8), right, sums)


@compiled
def _add_product(total: np.ndarray, left: np.ndarray, right: np.ndarray, sums: np.ndarray) -> None:
    width = right.shape[1]
    for byte in range((len(right) + 7) // 8):
        for bit in range(min(8, len(right) - 8 * byte)):
            for lower in range(1 << bit):
                for word in range(width):
                    sums[(1 << bit) + lower, word] = sums[lower, word] ^ right[8 * byte + bit, word]
        for row in range(len(total)):
            chosen = left[row, byte]
            if chosen:
                for word in range(width):
                    total[row, word] ^= sums[chosen, word]


def eliminate(matrix: np.ndarray, words: int, free: np.ndarray) -> list[tuple[int, int]]:
    """Gauss-Jordan elimination in place on the first `words` words of each row. Returns the (row, column) pivots.

    Pivots are taken from the rows marked in `free`, which loses those marks.
    """
    pivots: list[tuple[int, int]] = []
    for word in range(words):
        # Eliminate in a strip of 64 columns alone, noting which pivot rows each row took, then apply that in one go.
        strip = matrix[:, word].copy()
        taken = np.zeros_like(strip)
        rows: list[int] = []
        for bit in range(64):
            holds = (strip >> np.uint64(bit)) & np.uint64(1)
            candidates = holds.astype(bool) & free
            row = int(candidates.argmax())
            if not candidates[row]:
                continue
            holds[row], free[row] = 0, False
            strip ^= holds * strip[row]
            taken ^= holds * (taken[row] | np.uint64(1 << len(rows)))
            rows.append(row)
            pivots.append((row, 64 * word + bit))
        add_product(matrix, taken[:, None], matrix[rows])
        if not free.any():
            break
    return pivots
