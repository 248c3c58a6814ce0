import re
import warnings

import numpy as np
import pytest

import neuralldpc as nl
from neuralldpc.evaluation.sampling.simulator import Simulator


def decoder(step):
    return nl.Decoder(nl.load_code("ccsds-128-64"), schedule="layered", fixed_point=nl.FixedPoint(5, 6, 8, step))


def test_a_step_that_clips_too_much_is_named_with_one_that_does_better():
    with pytest.warns(nl.InputWarning, match=r"step of 0.125 clips too much.* 6 dB .*step of 0.25 fails"):
        (fine,) = nl.evaluate(decoder(0.125), ebn0=[6], errors=30)
    assert nl.evaluate(decoder(0.25), ebn0=[6], errors=20)[0].fer < fine.fer / 3


@pytest.mark.parametrize("seed", range(3))
def test_on_any_seed_the_named_step_does_better_on_fresh_noise(seed):
    with pytest.warns(nl.InputWarning, match=r"step of 0.125 clips too much.* 6 dB ") as told:
        (fine,) = nl.evaluate(decoder(0.125), ebn0=[6], errors=30, seed=seed)
    named = float(re.search(r"step of ([\d.]+) fails", str(told[0].message))[1])
    assert nl.evaluate(decoder(named), ebn0=[6], errors=20, seed=seed + 100)[0].fer < fine.fer / 3


@pytest.mark.parametrize("step, ebn0", [(0.75, 1), (0.75, 4), (3.0, 4)])
def test_failures_that_noise_or_a_coarse_step_cause_give_no_warning(step, ebn0):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert nl.evaluate(decoder(step), ebn0=[ebn0], errors=30)[0].frame_errors == 30


@pytest.mark.parametrize("channel", ["awgn", "bsc"])
def test_chosen_frames_come_out_as_in_a_run(channel):
    simulator, chosen = Simulator(decoder(0.75), channel), np.array([700, 3, 64, 65, 999])
    np.testing.assert_array_equal(simulator.run_chosen(2.0, chosen), np.array(simulator.run(2.0, 0, 1000))[:, chosen])
