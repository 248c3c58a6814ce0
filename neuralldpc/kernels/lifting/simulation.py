"""A simulation that makes a vector of frames at a time, as every other does, and decodes them one by one."""

from typing import Any

import numpy as np

from neuralldpc.kernels.decoding.variant import Variant
from neuralldpc.kernels.language.compiler import kernel
from neuralldpc.kernels.language.program import Array, Program
from neuralldpc.kernels.language.values import Value
from neuralldpc.kernels.layout import clear, transposed
from neuralldpc.kernels.lifting.frame_decoder import StripDecoder, frame_decoder
from neuralldpc.kernels.lifting.strips import lane_masks
from neuralldpc.kernels.simulation.modem import Modem, Transmitter
from neuralldpc.kernels.simulation.transmission import Transmission, padded, sent_bits

# A frame's vectors lie too far apart for the processor to fetch them ahead unasked.
_AHEAD = 16


class StripSimulation:
    """`transmitted` and `counted` are columns of the code."""

    def __init__(self, decoder: StripDecoder, modem: Modem, transmitted: np.ndarray, counted: np.ndarray) -> None:
        self.decoder, self.modem, place, lanes = decoder, modem, decoder.strips.place, decoder.vectors.lanes
        self._sent_places = place[transmitted].astype(np.uint32)
        is_unsent = np.ones(decoder.places, bool)
        is_unsent[self._sent_places] = False
        masks = lane_masks(place[counted], decoder.places // lanes, lanes)
        self._arrays = np.flatnonzero(is_unsent), counted, place[counted].astype(np.uint32), masks

    def __call__(self, link: Transmission, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The bit errors, iterations and convergence of each frame."""
        decoder, count = self.decoder, len(link.frame_numbers)
        results = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.uint8)
        room = decoder.room(decoder.places * (decoder.vectors.lanes * decoder.vectors.dtype.itemsize + 1))
        link = padded(link._replace(position_column=self._sent_places))
        _simulate((decoder.variant, self.modem), *results, room, *self._arrays, *link, *decoder.arguments(stop))
        return results[0], results[1], results[2].view(bool)


@kernel
def _simulate(
    program: Program,
    variants: tuple[Variant, Modem],
    errors: Array,
    iterations: Array,
    converged: Array,
    room: Array,
    unsent: Array,
    counted: Array,
    counted_place: Array,
    counted_lanes: Array,
    *rest: Any,
) -> None:
    (variant, modem), fields = variants, len(Transmission._fields)
    link, decoder = Transmission(*rest[:fields]), frame_decoder(program, variant, rest[fields:])
    transmitter = Transmitter(program, modem, link, variant.dtype)
    lanes, count, made = decoder.lanes, errors.shape[0], room.vectors(decoder.lanes, variant.dtype)
    # A byte for each place, with the bits that eight frames sent.
    sent = (made + decoder.columns * lanes).vectors(None, np.uint8)

    def decode(frame: Value) -> None:
        def stopped(posterior: Array, _: Value, good: Value, done: Value) -> None:
            total, bit = program.counter(), (frame.like(1) << frame % 8).to(np.uint8)
            for vector in program.range(decoder.columns):
                wrong = (posterior[vector] < 0) ^ (sent.vectors(lanes)[vector] & bit).differs(0)
                total.value += (wrong.packed() & counted_lanes[vector]).intrinsic("ctpop")
            errors[frame], iterations[frame] = total.value.to(np.int32), done.to(np.int32)
            converged[frame] = good.to(np.uint8)

        with program.when((frame % 8).equals(0)):
            for entry in program.range(counted.shape[0]):
                sent[counted_place.index(entry)] = sent_bits(link.sent, counted.index(entry), frame).to(np.uint8)
        for vector in program.range(decoder.columns):
            made.prefetch((vector + _AHEAD) * lanes + frame % lanes)
            decoder.channel[vector] = made[vector * lanes + frame % lanes]
        decoder.iterate(program.integer(1), stopped)

    for first in program.range(0, count, lanes):
        clear(program, unsent, made)
        transmitter.transmit(first // lanes, made)
        for vector in program.range(decoder.columns):
            tile = made + vector * lanes
            for lane, values in enumerate(transposed([tile[row] for row in range(lanes)])):
                tile[lane] = values
        for frame in program.range(first, (first + lanes).min(count)):
            decode(frame)
