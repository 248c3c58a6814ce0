"""The fused training kernels, and the arrays that they work in."""

import functools
import operator
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from neuralldpc.kernels.decoding.graph import scratch_bytes
from neuralldpc.kernels.decoding.lane_decoder import Problem
from neuralldpc.kernels.decoding.variant import Variant
from neuralldpc.kernels.gradients import passes
from neuralldpc.kernels.gradients.losses import LOSS_NAMES, VectorLoss
from neuralldpc.kernels.gradients.network import Network, Tape
from neuralldpc.kernels.language.compiler import aligned_empty, kernel, lanes_of
from neuralldpc.kernels.language.program import Array, Program
from neuralldpc.kernels.language.values import Value

# Gradients are summed for each chunk of so many frames, so the order is the same however many threads there are.
CHUNK_FRAMES = 64
# The backward pass is several times longer than a decoder, and so is the time to compile it.
UNROLL_BUDGET = 40


def _network(program: Program, variant: Variant, arrays: tuple[Array, ...]) -> Network:
    vectors = [array.vectors(lanes_of(variant.dtype)) for array in arrays[10:]]
    return Network(program, variant, *arrays[:10], *vectors[:4], Tape(*vectors[4:]))  # type: ignore[call-arg, arg-type]


def _kept(outputs: Array, vector: Value, iteration: Value, iterations: Value, lanes: int) -> tuple[Value, Array]:
    """Whether `outputs`, [last iterations, vectors, columns, lanes], has this iteration, and where."""
    kept, vectors, columns, _ = outputs.shape
    place = iteration - (iterations - kept)
    return place >= 0, outputs.vectors(lanes) + (place * vectors + vector) * columns


@kernel
def _forward(
    program: Program, variant: Variant, frames: Array, outputs: Array, iterations: Value, *arrays: Array
) -> None:
    network, lanes = _network(program, variant, arrays), lanes_of(variant.dtype)
    for vector in program.range(frames.shape[0]):
        channel = frames.vectors(lanes) + vector * network.columns
        passes.start(network, channel)
        for iteration in program.range(iterations):
            passes.forward(network, channel, iteration, records_tape=False)
            wanted, output = _kept(outputs, vector, iteration, iterations, lanes)
            with program.when(wanted):
                for column in program.range(network.columns):
                    output[column] = network.posterior[column]


def _of_chunk(sums: Array, vector: Value, lanes: int) -> Array:
    return sums + functools.reduce(operator.mul, sums.shape[1:], vector * lanes // CHUNK_FRAMES)


def _there_and_back(
    program: Program,
    variant: Variant,
    frames: Array,
    at_vector: Callable[[Network, Value], tuple[Callable[[Value], None], Callable[[Value], None]]],
    iterations: Value,
    step: Value,
    to_frames: Array,
    to_records: Array,
    to_channel_weight: Array,
    sums: Array,
    *arrays: Array,
) -> None:
    """`at_vector` gives what follows an iteration forward, and what adds to its posteriors' gradients backward."""
    network, lanes = _network(program, variant, arrays), lanes_of(variant.dtype)
    sums = sums.vectors(lanes)

    def collect(target: Array, count: Value) -> None:
        for place in program.range(count):
            target[place] += sums[place].total().to(np.float64)
            sums[place] = 0

    for vector in program.range(frames.shape[0]):
        channel, to_channel = (array.vectors(lanes) + vector * network.columns for array in (frames, to_frames))
        after_iteration, add_gradient = at_vector(network, vector)
        own_records, own_weight = (_of_chunk(array, vector, lanes) for array in (to_records, to_channel_weight))
        passes.start(network, channel)
        for iteration in program.range(iterations):
            passes.forward(network, channel, iteration, records_tape=True)
            after_iteration(iteration)
        passes.start(network, to_channel)
        for iteration in program.range(iterations - 1, -1, -1):
            add_gradient(iteration)
            passes.backward_checks(network, iteration, step, sums)
            collect(own_records + network.records_of(iteration), to_records.shape[2] * to_records.shape[3])
            if variant.channel_weight:
                passes.backward_channel(network, channel, to_channel, iteration, sums)
                collect(own_weight + network.channel_weights_of(iteration), to_channel_weight.shape[2])
        for column in program.range(network.columns):
            to_channel[column] += network.posterior[column] + network.channel_term[column]


@kernel
def _backward(
    program: Program, variant: Variant, frames: Array, from_outputs: Array, iterations: Value, *rest: Any
) -> None:
    def at_vector(network: Network, vector: Value) -> Any:
        def add_gradient(iteration: Value) -> None:
            given, gradient = _kept(from_outputs, vector, iteration, iterations, lanes_of(variant.dtype))
            with program.when(given):
                for column in program.range(network.columns):
                    network.posterior[column] += gradient[column]

        return lambda _: None, add_gradient

    _there_and_back(program, variant, frames, at_vector, iterations, *rest)


@kernel
def _through_loss(
    program: Program,
    variant: Variant,
    frames: Array,
    bits: Array,
    count: Value,
    loss: Value,
    at_best: Value,
    factor: Value,
    counted: Array,
    margins: Array,
    totals: Array,
    iterations: Value,
    *rest: Any,
) -> None:
    lanes, first = lanes_of(variant.dtype), iterations - margins.shape[0]

    def at_vector(network: Network, vector: Value) -> Any:
        in_use = program.lane_numbers(lanes) < (count - vector * lanes).to(np.int32)
        sent = bits.vectors(lanes) + vector * counted.shape[0]
        sums = _of_chunk(totals, vector, lanes)
        own = VectorLoss(network, loss, at_best, factor, counted, margins.vectors(lanes), sums, sent, in_use)

        def if_kept(job: Callable[[Value], None], iteration: Value) -> None:
            with program.when(iteration >= first):
                job(iteration - first)

        return [functools.partial(if_kept, job) for job in (own.record, own.add_gradient)]

    _there_and_back(program, variant, frames, at_vector, iterations, *rest)


def _chunks(frames: np.ndarray) -> int:
    return -(-frames.shape[0] * frames.shape[2] // CHUNK_FRAMES)


class Gradients(NamedTuple):
    """Those of the weights have a first axis of chunks."""

    frames: np.ndarray
    records: np.ndarray
    channel_weight: np.ndarray


class KernelLoss(NamedTuple):
    """A built-in loss of the `counted` columns: its mean over the last `kept` iterations, or that of the best one."""

    name: str
    kept: int
    at_best: bool
    counted: np.ndarray


class FusedPasses:
    """`records` is [sets, groups, fields] as in `Variant.fields`; `channel_weight` is [sets, groups] or None."""

    def __init__(
        self,
        problem: Problem,
        kinds: tuple[str, ...],
        records: np.ndarray,
        channel_weight: np.ndarray | None,
        step: float,
    ) -> None:
        self.problem, self.records, self.step, self._local = problem, records, step, threading.local()
        self.updates, self.passes, self.edge_updates = problem.graph.run_updates(problem.iterations)
        self.channel_weight = np.ones((1, 1), records.dtype) if channel_weight is None else channel_weight
        table_driven = problem.format.is_fixed and problem.rule == "sum-product"
        self.variant = Variant(
            records.dtype.name,
            problem.format,
            problem.rule,
            problem.schedule,
            () if table_driven else problem.graph.degrees_to_unroll(UNROLL_BUDGET),
            kinds=kinds,
            wide=records.dtype.name if problem.can_saturate else None,
        )

    def forward(self, frames: np.ndarray, kept: int) -> np.ndarray:
        """The posteriors of the last `kept` iterations, [kept, vectors, columns, lanes]."""
        outputs = aligned_empty((kept, *frames.shape), frames.dtype)
        _forward(self.variant, frames, outputs, self.problem.iterations, *self._arrays(0))
        return outputs

    def backward(self, frames: np.ndarray, from_outputs: np.ndarray) -> Gradients:
        return self._gradients(_backward, frames, from_outputs)

    def through_loss(
        self, frames: np.ndarray, bits: np.ndarray, count: int, loss: KernelLoss, factor: float
    ) -> tuple[Gradients, np.ndarray]:
        """Of the loss's sum over `count` frames and the iterations. And each chunk's `VectorLoss.totals`."""
        margins, totals = aligned_empty((loss.kept, *bits.shape[1:]), frames.dtype), np.zeros((_chunks(frames), 2))
        objective = LOSS_NAMES.index(loss.name), int(loss.at_best), factor, loss.counted
        return self._gradients(_through_loss, frames, bits, count, *objective, margins, totals), totals

    def _gradients(self, run: Callable[..., int], frames: np.ndarray, *given: Any) -> Gradients:
        to_frames = aligned_empty(frames.shape, frames.dtype)
        sums = aligned_empty((max(self.records[0].size, self.channel_weight.shape[1]), frames.shape[2]), frames.dtype)
        to_frames[:], sums[:] = 0, 0
        to_weights = (np.zeros((_chunks(frames), *each.shape)) for each in (self.records, self.channel_weight))
        results = Gradients(to_frames, *to_weights)
        iterations = self.problem.iterations
        run(self.variant, frames, *given, iterations, self.step, *results, sums, *self._arrays(iterations))
        return results

    def release(self) -> None:
        """Frees the working memory of all threads."""
        self._local = threading.local()

    def _arrays(self, taped: int) -> tuple[np.ndarray, ...]:
        own = vars(self._local).setdefault("arrays", {})
        if taped not in own:
            own[taped] = self._new_arrays(taped)
        return own[taped]

    def _new_arrays(self, taped: int) -> tuple[np.ndarray, ...]:
        problem, variant, graph = self.problem, self.variant, self.problem.graph
        lanes, clips = lanes_of(variant.dtype), variant.wide is not None
        edges, columns = bool(taped) * self.edge_updates, taped * graph.columns
        state = graph.columns, graph.edges, graph.columns, graph.columns
        edge_tapes = (
            edges,
            edges * (variant.rule == "sum-product"),
            edges * variant.damping,
            edges * variant.unsatisfied,
        )
        column_tapes = (
            columns * (clips and variant.schedule == "flooding"),
            columns * (clips and variant.channel_weight),
        )
        return (
            graph.edge_place(lanes),
            graph.runs,
            self.updates,
            self.passes,
            problem.edge_group * np.uint32(self.records.shape[2] * (self.records.shape[1] > 1)),
            self.records,
            problem.column_group if self.channel_weight.shape[1] > 1 else np.zeros_like(problem.column_group),
            self.channel_weight,
            problem.rule_tables,
            aligned_empty((scratch_bytes(graph, lanes),), np.uint8),
            *(aligned_empty((size, lanes), variant.dtype) for size in (*state, *edge_tapes, *column_tapes)),
        )
