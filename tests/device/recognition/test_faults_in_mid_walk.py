"""Faults that begin after a sensor has long been sound, and the harmless flaws that must cost no mode."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest

from locomode_device import Recognizer
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.recognizer import MAX_CALLS_AT_ONE_TIME, MAX_SAMPLES_PER_TICK
from locomode_device.recognition.setup.offline import setup_problems
from locomode_shared.axes import rotations_about
from locomode_shared.channels import GRAVITY, imu_channels
from oscillations import recording_of, still, strides, tremor, vibration
from support import WINDOW, changes

SHANK, SAGITTAL = (load_model(Path(name)).model for name in ("shank", "shank-sagittal"))
ONSET = 600


def played(samples, model=SHANK):
    """Each tick's status, the last problem, and the recognizer."""
    recognizer = Recognizer(model)
    axes = [imu_channels("right_shank").index(name) for name in model.channels]
    statuses = [recognizer.step(sample).status for sample in samples[:, axes].astype(np.float32)]
    return statuses, recognizer.problem, recognizer


@pytest.mark.parametrize(
    ("model", "axis"), [*((SHANK, axis) for axis in range(6)), (SAGITTAL, 0), (SAGITTAL, 4)]
)
def test_a_stuck_axis_is_named_within_a_second_and_stays_a_fault_at_rest(model, axis):
    samples = np.vstack([strides(8), still(2)])
    samples[ONSET:, axis] = samples[ONSET, axis]
    statuses, problem, _ = played(samples, model)
    assert (statuses[ONSET], set(statuses[ONSET + 100 :])) == ("OK", {"SENSOR_FAULT"})
    assert imu_channels("")[axis][1:] + " stuck" in problem


def test_a_calibration_does_not_hide_a_stuck_axis():
    rotation = np.kron(np.eye(2), rotations_about(np.array([[0.3, 0.5, 0.4]]))[0])
    on_chip = strides(10) @ rotation.T
    on_chip[ONSET:750, 4] = on_chip[ONSET, 4]
    statuses, *_ = played(on_chip @ rotation)
    assert (statuses[ONSET], set(statuses[ONSET + 100 : 750]), statuses[-1]) == ("OK", {"SENSOR_FAULT"}, "OK")


@pytest.mark.parametrize("motion", [strides, still])
@pytest.mark.parametrize("length", [2, 3, 16, 50])
def test_a_looping_buffer_is_a_fault_within_two_rounds(motion, length):
    samples = motion(9)
    samples[ONSET:] = np.resize(samples[ONSET : ONSET + length], (300, 6))
    statuses, problem, _ = played(samples)
    assert set(statuses[ONSET + length + 10 :]) == {"SENSOR_FAULT"}
    assert "same few samples" in problem


@pytest.mark.parametrize("model", [SHANK, SAGITTAL])
@pytest.mark.parametrize("steps", [(0.04, 0.004), (0.02, 1), (0.005, 0.001)])
def test_a_coarse_sensor_at_rest_repeats_samples_and_is_sound(model, steps):
    step = np.repeat(steps, 3)
    assert changes(played(np.round(still(40) / step) * step, model)[0]) == ["STARTING", "OK"]


def test_a_tremor_along_one_line_is_no_stuck_axis_even_on_a_coarse_sensor():
    step = np.repeat([0.03, 0.004], 3)
    assert changes(played(np.round(still(60) / step) * step + tremor(60, 5, 1.5))[0]) == ["STARTING", "OK"]


def with_bad_values(share, change):
    samples, random = strides(12), np.random.default_rng(0)
    rows = 200 + np.flatnonzero(random.random(1000) < share)
    samples[rows] = list(map(change, samples[rows]))
    return samples, len(rows)


BAD_VALUES = {
    "NaN": lambda sample: sample * [1, 1, 1, 1, math.nan, 1],
    "zeros": lambda sample: 0 * sample,
    "range": lambda sample: sample + 1e4,
    "spikes": lambda sample: sample - np.eye(6)[4] * np.copysign(math.radians(2000), sample),
    "spikes;": lambda sample: sample - np.eye(6)[2] * 16 * GRAVITY,
}


@pytest.mark.parametrize("cause", BAD_VALUES)
def test_isolated_bad_samples_are_dropped_and_counted(cause):
    samples, count = with_bad_values(0.02, BAD_VALUES[cause])
    statuses, _, recognizer = played(samples)
    assert changes(statuses) == ["STARTING", "OK"]
    assert recognizer.dropped_samples == count
    assert cause in recognizer.chain.last_dropped
    recognizer.reset()
    assert not recognizer.dropped_samples


def test_a_spike_that_a_slow_sensor_holds_for_several_ticks_is_dropped_whole():
    samples = strides(8)[::4]
    samples[75::30] = list(map(BAD_VALUES["spikes"], samples[75::30]))
    statuses, _, recognizer = played(samples.repeat(4, axis=0))
    assert (changes(statuses), recognizer.dropped_samples) == (["STARTING", "OK"], 4 * len(samples[75::30]))


@pytest.mark.parametrize("cause", BAD_VALUES)
def test_many_bad_samples_are_a_fault(cause):
    assert "OK" not in played(with_bad_values(0.35, BAD_VALUES[cause])[0])[0][300:]


def test_inspect_names_spikes_and_not_the_mounting():
    samples, _ = with_bad_values(0.03, BAD_VALUES["spikes"])
    (problem,) = setup_problems(recording_of(samples, "right_shank"))
    assert problem.startswith("right_shank has spikes")


@pytest.mark.parametrize(
    ("calls", "has_samples"), [(MAX_CALLS_AT_ONE_TIME, False), (MAX_SAMPLES_PER_TICK, True)]
)
def test_a_clock_that_stops_is_a_fault_after_a_bounded_number_of_calls(calls, has_samples):
    recognizer, samples = Recognizer(SHANK), strides(20)
    for tick in range(300):
        recognizer.step(samples[tick], tick / 100)
    said = [recognizer.step(samples[call] if has_samples else None, 2.99).status for call in range(calls + 5)]
    assert said == ["OK"] * calls + ["SENSOR_FAULT"] * 5
    assert "time stands still" in recognizer.problem
    said = [recognizer.step(samples[tick], tick / 100).status for tick in range(300, 500)]
    assert changes(said) == ["STARTING", "OK"]


@pytest.mark.parametrize("window", [WINDOW, 20])
@pytest.mark.parametrize("motion", [strides, still])
def test_an_imu_without_gravity_never_gets_a_mode(motion, window):
    model = SHANK if window == WINDOW else dataclasses.replace(SHANK, window=window)
    samples = motion(4) + vibration(4, 31, 1)
    samples[:300, :3] -= samples[:300, :3].mean(axis=0)
    statuses, *_ = played(np.vstack([samples, motion(3)]), model)
    assert "OK" not in statuses[window + 30 : 300]
    assert (statuses[100], statuses[-1]) == ("SENSOR_FAULT", "OK")


def test_a_gyroscope_whose_range_changes_cannot_hide_behind_the_sound_strides():
    samples = strides(12)
    samples[ONSET:, 3:] /= 8
    statuses, problem, _ = played(samples)
    assert (set(statuses[ONSET + 450 :]), "too small" in problem) == ({"SENSOR_FAULT"}, True)


def after_outage(before, lost_ticks, after, model=SHANK):
    """For each tick after the outage: the mode, and whether there is gait."""
    recognizer = Recognizer(model)
    said = [
        (recognizer.step(each).mode, bool(recognizer.gait))
        for each in (*before, *[None] * lost_ticks, *after)
    ]
    return said[-len(after) :]


def test_after_a_short_outage_the_earlier_mode_returns_early_and_without_gait():
    said = after_outage(strides(6)[:300], 20, strides(6)[320:])
    assert changes(said) == [("UNKNOWN", False), ("LW", False), ("LW", True)]
    assert said.index(("LW", False)) in range(49, 100)
    assert said.index(("LW", True)) == SHANK.window - 1


@pytest.mark.parametrize(
    ("before", "lost_ticks", "model"),
    [
        pytest.param(still(3), 20, SHANK, id="another mode"),
        pytest.param(strides(3), 150, SHANK, id="a long outage"),
        pytest.param(strides(3), 20, SHANK.without_stage("early_return"), id="an older model"),
    ],
)
def test_otherwise_the_window_must_be_full(before, lost_ticks, model):
    said = after_outage(before, lost_ticks, strides(6)[320:], model)
    assert [mode for mode, _ in said].index("LW") == model.window - 1


def test_a_stalled_caller_counts_as_an_outage_of_that_length():
    recognizer, samples = Recognizer(SHANK), strides(5)
    said = [recognizer.step(each, tick / 100 + 5 * (tick >= 300)).mode for tick, each in enumerate(samples)]
    assert said[300:].index("LW") == SHANK.window
