"""What the training kernels work on. Fixed point is held in floating point here, as on the PyTorch path."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from neuralldpc.kernels.decoding.graph import CheckEdges, for_each_check
from neuralldpc.kernels.decoding.variant import Variant
from neuralldpc.kernels.language.program import Array, Program, Variable
from neuralldpc.kernels.language.values import Value


@dataclass
class Tape:
    """[edge updates] or [iterations, columns]. Those that a variant does not need are empty."""

    incoming: Array
    magnitudes: Array
    old: Array
    read: Array
    totals: Array
    reweighed: Array


@dataclass
class Network:
    program: Program
    variant: Variant
    edge_place: Array
    runs: Array
    # For each update of a run, the run and how far its edges' places on the tape are from their own. Then where each
    # iteration's updates start.
    updates: Array
    passes: Array
    edge_record: Array  # where its weights start, among those of an iteration
    records: Array
    column_group: Array
    channel_weight: Array
    rule_tables: Array
    scratch: Array
    # The backward pass holds the gradients of these four in their place.
    first_columns: Array
    messages: Array
    channel_term: Array
    second_columns: Array
    tape: Tape

    def __post_init__(self) -> None:
        self._is_swapped = Variable(self.program.constant(0, bool))

    @property
    def posterior(self) -> Array:
        return self.second_columns.either(self._is_swapped.value, self.first_columns)

    @property
    def spare(self) -> Array:
        """For the sums of flooding."""
        return self.first_columns.either(self._is_swapped.value, self.second_columns)

    def swap(self) -> None:
        """`posterior` and `spare` trade places."""
        self._is_swapped.value = ~self._is_swapped.value

    @property
    def columns(self) -> Value:
        return self.channel_term.shape[0]

    @property
    def edges(self) -> Value:
        return self.messages.shape[0]

    @property
    def zero(self) -> Value:
        return self.program.constant(0, self.variant.dtype, self.messages.lanes)

    def records_of(self, iteration: Value) -> Value:
        """Where an iteration's records start."""
        sets, groups, fields = self.records.shape
        return iteration.min(sets - 1) * groups * fields

    def channel_weights_of(self, iteration: Value) -> Value:
        return iteration.min(self.channel_weight.shape[0] - 1) * self.channel_weight.shape[1]

    def field(self, name: str) -> int:
        return self.variant.fields.index(name)

    def each_check(self, iteration: Value, emit: Callable[[Value, CheckEdges], None], backward: bool = False) -> None:
        """`emit` also gets what takes an edge's number to its place on the tape."""
        first, end = self.passes[iteration], self.passes[iteration + 1]
        for update in self.program.range(end - 1, first - 1, -1) if backward else self.program.range(first, end):
            run, on_tape = (
                self.runs + 3 * self.updates[2 * update],
                functools.partial(emit, self.updates[2 * update + 1]),
            )
            for_each_check(self.program, run, self.variant.unrolled, self.scratch, on_tape, backward)

    def clipped(self, total: Value) -> Value:
        return total.clip(self.variant.format.posterior_limit) if self.variant.wide else total

    def unless_clipped(self, total: Value, gradient: Value) -> Value:
        limit = self.variant.format.posterior_limit
        return (abs(total) <= limit).select(gradient, 0) if self.variant.wide else gradient

    def rounded(self, magnitude: Value, limit: float) -> Value:
        return (magnitude.min(limit) + 0.5).intrinsic("floor") if self.variant.format.is_fixed else magnitude

    def times(self, values: Value, weight: Value, limit: float = np.inf) -> Value:
        return self.rounded(abs(values) * weight, limit).negated_where(values < 0)
