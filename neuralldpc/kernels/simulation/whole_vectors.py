"""Noise, decoding and counting in one kernel, so that a vector of frames never leaves the cache."""

import functools
from typing import Any

import numpy as np

from neuralldpc.kernels.decoding.lane_decoder import LaneDecoder
from neuralldpc.kernels.decoding.variant import Variant
from neuralldpc.kernels.decoding.vector_decoder import SET_ASIDE, VectorDecoder
from neuralldpc.kernels.language.compiler import kernel, lanes_of
from neuralldpc.kernels.language.program import Array, Program
from neuralldpc.kernels.language.values import Value
from neuralldpc.kernels.layout import clear
from neuralldpc.kernels.simulation.counting import bit_errors
from neuralldpc.kernels.simulation.modem import BPSK_AWGN, Modem, Transmitter
from neuralldpc.kernels.simulation.refill import can_refill, simulate_with_refill
from neuralldpc.kernels.simulation.transmission import Transmission, padded, sent_bits


def simulate(
    decoder: LaneDecoder,
    link: Transmission,
    punctured: np.ndarray,
    counted: np.ndarray,
    stop: int,
    modem: Modem = BPSK_AWGN,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bit errors, iterations and convergence of each frame. Frames that were set aside are made and run again."""
    count = len(link.frame_numbers)
    if can_refill(decoder, stop):
        return simulate_with_refill(decoder, modem, padded(link), count, punctured, counted)
    arguments = decoder.arguments(count, stop)
    iterations, converged = arguments[0][:count], arguments[1][:count].view(bool)
    errors = np.zeros(len(arguments[0]), np.int32)
    _simulate_vectors((decoder.variant, modem), punctured, counted, errors, *padded(link), *arguments)
    left = np.flatnonzero(iterations == SET_ASIDE)
    if len(left):
        again = link._replace(frame_numbers=link.frame_numbers[left], sent=picked(link.sent, left))
        errors[left], iterations[left], converged[left] = simulate(decoder, again, punctured, counted, stop, modem)
    return errors[:count], iterations, converged


def picked(sliced: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The chosen frames of bit-sliced words, [words, columns], sliced in the same way."""
    out = np.zeros((-(-len(frames) // 64), sliced.shape[1]), np.uint64)
    _pick(None, sliced, frames, out)
    return out


@kernel
def _pick(program: Program, _: None, sliced: Array, frames: Array, out: Array) -> None:
    columns, size = sliced.shape[1], lanes_of(np.uint64)
    whole = columns - columns % size
    for place in program.range(frames.shape[0]):
        frame = frames[place]
        source, target = sliced + frame // 64 * columns, out + place // 64 * columns
        for lanes, start, stop in ((size, 0, whole), (None, whole, columns)):
            for column in program.range(start, stop, lanes or 1):
                bit = (source + column).vectors(lanes)[0].unsigned_shift(frame % 64) & 1
                (target + column).vectors(lanes)[0] |= bit << place % 64


@kernel
def _simulate_vectors(
    program: Program, variants: tuple[Variant, Modem], punctured: Array, counted: Array, errors: Array, *rest: Any
) -> None:
    (variant, modem), fields = variants, len(Transmission._fields)
    link, decoder = Transmission(*rest[:fields]), VectorDecoder(program, variant, rest[fields:])
    transmitter = Transmitter(program, modem, link, variant.dtype)

    def count(vector: Value, posterior: Array, chosen: Value) -> None:
        sent = functools.partial(sent_bits, link.sent, first_frame=vector * decoder.lanes)
        errors.vectors(decoder.lanes)[vector] += bit_errors(program, posterior, sent, counted, chosen)

    for vector in program.range(decoder.vectors):
        clear(program, punctured, decoder.channel)
        transmitter.transmit(vector, decoder.channel)
        decoder.decode(vector, functools.partial(count, vector))
