"""Cuts a graph into strips: successive checks that share no column, and whose columns lie side by side.

Checks keep the order that the graph gives them, so every sum is taken in the same order as with a frame in each lane.
Fillers, dropped checks and summed circulants need no case of their own: they only end a strip early.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from neuralldpc.kernels.decoding.graph import LOOKAHEAD, Graph
from neuralldpc.kernels.decoding.lane_decoder import Problem

# Shorter sequences of checks, on average, would leave the lanes mostly empty.
LEAST_CHECKS = 8


class Lifting(NamedTuple):
    """Column c is number `column_index[c] % size` of block column `column_index[c] // size`."""

    size: int
    column_index: np.ndarray


class Strips(NamedTuple):
    """In the graph of `problem`, a check is a strip, a column is a vector, and an edge names a place.

    Column c of the code is at `place[c]`. Each block column is followed by a margin of at least a vector, which stands
    in for its start while a strip runs past its end. For each run, `details` has its whole strips and its last, partly
    filled one, both as runs; the lanes of that one; and its first and end row of `wraps`. Those rows hold the start of
    a block column, and how many places a strip runs past its end. `filled` marks the lanes that hold columns.
    """

    problem: Problem
    place: np.ndarray
    details: np.ndarray
    wraps: np.ndarray
    filled: np.ndarray
    lifting: int

    @property
    def cost(self) -> float:
        """Of an iteration, in edges of a vector."""
        return self.problem.graph.edges + len(self.wraps) + 6 * len(self.details)


def strips_of(problem: Problem, lifting: Lifting, lanes: int) -> Strips | None:
    """None if the checks, or their weights, do not line up."""
    graph, size = problem.graph, lifting.size
    if problem.schedule == "overlapping" or size < LEAST_CHECKS:
        return None
    stride = -(-size // lanes) * lanes + lanes
    block, within = np.divmod(lifting.column_index, size)
    place, vectors = block * stride + within, (int(block.max()) + 1) * stride // lanes
    column_group = np.zeros(vectors, np.uint32)
    column_group[place // lanes] = problem.column_group
    blocks, withins = (each[graph.edge_column[: graph.edges]] for each in (block, within))
    found = [_sequences(blocks, withins, problem.edge_group, run, size) for run in graph.runs.tolist()]
    checks = ((graph.runs[:, 2] - graph.runs[:, 1]) // graph.runs[:, 0]).sum()
    if not found or LEAST_CHECKS * sum(map(len, found)) > checks:
        return None
    places, groups, wraps, details, first_run, edge, wrap = [], [], [], [], [0], 0, 0
    for degree, sequences in zip(graph.runs[:, 0].tolist(), found, strict=True):
        for first, count in _without_shared_columns(blocks, withins, sequences, degree, size):
            own, offsets = slice(first, first + degree), np.arange(0, count, lanes)[:, None]
            starts = (withins[own] + offsets) % size
            past = (starts + np.minimum(count - offsets, lanes) - size).max(axis=0)
            places.append((blocks[own] * stride + starts).ravel())
            groups.append(np.tile(problem.edge_group[own], len(offsets)))
            wraps.append(np.stack([blocks[own] * stride, past], axis=1)[past > 0])
            whole, end, end_wrap = edge + count // lanes * degree, edge + starts.size, wrap + len(wraps[-1])
            details.append((degree, edge, whole, degree, whole, end, count % lanes, wrap, end_wrap))
            edge, wrap = end, end_wrap
        first_run.append(len(details))
    table, renumbered = np.array(details, np.int64), np.array(first_run, np.int64)
    edge_place = np.pad(np.concatenate(places), (0, LOOKAHEAD)).astype(np.uint32)
    layers, visits, runs = renumbered[graph.layers], renumbered[graph.visits], table.take([0, 1, 5], axis=1)
    lifted = Graph(vectors, edge_place, runs, layers, graph.turns, visits, graph.passes, graph.is_ordered, True)
    problem = problem._replace(graph=lifted, edge_group=np.concatenate(groups), column_group=column_group)
    return Strips(problem, place, table, np.concatenate(wraps), lane_masks(place, vectors, lanes), size)


def lane_masks(places: np.ndarray, vectors: int, lanes: int) -> np.ndarray:
    """For each vector, a bit for each of its lanes that is among `places`."""
    marks = np.zeros((vectors, 64), bool)
    marks[places // lanes, places % lanes] = True
    return np.packbits(marks, bitorder="little").view(np.int64)


def _sequences(blocks: np.ndarray, withins: np.ndarray, groups: np.ndarray, run: list[int], size: int) -> np.ndarray:
    """The first edge and the number of checks, wherever each check is the one before it moved on by a column."""
    degree, first, end = run
    block, within, group = (each[first:end].reshape(-1, degree) for each in (blocks, withins, groups))
    follows = (block[1:] == block[:-1]) & (within[1:] == (within[:-1] + 1) % size) & (group[1:] == group[:-1])
    starts = np.flatnonzero(np.concatenate([[True], ~follows.all(axis=1)]))
    return np.stack([first + starts * degree, np.diff(starts, append=len(block))], axis=1)


def _without_shared_columns(
    blocks: np.ndarray, withins: np.ndarray, sequences: np.ndarray, degree: int, size: int
) -> Iterator[tuple[int, int]]:
    """Two edges in one block column meet the same column as many checks apart as their shifts are."""
    for first, count in sequences.tolist():
        block, within = blocks[first : first + degree], withins[first : first + degree]
        apart = (within[:, None] - within - 1) % size + 1
        most = int(apart[block[:, None] == block].min())
        for done in range(0, count, most):
            yield first + done * degree, min(most, count - done)
