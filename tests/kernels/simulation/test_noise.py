import numpy as np
import pytest
from scipy import stats

from neuralldpc.kernels.language.compiler import kernel
from neuralldpc.kernels.language.elementary import exp_of_minus, log_ratio
from neuralldpc.kernels.layout import empty_lanes
from neuralldpc.kernels.simulation.modem import Modem, channel_llrs
from neuralldpc.kernels.simulation.noise import STREAM, Streams, gaussian_pair, philox
from neuralldpc.kernels.simulation.transmission import Transmission, padded


@kernel
def philox_block(program, _, counter, key, out):
    for place, word in enumerate(philox([counter.vectors(8)[place] for place in range(4)], key)):
        out.vectors(8)[place] = word


@kernel
def box_muller(program, _, radial, angular, out):
    for place in program.range(radial.shape[0]):
        radius, cos, sin = gaussian_pair(radial[place], angular[place])
        out[2 * place], out[2 * place + 1] = radius * cos, radius * sin


@kernel
def exp_and_log(program, _, x, out):
    for place in program.range(x.shape[0]):
        out[2 * place], out[2 * place + 1] = exp_of_minus(x[place]), log_ratio(x[place], x[place].like(3.0))


@kernel
def stream_words(program, _, numbers, key, out):
    streams = Streams(numbers.vectors(8)[0], key)
    for place in program.range(out.shape[0]):
        out.vectors(8)[place] = streams.next()


def standard_noise(by_philox, frames, positions, key=1):
    lanes, places = empty_lanes(len(frames), positions, np.float32), np.arange(positions, dtype=np.uint32)
    zeros = np.zeros((len(frames) // 64, positions), np.uint64)
    link = Transmission(frames, key, zeros, places, places, 0.0, 1.0, 1.0, np.inf)
    channel_llrs(Modem(by_philox=by_philox), lanes, *padded(link))
    return lanes


# The known answers that Random123 publishes for philox4x32 with 10 rounds.
@pytest.mark.parametrize(
    "counter, key, expected",
    [
        ("0 0 0 0", "0 0", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        ("ffffffff ffffffff ffffffff ffffffff", "ffffffff ffffffff", "408f276d 41c83b0e a20bc7c6 6d5451fd"),
        ("243f6a88 85a308d3 13198a2e 03707344", "a4093822 299f31d0", "d16cfe09 94fdcceb 5001e420 24126ea1"),
    ],
)
def test_philox_gives_the_known_answers(counter, key, expected):
    counter, key, expected = (np.array([int(word, 16) for word in text.split()]) for text in (counter, key, expected))
    for lane in range(8):
        counters, out = np.arange(32, dtype=np.uint32).reshape(4, 8), np.zeros((4, 8), np.uint32)
        counters[:, lane] = counter
        philox_block(None, counters, int(key.astype(np.uint32).view(np.int64)[0]), out)
        np.testing.assert_array_equal(out[:, lane], expected)


def test_a_stream_is_sfc32_from_a_philox_block():
    numbers, out = np.arange(8) * (2**33 + 5), np.zeros((50, 8), np.uint32)
    stream_words(None, numbers, 77, out)
    counters = np.array([0 * numbers, numbers % 2**32, numbers >> 32, 0 * numbers + STREAM], np.uint32)
    seeds = np.zeros((4, 8), np.uint32)
    philox_block(None, counters, 77, seeds)
    for (a, b, c, _), words in zip(seeds.T.tolist(), out.T.tolist(), strict=True):
        for counter, word in enumerate(words):
            assert word == (a + b + counter) % 2**32
            a, b, c = b ^ b // 2**9, 9 * c % 2**32, (c * 2**21 + c // 2**11 + word) % 2**32


def test_box_muller_is_exact_out_to_the_last_radius():
    rng = np.random.default_rng(0)
    radial = np.concatenate([rng.integers(0, 2**32, 3000) >> rng.integers(0, 33, 3000), [0, 2**32 - 1]])
    angular = np.concatenate([rng.integers(0, 2**32, 3000), [0, 2**32 - 1]])
    out = np.zeros((len(radial), 2), np.float32)
    box_muller(None, radial.astype(np.int32), angular.astype(np.int32), out)
    squared_radius = -2 * np.log((radial * 256 + angular % 256 + 0.5) / 2**40)
    angle = np.pi * (((angular.astype(np.int32) >> 8) | 1) / 2**24 + (angular >> 8 & 1))
    np.testing.assert_allclose((out.astype(float) ** 2).sum(1), squared_radius, rtol=2e-6, atol=1e-6)
    np.testing.assert_allclose(np.exp(1j * np.arctan2(out[:-1, 1], out[:-1, 0])), np.exp(1j * angle[:-1]), atol=1e-6)
    assert out[-2, 0] > 7.5


@pytest.mark.parametrize("by_philox", [False, True])
def test_the_tails_are_gaussian_out_to_five_sigma(by_philox):
    """5e8 samples put 150 beyond 5 σ on each side."""
    levels, counts, total = np.array([3, 3.5, 4, 4.5, 5]), np.zeros((2, 5)), 0
    for start in range(0, 2**19, 256):
        noise = standard_noise(by_philox, np.arange(start, start + 256), 1000).ravel()
        far = noise[np.abs(noise) > 3]
        counts += [(far[:, None] > levels).sum(0), (far[:, None] < -levels).sum(0)]
        total += len(noise)
    expected = total * stats.norm.sf(levels)
    assert (np.abs(counts - expected) < 4 * np.sqrt(expected)).all()


@pytest.mark.parametrize("by_philox", [False, True])
def test_noise_is_normal_and_uncorrelated_between_positions_frames_and_keys(by_philox):
    both = (standard_noise(by_philox, np.arange(2**15), 13, key) for key in (1, 2))
    noise, other = (lanes.transpose(0, 2, 1).reshape(-1, 13) for lanes in both)
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.001
    together = np.hstack([noise, np.roll(noise, 1, 0), other])
    for values in (together, together**2):
        assert np.abs(np.corrcoef(values.T) - np.eye(39)).max() < 5.5 / 2**7.5


@pytest.mark.parametrize("dtype, tolerance", [(np.float32, 5e-7), (np.float64, 1e-15)])
def test_exp_and_log(dtype, tolerance):
    x = np.geomspace(1e-9, 60, 5000).astype(dtype)
    out = np.zeros((len(x), 2), dtype)
    exp_and_log(None, x, out)
    np.testing.assert_allclose(out[:, 0], np.exp(-x.astype(float)), rtol=tolerance)
    np.testing.assert_allclose(out[:, 1], np.log(x.astype(float) / 3), rtol=tolerance, atol=tolerance)
