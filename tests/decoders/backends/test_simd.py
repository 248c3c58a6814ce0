"""The kernels against the PyTorch path."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import neuralldpc as nl
from tests.decoders import cases

SEEDS = st.integers(0, 10**6)
STOPS = st.sampled_from(["syndrome", "unchanged", "messages", "none"])
SCHEDULES = pytest.mark.parametrize("schedule", ["flooding", "layered", "overlapping"])
SCALE_AND_OFFSET = ("scale", "offset")


def pair(code, seed, schedule, **options):
    options = {"iterations": 6, **options, **cases.schedule_arguments(schedule, code, seed)}
    decoder = cases.with_random_weights(nl.Decoder(code, backend="simd", **options), seed)
    return decoder, decoder.replace(backend="torch")


def fields(result):
    return {name: getattr(result, name) for name in ("bits", "message", "llr", "iterations", "converged")}


def assert_same_results(decoders, llr, stop):
    fast, defined = (fields(decoder.decode(llr, stop)) for decoder in decoders)
    for field, values in defined.items():
        np.testing.assert_array_equal(fast[field], values, err_msg=field, strict=True)


@SCHEDULES
@pytest.mark.parametrize(
    "rule, fixed_point, learn",
    [
        ("min-sum", "q4", SCALE_AND_OFFSET),
        ("min-sum", "q8", SCALE_AND_OFFSET),
        ("min-sum", cases.TIGHT, cases.ALL_WEIGHTS),
        ("min-sum", cases.FULL_BYTE, cases.ALL_WEIGHTS),
        ("min-sum", cases.TIGHT_WORD, cases.ALL_WEIGHTS),
        ("sum-product", cases.TIGHT, SCALE_AND_OFFSET),
    ],
)
@settings(max_examples=12)
@given(seed=SEEDS, stop=STOPS, frames=st.sampled_from([1, 65, 333]))
def test_bit_for_bit_on_random_graphs_and_weights(schedule, rule, fixed_point, learn, seed, stop, frames):
    code = cases.odd_code(seed)
    decoders = pair(code, seed, schedule, rule=rule, fixed_point=fixed_point, learn=learn)
    assert_same_results(decoders, cases.noisy_frames(code, frames, 5.0, seed)[0], stop)


@pytest.mark.parametrize(
    "name, schedule, fixed_point, options",
    [
        ("nr-512-256", "layered", "q4", {"learn": SCALE_AND_OFFSET}),
        ("wimax-576-288", "layered", "q6", {"scale": 0.8}),
        ("wimax-576-288", "flooding", "q6", {"learn": "scale", "sharing": "layer", "tied": True}),
        ("wimax-576-288", "layered", "q8", {}),
        ("wimax-576-288", "layered", "q8", {"scale": 0.7}),
        ("wimax-576-288", "layered", "q8", {"scale": 1.2}),
        ("wimax-576-288", "layered", None, {"scale": 0.75}),
        ("wimax-576-288", "layered", "q6", {"offset": [0.0, 0.1, 0.125, 0.14, 0.6, 99.0] * 2}),
        ("wimax-576-288", "layered", "q8", {"offset": 0.4}),
        ("nr-700-100", "flooding", "q5", {"offset": 0.5}),
        ("array-49-24", "layered", "q5", {"rule": "sum-product"}),
        ("array-49-24", "flooding", "q6", {"rule": "sum-product"}),
        ("array-49-24", "layered", "q8", {"rule": "sum-product"}),
        ("array-49-24", "layered", nl.FixedPoint(2, 3, 5, step=2.0), {"rule": "sum-product"}),
        ("dvbs2-16200-7200", "layered", "q5", {"learn": "scale", "sharing": "degree"}),
    ],
)
def test_bit_for_bit_on_real_codes(name, schedule, fixed_point, options):
    code = nl.load_code(name)
    decoders = pair(code, 0, schedule, fixed_point=fixed_point, iterations=12, **options)
    llr, _ = cases.noisy_frames(code, 4 if code.n > 1000 else 400, 3.0)
    if fixed_point is None:
        np.testing.assert_allclose(*(decoder.decode(llr).llr for decoder in decoders), atol=1e-3)
    else:
        assert_same_results(decoders, llr, "syndrome")


@pytest.mark.parametrize("sharing", ["global", "layer", "degree", "check", "base-edge", "edge"])
def test_every_sharing(sharing):
    code = nl.load_code("nr-512-256")
    decoders = pair(code, 1, "layered", fixed_point="q4", learn=SCALE_AND_OFFSET, sharing=sharing)
    assert_same_results(decoders, cases.noisy_frames(code, 20, 3.0)[0], "none")


@SCHEDULES
@pytest.mark.parametrize("rule", ["min-sum", "sum-product"])
@settings(max_examples=10)
@given(seed=SEEDS)
def test_floating_point_agrees_to_rounding(schedule, rule, seed):
    rng = np.random.default_rng(seed)
    H = rng.random((6, 14)) < 0.3
    H[:, :6] |= np.eye(6, dtype=bool)
    H[:, 6:12] |= np.eye(6, dtype=bool)
    code = nl.Code(H.astype(int))
    decoders = pair(code, seed, schedule, rule=rule, iterations=3, learn=cases.ALL_WEIGHTS)
    llr = cases.noisy_frames(code, 21, 2.0, seed)[0].astype(np.float64)
    np.testing.assert_allclose(*(decoder.decode(llr, "none").llr for decoder in decoders), atol=1e-8)


@pytest.mark.parametrize("code", [nl.load_code("wimax-576-288"), nl.Code(np.ones((1, 400), int))], ids=["6", "400"])
def test_sum_product_in_float32_is_near_that_in_float64(code):
    fast, defined = pair(code, 0, "layered", rule="sum-product", iterations=2)
    llr, _ = cases.noisy_frames(code, 20, 1.0)
    llr[0], llr[1] = 0.01, 9.0
    np.testing.assert_allclose(fast(llr), defined(llr.astype(np.float64)), atol=5e-5, rtol=2e-5)


def test_unrolled_sum_product_sends_exactly_zero_past_a_punctured_bit():
    code = nl.Code(np.kron(np.eye(40, dtype=int), np.ones((1, 5), int)))
    llr = np.random.default_rng(0).normal(0, 3, (500, 40, 5)).astype(np.float32)
    llr[:, np.arange(40), np.arange(40) % 5] = llr[:, np.arange(40), np.arange(1, 41) % 5] = 0
    for frames in (llr.reshape(500, -1), llr.reshape(500, -1).astype(np.float64)):
        np.testing.assert_array_equal(nl.Decoder(code, "sum-product", iterations=1, backend="simd")(frames), frames)


def test_a_frame_does_not_depend_on_its_batch_or_on_the_threads():
    code = nl.load_code("wimax-576-288")
    decoder = nl.Decoder(code, schedule="layered", iterations=30, scale=0.8, fixed_point="q6")
    llr, _ = cases.noisy_frames(code, 4000, 2.2)
    threads = torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        together = decoder.decode(llr)
    finally:
        torch.set_num_threads(threads)
    assert together.iterations.max() == 30 and np.median(together.iterations) < 6
    for frame in [0, 3999, *np.argsort(together.iterations)[-200::10]]:
        for field, value in fields(decoder.decode(llr[frame])).items():
            np.testing.assert_array_equal(getattr(together, field)[frame], value)


def assert_same_gradients(decoders, llr, every_iteration):
    results = []
    for decoder in decoders:
        given = torch.tensor(llr, requires_grad=True)
        posterior = decoder.posteriors(given) if every_iteration else decoder(given)
        direction = torch.randn(posterior.shape, generator=torch.Generator().manual_seed(0))
        gradients = torch.autograd.grad((posterior * direction).sum(), [given, *decoder.parameters()])
        results.append([posterior.detach(), *gradients])
    assert decoders[0].fixed_point is None or torch.equal(results[0][0], results[1][0])
    for fast, defined in zip(*results, strict=True):
        torch.testing.assert_close(fast, defined, rtol=1e-4, atol=1e-5 * float(defined.abs().max()))


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize(
    "fixed_point, learn", [(None, SCALE_AND_OFFSET), (cases.TIGHT, cases.ALL_WEIGHTS), ("q8", ("damping",))]
)
@settings(max_examples=12)
@given(seed=SEEDS, tied=st.booleans(), every_iteration=st.booleans(), sharing=st.sampled_from(["edge", "global"]))
def test_fused_gradients_ties_included(schedule, fixed_point, learn, seed, tied, every_iteration, sharing):
    code = cases.odd_code(seed)
    decoders = pair(
        code, seed, schedule, fixed_point=fixed_point, learn=learn, tied=tied, sharing=sharing, iterations=3
    )
    assert_same_gradients(decoders, np.round(cases.noisy_frames(code, 70, 2.0, seed)[0]), every_iteration)


@pytest.mark.parametrize(
    "schedule, fixed_point, learn, dtype",
    [
        ("flooding", None, SCALE_AND_OFFSET, np.float64),
        ("layered", None, cases.ALL_WEIGHTS, np.float64),
        ("layered", cases.TIGHT, cases.ALL_WEIGHTS, np.float32),
    ],
)
@settings(max_examples=8)
@given(seed=SEEDS, every_iteration=st.booleans())
def test_fused_gradients_of_sum_product(schedule, fixed_point, learn, dtype, seed, every_iteration):
    code = cases.odd_code(seed)
    decoders = pair(code, seed, schedule, rule="sum-product", fixed_point=fixed_point, learn=learn, iterations=3)
    assert_same_gradients(decoders, cases.noisy_frames(code, 21, 2.0, seed)[0].astype(dtype), every_iteration)


@pytest.mark.parametrize("size", [0.3, 1, 4, 12, 40, 1e4])
def test_fused_gradients_of_sum_product_from_weak_llrs_to_those_past_its_limit(size):
    code = nl.load_code("wimax-576-288")
    decoders = pair(code, 0, "flooding", rule="sum-product", learn="scale", iterations=3)
    llr = size * cases.noisy_frames(code, 5, 3.0)[0]
    llr[0, :40] = 0
    assert_same_gradients(decoders, llr, every_iteration=False)


def test_fused_gradients_on_a_real_code():
    code = nl.load_code("nr-512-256")
    decoders = pair(code, 0, "layered", fixed_point="q4", learn=SCALE_AND_OFFSET, iterations=5)
    assert_same_gradients(decoders, cases.noisy_frames(code, 19, 3.0)[0], every_iteration=False)


@pytest.mark.parametrize("rule", ["min-sum", "sum-product"])
def test_training_takes_the_kernels_unasked(rule):
    decoder = nl.Decoder(nl.load_code("hamming-7-4"), rule, learn=SCALE_AND_OFFSET)
    node, names = decoder(torch.ones(7)).grad_fn, []
    while node is not None:
        names.append(node.name())
        node = node.next_functions[0][0]
    assert "_FusedBackward" in names


def test_the_kernels_see_weights_however_they_were_changed():
    decoder = nl.Decoder(nl.Code([[1, 1]]), iterations=1, learn="scale", backend="simd")
    assert decoder.decode([1.0, 2.0], "none").llr.tolist() == [3, 3]
    decoder.weights.scale.data.fill_(0.5)
    assert decoder.decode([1.0, 2.0], "none").llr.tolist() == [2, 2.5]
    decoder.weights.scale.data.fill_(np.nan)
    with pytest.raises(nl.InputError, match="scale holds NaN"):
        decoder.decode([1.0, 2.0])
