"""Decoding frames that are kept in lanes, so that a search can try many decoders on them."""

import functools
from typing import Any, NamedTuple

import numpy as np

from neuralldpc.kernels.decoding.lane_decoder import LaneDecoder
from neuralldpc.kernels.decoding.variant import Variant
from neuralldpc.kernels.decoding.vector_decoder import VectorDecoder
from neuralldpc.kernels.language.compiler import kernel
from neuralldpc.kernels.language.program import Array, Program, Variable
from neuralldpc.kernels.language.values import Value
from neuralldpc.kernels.layout import quantised
from neuralldpc.kernels.simulation.counting import bit_errors
from neuralldpc.kernels.simulation.transmission import sent_bits

# Kept LLRs are int16, since reading them is much of the work.
KEPT_UNIT = 2.0**-8


class Judged(NamedTuple):
    """One entry for each frame. A margin is the counted posterior that leans most to the wrong side, in steps."""

    bit_errors: np.ndarray
    margins: np.ndarray
    iterations: np.ndarray
    converged: np.ndarray


def decode_kept(
    decoder: LaneDecoder,
    step: float,
    llr: np.ndarray,
    sent: np.ndarray,
    words: np.ndarray,
    counted: np.ndarray,
    stop: int,
) -> Judged:
    """Decodes the chosen `words` of `llr`, [words, columns, 64], whose codewords are `sent`, [words, columns]."""
    count = 64 * len(words)
    arguments = decoder.arguments(count, stop, sets_aside=False)
    errors, margins = np.zeros(count, np.int32), np.empty(count, np.float32)
    quantiser = KEPT_UNIT / step, float(decoder.problem.format.channel_limit)
    _decode_kept(decoder.variant, llr, sent, words, counted, errors, margins, *quantiser, *arguments)
    return Judged(errors, margins, arguments[0], arguments[1].view(bool))


@kernel
def _decode_kept(
    program: Program,
    variant: Variant,
    llr: Array,
    sent: Array,
    words: Array,
    counted: Array,
    errors: Array,
    margins: Array,
    per_unit: Value,
    limit: Value,
    *rest: Any,
) -> None:
    decoder = VectorDecoder(program, variant, rest)
    lanes = decoder.lanes

    def judge(vector: Value, first: Value, posterior: Array, stopping: Value) -> None:
        bits = functools.partial(sent_bits, sent, first_frame=first)
        worst = Variable(program.constant(min(variant.format.posterior_limit, 1e30), variant.dtype, lanes))
        for place in program.range(counted.shape[0]):
            column = counted.index(place)
            worst.value = worst.value.min(posterior[column].negated_where(bits(column).unpacked(lanes)))
        own = margins.vectors(lanes)
        own[vector] = stopping.unpacked(lanes).select(worst.value.to(np.float32), own[vector])
        with program.when(((worst.value <= 0).packed() & stopping).differs(0)):
            errors.vectors(lanes)[vector] += bit_errors(program, posterior, bits, counted, stopping)

    for vector in program.range(decoder.vectors):
        word, lane = words[vector * lanes // 64], vector * lanes % 64
        source = llr + (word * decoder.columns * 64 + lane)
        for column in program.range(decoder.columns):
            values = (source + column * 64).vectors(lanes)[0].to(np.float32)
            values = values if variant.format.is_fixed else values * per_unit.to(np.float32)
            decoder.channel[column] = quantised(values, per_unit, limit, variant.dtype)
        decoder.decode(vector, functools.partial(judge, vector, word * 64 + lane))
