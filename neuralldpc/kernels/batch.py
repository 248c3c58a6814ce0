"""From a batch of LLRs to its decisions in one kernel, so that a vector of frames never leaves the cache."""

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
    staging_for,
    write_decisions,
)
from neuralldpc.kernels.program import Array, Program
from neuralldpc.kernels.values import Value
from neuralldpc.kernels.variant import Variant

_CACHE_LINE = 64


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
        decoder, columns = self._decoder, self.bits.shape[1]
        rows, posteriors = np.arange(part.start, part.stop), self._posteriors[part.start // decoder.lanes :]
        staging = staging_for(columns)
        while not self.has_nan:
            arguments = decoder.arguments(len(rows), self._stop)
            outputs = self.bits, self.message, posteriors
            if _decode_frames(decoder.variant, self._llr, rows, staging, *outputs, *self._framing, *arguments):
                self.has_nan = True
            iterations = arguments[0][: len(rows)]
            self.iterations[rows], self.converged[rows] = iterations, arguments[1][: len(rows)]
            rows = rows[iterations == SET_ASIDE]
            if not len(rows):
                break
            posteriors = empty_lanes(len(rows), columns, decoder.dtype)
            self._set_aside.append((rows, posteriors))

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


@kernel
def _decode_frames(
    program: Program,
    variant: Variant,
    llr: Array,
    rows: Array,
    staging: Array,
    bits: Array,
    message: Array,
    posteriors: Array,
    *rest: Any,
) -> Value:
    """Decodes the `rows` of `llr` into those of `bits` and `message`. Returns nonzero if it met a NaN."""
    fields = len(Framing._fields)
    framing, decoder = Framing(*rest[:fields]), VectorDecoder(program, variant, rest[fields:])
    lanes, nan, fetched = decoder.lanes, program.counter(), program.counter()

    def decode(vector: Value) -> None:
        first, final = vector * lanes, posteriors.vectors(lanes) + vector * decoder.columns

        def row(lane: Value | int) -> Value:
            # Lanes past the last frame repeat it, so that they hold no stray values.
            return rows[(first + lane).min(decoder.count - 1)]

        def keep(posterior: Array, stopping: Value) -> None:
            mask = stopping.unpacked(lanes)
            for column in program.range(decoder.columns):
                final[column] = mask.select(posterior[column], final[column])

        def fetch_ahead() -> None:
            """The next vector's LLRs arrive from main memory while this one's are decoded."""
            with program.when(fetched.value < end):
                for _ in range(2):
                    llr.prefetch(fetched.value)
                    fetched.value += _CACHE_LINE // llr.dtype.itemsize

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
        fetched.value = row(lanes) * llr.shape[1]
        end = (row(lanes) + lanes).min(llr.shape[0]) * llr.shape[1]
        decoder.decode(vector, keep, None if variant.prefetches else fetch_ahead)
        write(bits, framing.all_columns)
        write(message, framing.message_columns)

    for vector in decoder.vectors():
        decode(vector)
    return nan.value
