"""Weights as decoding kernels hold them, and the code that applies them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from neuralldpc.kernels.decoding.variant import Format, Variant
from neuralldpc.kernels.language.compiler import VECTOR_BYTES, cpu_has
from neuralldpc.kernels.language.program import Array, Index
from neuralldpc.kernels.language.shuffles import look_up_bytes
from neuralldpc.kernels.language.values import Value
from neuralldpc.kernels.weight_kinds import APPLIED_KINDS

# By the names that they are applied as, each [iterations or 1, groups or 1]. In fixed point they lie on the grid.
WeightTables = Mapping[str, np.ndarray]
_SHUFFLES_64_BYTES = VECTOR_BYTES == 64 and cpu_has("avx512vbmi")


def lookup_size(variant: Variant) -> int:
    """The length of the byte table that shuffles look a magnitude up in, or 0 if arithmetic must do."""
    size = max(16, int(variant.format.message_limit) + 1) if variant.dtype == "int8" and cpu_has("avx2") else 0
    return size if size <= (64 if _SHUFFLES_64_BYTES else 16 if variant.unsatisfied else 32) else 0


def record_fields(tables: Mapping[str, Any]) -> list[Any]:
    """The arrays, or tensors, of `Variant.fields`. An offset is held negated, as the term of a multiply-add."""
    fields = []
    for name, table in tables.items():
        if APPLIED_KINDS[name].acts_on == "edge":
            entries = [table] if table.ndim == 2 else [table[..., entry] for entry in range(table.shape[2])]
            fields += [-table] if name == "offset" else entries
    return fields


def pack(variant: Variant, weights: WeightTables) -> tuple[np.ndarray, np.ndarray]:
    """Records [sets, groups, fields], and byte tables [sets, groups, 1 or 2, size] where those serve."""
    records = np.stack(np.broadcast_arrays(*record_fields(weights)), axis=-1)
    fields, limits = variant.fields, variant.format
    if limits.fraction_bits is None:
        return np.ascontiguousarray(records, variant.dtype), np.zeros((0, 0, 0, 0), np.int8)
    magnitudes = np.arange(lookup_size(variant), dtype=np.int16)
    if limits.level_count:
        records = records.astype(np.int16)
        thresholds, levels = np.split(records, [fields.index("levels")], axis=-1)
        indices = (thresholds[..., None] <= magnitudes).sum(-2)
        tables = np.take_along_axis(levels, indices, -1)[..., None, :]
    else:
        records = np.rint(records * 2**limits.fraction_bits).astype(np.int16)
        bias = records[..., fields.index("offset")]
        bias += 2 ** (limits.fraction_bits - 1)
        scales = records[..., [place for place, name in enumerate(fields) if name.endswith("scale")], None]
        weighed = (scales * magnitudes + bias[..., None, None]) >> limits.fraction_bits
        tables = weighed.clip(0, int(limits.message_limit)) * (magnitudes > 0)
    # Each twice over: a 32-bit broadcast is a plain load, and a 16-bit one is not.
    return np.ascontiguousarray(np.repeat(records, 2, axis=-1)).view(np.int32), np.ascontiguousarray(tables, np.int8)


class GroupWeights:
    """The weights of one group in one iteration, loaded into vectors."""

    def __init__(self, variant: Variant, records: Array, tables: Array, group: Index, lanes: int) -> None:
        self.variant, count = variant, len(variant.fields)
        fields = [records[group * count + field] for field in range(count)]
        fixed = variant.format.is_fixed
        self.fields = [field.spread(lanes // 2).view(np.int16) if fixed else field.spread(lanes) for field in fields]
        # One shuffle takes a piece of a table.
        size = lookup_size(variant)
        self.piece = size if _SHUFFLES_64_BYTES else min(size, 16)
        count = (1 + variant.unsatisfied) * size // self.piece if size else 0
        tiled = [lane % self.piece for lane in range(lanes)] if size else []
        self.tables = [tables.vectors(self.piece)[group * count + table].shuffle(tiled) for table in range(count)]

    def field(self, name: str, entry: int = 0) -> Value:
        return self.fields[self.variant.fields.index(name) + entry]

    def weigh(self, magnitude: Value, unsatisfied: Value | None) -> Value:
        limits = self.variant.format
        if self.variant.weights == "subtracting":
            steps = (-(self.field("offset")[0] >> (limits.fraction_bits or 0))).min(limits.message_limit)
            return magnitude.intrinsic("usub.sat", steps.to(self.variant.dtype))
        if self.tables:
            found = [look_up_bytes(table, magnitude, self.piece) for table in self.tables]
            second = magnitude >= self.piece if unsatisfied is None else unsatisfied
            return second.select(found[1], found[0]) if len(found) > 1 else found[0]
        if limits.level_count:
            return self._level(magnitude.to(np.int16)).to(self.variant.dtype)
        scale = self.field("scale")
        if unsatisfied is not None:
            scale = unsatisfied.select(self.field("unsatisfied_scale"), scale)
        if limits.fraction_bits is None:
            weighed = magnitude.fma(scale, self.field("offset"))
        else:
            weighed = (magnitude.to(np.uint16) * scale + self.field("offset")) >> limits.fraction_bits
        if self.variant.weights != "shrinking":
            weighed = weighed.max(0).min(limits.message_limit) if limits.is_fixed else weighed.max(0)
        weighed = weighed.to(self.variant.dtype)
        return magnitude.equals(0).select(0, weighed) if self.variant.guards_zero else weighed

    def damp(self, new: Value, old: Value) -> Value:
        limits, weight = self.variant.format, self.field("damping")
        if self.variant.dtype == "int8" and weight.lanes:
            return new + multiply_bytes(limits, old - new, weight.shuffle(range(weight.lanes // 2)))
        return new + multiply(limits, old - new, weight).to(self.variant.dtype)

    def _level(self, magnitude: Value) -> Value:
        level = self.field("levels")
        for entry in range(1, self.variant.format.level_count):
            level = (magnitude >= self.field("thresholds", entry - 1)).select(self.field("levels", entry), level)
        return level


def multiply(limits: Format, values: Value, weight: Value) -> Value:
    """In fixed point the result is int16, with its magnitude rounded half up."""
    if limits.fraction_bits is None:
        return values * weight
    product = abs(values.to(np.int16)) * weight + (1 << (limits.fraction_bits - 1))
    return (product >> limits.fraction_bits).negated_where(values < 0)


def multiply_bytes(limits: Format, values: Value, weight: Value) -> Value:
    """`multiply` for products that fit a byte. The even and the odd bytes take turns in words, so none moves."""
    assert limits.fraction_bits
    words, half = abs(values).view(np.int16), 1 << (limits.fraction_bits - 1)
    even, odd = ((part * weight + half) >> limits.fraction_bits for part in (words & 0xFF, words >> 8))
    return (even | odd << 8).view(np.int8).negated_where(values < 0)
