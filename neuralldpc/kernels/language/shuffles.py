"""Moves between lanes, and between bits, whose pattern is only known when the kernel runs."""

import numpy as np

from neuralldpc.kernels.language.compiler import VECTOR_BYTES, cpu_has
from neuralldpc.kernels.language.program import Array
from neuralldpc.kernels.language.values import Value, call

# What `permuted`, `extract` and `deposit` need.
MOVES_LANES = VECTOR_BYTES == 64 and cpu_has("avx512vbmi") and cpu_has("bmi2")
# What `times_sign` needs. AVX-512 has masks in its place.
MULTIPLIES_BY_SIGN = VECTOR_BYTES == 32 and cpu_has("avx2")
# `look_up` reads a table in pieces of this many entries, and so up to that many past its end.
TABLE_PIECE = 16


def permuted(values: Value, sources: Value) -> Value:
    """Lane i gets lane `sources[i]`."""
    name = {8: "qi", 16: "hi", 32: "si"}[values.width]
    moved = _x86(f"avx512.permvar.{name}.512", values.bits(), sources)
    return moved.view(np.float32) if values.is_real else moved


def extract(bits: Value, places: Value) -> Value:
    """The bits at `places`, moved together at the low end."""
    return _x86("bmi.pext.64", bits, places)


def deposit(bits: Value, places: Value) -> Value:
    """The low bits, spread out to `places`."""
    return _x86("bmi.pdep.64", bits, places)


def times_sign(values: Value, signs: Value) -> Value:
    """Integers times −1, 0 or 1."""
    return _x86(f"avx2.psign.{'b' if values.width == 8 else 'w'}", values, signs)


def look_up_bytes(table: Value, index: Value, size: int) -> Value:
    """`table` repeats every `size` lanes."""
    if size > 16:
        return permuted(table, index)
    return _x86("avx512.pshuf.b.512" if table.lanes == 64 else "avx2.pshuf.b", table, index)


def look_up(table: Array, size: int, index: Value) -> Value:
    """From a table of int64 whose `size` is a power of 2. `index` is a vector of int64."""
    assert index.lanes
    if size == 1:
        return table[0].spread(index.lanes)
    if VECTOR_BYTES < 64:
        return table.gather(index)
    if index.lanes > 8:
        half = index.lanes // 2
        low, high = (look_up(table, size, index.shuffle(range(start, start + half))) for start in (0, half))
        return low.shuffle(range(index.lanes), high)
    if size > TABLE_PIECE:
        low, high = (look_up(table + start, size // 2, index) for start in (0, size // 2))
        return (index & size // 2).equals(0).select(low, high)
    if size > 8:
        return _x86("avx512.vpermi2var.q.512", table.vectors(8)[0], index, table.vectors(8)[1])
    return _x86("avx512.permvar.di.512", table.vectors(8)[0], index)


def _x86(name: str, first: Value, *others: Value) -> Value:
    return first.new(call(first.builder, f"llvm.x86.{name}", first.ir.type, first.ir, *(other.ir for other in others)))
