"""LLRs from uniform numbers, and their levels from thresholds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from neuralldpc.kernels.language.compiler import kernel
from neuralldpc.kernels.language.stages import uncut
from neuralldpc.kernels.layout import empty_lanes
from neuralldpc.kernels.simulation.modem import Modem, channel_llrs
from neuralldpc.kernels.simulation.quantiles import quantile_of, uniform
from neuralldpc.kernels.simulation.transmission import Transmission, padded


@kernel
def quantiles(program, fades, mean, deviation, buckets, depths, out):
    quantile = quantile_of(Transmission(*[None] * 5, mean, deviation, None, None), fades)
    for place in program.range(out.shape[0]):
        out[place] = quantile(uniform(buckets[place], depths[place]), uncut)


def llrs(fades, mean, deviation, buckets, depths):
    out = np.zeros(len(buckets), np.float32)
    quantiles(fades, mean, deviation, buckets.astype(np.int32), depths.astype(np.uint32), out)
    return out


def test_the_gaussian_quantile_is_right_out_to_its_last_value():
    rng, count = np.random.default_rng(0), 100_000
    edges = np.append(rng.integers(0, 2**15, count) >> rng.integers(0, 20, count), 0)
    depths = np.append(rng.integers(0, 2**31, count) >> rng.integers(0, 32, count), 0) | 1
    exact = -special.ndtri((edges + depths / 2**31) / 2**16)
    np.testing.assert_allclose(llrs(False, 0.0, 1.0, 2**15 - 1 - edges, depths), exact, atol=5e-5, rtol=0)
    np.testing.assert_allclose(llrs(False, 0.0, 1.0, edges - 2**15, depths), -exact, atol=5e-5, rtol=0)
    assert exact[-1] > 7.5


@pytest.mark.parametrize("mean", [0.05, 7.0, 900.0])
def test_the_faded_quantile_is_that_of_a_gaussian_llr_under_an_exponential_gain(mean):
    buckets = np.array([-32767, -32700, -30000, -9000, -1, 0, 20000, 32000])
    for bucket, llr in zip(buckets, llrs(True, mean, 0.0, buckets, np.full(8, 2**30 + 1)), strict=True):
        gain = np.geomspace(1e-12, 60, 40_001)
        density = np.exp(-gain) * stats.norm.cdf(llr, mean * gain, np.sqrt(2 * mean * gain))
        assert integrate.trapezoid(density, gain) == pytest.approx((bucket + 2**15 + 0.5) / 2**16, rel=1e-4)


@pytest.mark.parametrize("fades, mean", [(False, 0.0), (True, 0.01), (True, 4.0), (True, 1e3), (True, 1e6)])
def test_no_llr_is_less_than_one_of_a_lower_bucket(fades, mean):
    buckets = np.arange(-(2**15), 2**15)
    depths = np.concatenate([2 ** np.arange(31), 2**31 - 2 ** np.arange(31)]) | 1
    every = np.array([llrs(fades, mean, 1.0, buckets, np.full(2**16, depth)) for depth in depths])
    assert (every.max(0)[:-1] <= every.min(0)[1:]).all()


@settings(max_examples=40)
@given(
    fades=st.booleans(),
    decibels=st.integers(-20, 40),
    step=st.sampled_from([0.03, 0.25, 0.375, 0.75, 1, 8]),
    limit=st.sampled_from([1, 7, 15, 31, 63, 127]),
    positions=st.sampled_from([1, 3, 128, 130, 1001]),
)
def test_levels_are_the_rounded_llrs(fades, decibels, step, limit, positions):
    rng, frames, mean = np.random.default_rng(positions), 1024, 10 ** (decibels / 10)
    sent = rng.integers(0, 2**64, (frames // 64, positions), np.uint64)
    link = rng.integers(0, 2**62, frames), decibels, sent, *rng.permuted([range(positions)] * 2, axis=1).astype("u4")
    found = {}
    for dtype, quantiser in ((np.float32, (1.0, np.inf)), (np.int8, (1 / step, float(limit)))):
        lanes = empty_lanes(frames, positions, dtype)
        channel_llrs(Modem(fades=fades), lanes, *padded(Transmission(*link, mean, (2 * mean) ** 0.5, *quantiser)))
        found[dtype] = lanes.transpose(0, 2, 1).reshape(frames, positions)
    np.testing.assert_array_equal(found[np.int8], np.rint(found[np.float32] * np.float32(1 / step)).clip(-limit, limit))
