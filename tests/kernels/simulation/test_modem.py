"""The kernels' QAM and fading, against the NumPy channels that define them."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import neuralldpc as nl
from neuralldpc.channels import make_channel
from neuralldpc.channels.modulation import MODULATIONS
from neuralldpc.evaluation.sampling.frame_source import FrameSource
from neuralldpc.kernels.language.compiler import kernel
from neuralldpc.kernels.simulation.modem import through_axis


@kernel
def one_axis(program, bits_per_axis, bits, spacing, noise, out):
    for place in program.range(noise.shape[0]):
        signs = [bits[place * bits_per_axis + bit].to(np.int32) << 31 for bit in range(bits_per_axis)]
        for bit, llr in enumerate(through_axis(signs, spacing[place], noise[place])):
            out[place * bits_per_axis + bit] = llr


@pytest.mark.parametrize("name", ["qpsk", "16qam", "64qam", "256qam"])
def test_llrs_are_exact_from_deep_fades_to_no_noise(name):
    modulation, rng, count = MODULATIONS[name], np.random.default_rng(0), 4000
    depth = modulation.bits_per_axis
    bits = rng.integers(0, 2, (count, depth), dtype=np.uint8)
    spacing, noise = np.geomspace(1e-3, 100, count, dtype=np.float32), rng.normal(0, 2, count).astype(np.float32)
    found = np.zeros((count, depth), np.float32)
    one_axis(depth, bits, spacing, noise, found)

    gain = spacing.astype(float)[:, None, None] / modulation.least_amplitude
    received = gain * modulation.modulate(bits.repeat(2, axis=1)) + noise[:, None, None]
    defined = modulation.demap(received, 1.0, gain)[:, ::2]
    in_range = np.abs(defined) < 700
    np.testing.assert_allclose(found[in_range], defined[in_range], rtol=1e-5, atol=2e-5)
    labels = np.array(list(itertools.product((0, 1), repeat=depth)))
    metrics = -((received[:, 0, :1] - gain[:, 0] * modulation.modulate(labels.repeat(2, axis=1))[:, 0, 0]) ** 2) / 2
    sums = [[special.logsumexp(metrics[:, bit == value], axis=1) for bit in labels.T] for value in (0, 1)]
    np.testing.assert_allclose(found, np.subtract(*sums).T, rtol=1e-5, atol=2e-5)


@pytest.mark.parametrize(
    "name, modulation",
    [("awgn", name) for name in ("qpsk", "16qam", "64qam")]
    + [("rayleigh", name) for name in ("bpsk", "qpsk", "256qam")],
)
def test_frames_are_distributed_as_the_channels_own(name, modulation):
    """Position by position, in a last symbol that is left short too, and in what two positions share."""
    code, channel, count = nl.Code(np.ones((1, 13), int)), make_channel(name, modulation=modulation), 20_000
    found, codewords = FrameSource(code, channel, 0, "score").frames(8.0, range(count))
    defined = channel(codewords, 8.0, code.rate, np.random.default_rng(0))
    assert stats.ks_2samp(*(llr * (1 - 2.0 * codewords) for llr in (found, defined))).pvalue.min() > 1e-4
    together = [stats.spearmanr(np.abs(llr)).statistic for llr in (found, defined)]
    np.testing.assert_allclose(*together, atol=6 / count**0.5)


def test_a_subclass_of_a_channel_is_called():
    class Silent(type(make_channel("rayleigh"))):
        def __call__(self, bits, *_):
            return np.zeros(bits.shape)

    assert not FrameSource(nl.load_code("hamming-7-4"), Silent("16qam"), 0, "score").frames(3.0, range(9))[0].any()
