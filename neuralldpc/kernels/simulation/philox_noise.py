"""BPSK over AWGN in noise version 1: Box-Muller on a Philox block for each four positions."""

import functools

import numpy as np

from neuralldpc.kernels.language.program import Program
from neuralldpc.kernels.simulation.noise import NOISE, gaussian_pair, random_blocks
from neuralldpc.kernels.simulation.transmission import Frames

# Blocks that are made side by side. With fewer, the processor waits on Philox's chain of multiplications.
TOGETHER = 32


def transmit(program: Program, frames: Frames) -> None:
    link, size = frames.link, frames.size
    mean, deviation = link.mean.to(np.float32), link.deviation.to(np.float32)
    # A vector of fewer frames takes several blocks of each.
    later = program.lane_numbers(TOGETHER) // size
    numbers = frames.numbers.shuffle([each % size for each in range(TOGETHER)])
    for start in program.range(0, frames.positions, 4 * TOGETHER // size):
        a, b, c, d = random_blocks(numbers, later + (start // 4).to(np.int32), NOISE, link.key)
        pairs = program.interleave([functools.partial(gaussian_pair, *pair) for pair in ((a, b), (c, d))])
        whole = [(radius * deviation, factor) for radius, *factors in pairs for factor in factors]
        parts = [range(at, at + size) for at in range(0, TOGETHER, size)]
        samples = [(radius.shuffle(part), factor.shuffle(part)) for part in parts for radius, factor in whole]
        for offset, (radius, factor) in reversed(list(enumerate(samples))):
            frames.deliver(start + offset, radius.fma(factor, frames.ones(start + offset).select(-mean, mean)))
