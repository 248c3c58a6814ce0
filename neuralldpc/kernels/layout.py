"""Between frames, [frames, width], and lanes, [vectors, columns, lanes]."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from neuralldpc.kernels.language.compiler import VECTOR_BYTES, aligned_empty, kernel, lanes_of
from neuralldpc.kernels.language.program import Array, Program, Variable
from neuralldpc.kernels.language.values import Value

# So many positions of a vector of frames stay in the second-level cache while they are transposed.
_POSITIONS_STAGED = 1024


def empty_lanes(frames: int, columns: int, dtype: Any) -> np.ndarray:
    lanes = lanes_of(dtype)
    return aligned_empty((-(-frames // lanes), columns, lanes), dtype)


def quantised(llr: Value, per_llr: Value, limit: Value, dtype: Any) -> Value:
    """LLRs as `dtype` holds them: clipped and, for an integer type, rounded half to even from float32."""
    if np.dtype(dtype).kind == "f":
        bound = limit.to(dtype)
        # Adding 0 turns −0 into 0, so that a sign bit is a hard decision.
        return llr.to(dtype).max(-bound).min(bound) + 0.0
    bound = limit.to(np.float32)
    steps = (llr.to(np.float32) * per_llr.to(np.float32)).max(-bound).min(bound)
    # Adding 1.5 · 2^23 rounds to a whole number, which is left in the low bits.
    return (steps + 1.5 * 2**23).bits().to(dtype)


def transposed(rows: list[Value]) -> list[Value]:
    """Rows that are longer than they are many hold several squares side by side."""
    size = len(rows)
    half, lanes = size // 2, rows[0].lanes or size
    low = [first + lane // 2 + lanes * (lane % 2) for first in range(0, lanes, size) for lane in range(size)]
    high = [lane + half for lane in low]
    for _ in range(size.bit_length() - 1):
        rows = [rows[row].shuffle(order, rows[row + half]) for row in range(half) for order in (low, high)]
    return rows


def transposed_words(words: np.ndarray) -> np.ndarray:
    """A contiguous copy of `words.T`, several times faster than NumPy's."""
    if min(words.shape) < lanes_of(np.uint64):
        return np.ascontiguousarray(words.T)
    out = np.empty(words.shape[::-1], np.uint64)
    _transpose_words(None, words, out)
    return out


@kernel
def _transpose_words(program: Program, _: None, words: Array, out: Array) -> None:
    """The last tile of each side overlaps the one before."""
    (rows, columns), size = words.shape, lanes_of(np.uint64)
    for top in program.range(0, rows, size):
        for left in program.range(0, columns, size):
            row, column = top.min(rows - size), left.min(columns - size)
            tile = [(words + ((row + place) * columns + column)).vectors(size)[0] for place in range(size)]
            for place, values in enumerate(transposed(tile)):
                (out + ((column + place) * rows + row)).vectors(size)[0] = values


def each_tile(program: Program, width: Value, size: int) -> Iterator[tuple[Value, Value | None]]:
    """The start of each whole tile, and then that of the last, with a mask of the positions that it has."""
    whole = width - width % size
    for start in program.range(0, whole, size):
        yield start, None
    with program.when(whole < width):
        yield whole, program.lane_numbers(size) < (width - whole).to(np.int32)


def _slice_of_lanes(lanes: Array, first_frame: Value) -> Array:
    """Column 0 of the lanes from `first_frame` on. The next column is a whole vector further."""
    count = lanes_of(lanes.dtype)
    return lanes + (first_frame // count * lanes.shape[1] * count + first_frame % count)


def clear(program: Program, punctured: Array, channel: Array) -> None:
    for place in program.range(punctured.shape[0]):
        channel[punctured[place]] = 0


def staging_bytes(width: int) -> int:
    """The room that `read_frames` and `write_decisions` need for frames of this width."""
    return max(_POSITIONS_STAGED * VECTOR_BYTES, 8 * (width + VECTOR_BYTES))


def read_frames(
    program: Program,
    frame: Callable[[Value], Array],
    position_column: Array,
    convert: Callable[[Value], Value],
    staging: Array,
    target: Array,
) -> Value:
    """Emits the code that fills one vector. Position j of `frame(lane)` lands in column `position_column[j]`.

    Frames are read in long stretches, as memory serves them fastest. Narrow values are packed into words before they
    are transposed, so that there are fewer vectors to transpose. Returns nonzero if it met a NaN.
    """
    word, bits = np.dtype(f"i{max(4, target.dtype.itemsize)}"), 8 * target.dtype.itemsize
    size, together = lanes_of(word), 8 * word.itemsize // bits
    tiles, numbers = staging.vectors(size, word), Variable(program.constant(1, bool, size))
    for first in program.range(0, position_column.shape[0], _POSITIONS_STAGED):
        width = (position_column.shape[0] - first).min(_POSITIONS_STAGED)
        for row in program.range(size):
            sources = [frame(row * together + place) + first for place in range(together)]
            for start, mask in each_tile(program, width, size):
                packed = program.constant(0, word, size)
                for place, source in enumerate(sources):
                    there = (source + start).vectors(size)
                    values = there[0] if mask is None else there.load_where(0, mask)
                    numbers.value &= values.equals(values)
                    packed |= convert(values).bits().to(f"u{word.itemsize}") << place * bits
                tiles[start + row] = packed
        for start in program.range(0, width, size):
            for place, values in enumerate(transposed([tiles[start + place] for place in range(size)])):
                tiles[start + place] = values
            for position in program.range(start, (start + size).min(width)):
                target[position_column.index(first + position)] = tiles[position].view(target.dtype)
    return (~numbers.value).packed()


def write_decisions(
    program: Program, posterior: Array, columns: Array, staging: Array, frames: Value, frame: Callable[[Value], Array]
) -> None:
    """Emits the code that writes the hard decisions of `columns`, a byte each, to `frame(lane)` for `frames` lanes.

    Plane p holds a byte for each column, with the decisions of lanes 8 p to 8 p + 7. That needs no transposition.
    """
    assert posterior.lanes
    width, stride = columns.shape[0], columns.shape[0] + VECTOR_BYTES
    for place in program.range(width):
        decisions = (posterior[columns.index(place)] < 0).packed()
        for plane in range(-(-posterior.lanes // 8)):
            staging[plane * stride + place] = decisions.unsigned_shift(8 * plane).to(np.uint8)
    for lane in program.range(frames):
        bit, source, target = (lane.like(1) << lane % 8).to(np.uint8), staging + lane // 8 * stride, frame(lane)
        for start, mask in each_tile(program, width, VECTOR_BYTES):
            ones = ((source + start).vectors(VECTOR_BYTES)[0] & bit).differs(0)
            _store((target + start).vectors(VECTOR_BYTES), mask, ones.to(np.uint8))


def to_lanes(frames: np.ndarray, lanes: np.ndarray) -> np.ndarray:
    """Fills and returns `lanes`, which has the type of `frames`. Lanes past the last frame repeat it."""
    width = frames.shape[1]
    _to_lanes(None, frames, np.arange(width, dtype=np.uint32), aligned_empty((staging_bytes(width),), np.uint8), lanes)
    return lanes


@kernel
def _to_lanes(program: Program, _: None, frames: Array, columns: Array, staging: Array, lanes: Array) -> None:
    (count, width), size = frames.shape, lanes_of(lanes.dtype)

    def frame(vector: Value, lane: Value) -> Array:
        return frames + (vector * size + lane).min(count - 1) * width

    def convert(values: Value) -> Value:
        return quantised(values, values.like(1), values.like(np.inf), lanes.dtype)

    for vector in program.range(lanes.shape[0]):
        target = lanes.vectors(size) + vector * width
        read_frames(program, functools.partial(frame, vector), columns, convert, staging, target)


@kernel
def from_lanes(program: Program, _: None, lanes: Array, llr: Array, step: Value) -> None:
    """Writes the lanes, times `step`, to `llr`."""
    (frames, columns), size, stride = llr.shape, lanes_of(llr.dtype), lanes_of(lanes.dtype)
    for first in program.range(0, frames, size):
        source = _slice_of_lanes(lanes, first)
        for start, mask in each_tile(program, columns, size):
            places = [start + offset if mask is None else (start + offset).min(columns - 1) for offset in range(size)]
            tile = [(source + place * stride).vectors(size)[0].to(llr.dtype) for place in places]
            for row, values in enumerate(transposed(tile)):
                with program.when(first + row < frames):
                    _store((llr + ((first + row) * columns + start)).vectors(size), mask, values * step.to(llr.dtype))


def _store(place: Array, mask: Value | None, values: Value) -> None:
    if mask is None:
        place[0] = values
    else:
        place.store_where(0, mask, values)
