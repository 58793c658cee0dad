"""Vibration, tremor and a swinging leg give no verdict on the set-up, and do not hide a real mistake."""

import functools
from pathlib import Path

import numpy as np
import pytest

from locomode_device import Recognizer, Status
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.setup.offline import breaches, imu_monitors
from locomode_shared.channels import imu_channels, sagittal_channels
from oscillations import RATE_HZ, pendulum, recording_of, still, strides, tremor, vibration

SHANK, THIGH = "right_shank", "right_thigh"
BACK_TO_FRONT = np.array([-1, -1, 1] * 2)


def broken_rules(samples, place=SHANK, rate_hz=RATE_HZ):
    """Those that all six axes break at any time, and those that the three sagittal ones do."""
    recording = recording_of(samples, place, rate_hz)
    monitors = [imu_monitors(list(names(place)))[0] for names in (imu_channels, sagittal_channels)]
    return {name for monitor in monitors for name in breaches(monitor, recording)[0]}


@pytest.mark.parametrize("rate_hz", [100, 128])
@pytest.mark.parametrize("hz", [10, 12.5, 17, 24, 25, 26, 27, 28, 29, 40, 49, 50, 74, 99, 127])
def test_a_motor_gives_no_verdict(hz, rate_hz):
    for size, circular in [(1, True), (3, True), (8, True), (8, False)]:
        samples = still(12, rate_hz) + vibration(12, hz, size, circular, rate_hz)
        assert not broken_rules(samples, rate_hz=rate_hz)


@pytest.mark.parametrize("hz", [3, 4, 5, 6.5, 8])
def test_tremor_and_a_bouncing_heel_give_no_verdict(hz):
    for degrees, bounce in [(1.5, 0), (4, 0), (0.5, 1.5), (1, 5)]:
        assert not broken_rules(still(10) + tremor(10, hz, degrees, bounce))
        assert not broken_rules(still(10, seated_thigh=True) + tremor(10, hz, degrees, bounce), THIGH)


@pytest.mark.parametrize("seed", range(20))
def test_a_swinging_shank_gives_no_verdict(seed):
    hz, degrees, below_knee_m = np.random.default_rng(seed).uniform([0.5, 5, 0.1], [2, 40, 0.35])
    assert not broken_rules(pendulum(15, hz, degrees, below_knee_m))
    assert not broken_rules(pendulum(15, hz, degrees, below_knee_m, unevenness=0.1))
    assert not broken_rules(pendulum(15, hz, degrees, below_knee_m) + vibration(15, 27, 5))


@pytest.mark.parametrize("place", [SHANK, THIGH])
@pytest.mark.parametrize("hz", [10, 24, 25, 26, 49])
def test_a_motor_neither_makes_nor_hides_a_verdict_in_walking(hz, place):
    motor = vibration(8, hz, 8)
    assert not broken_rules(strides(8, place) + motor, place)
    assert "stride_shape" in broken_rules(strides(8, place) * BACK_TO_FRONT + motor, place)


def test_a_verdict_outlasts_an_oscillation():
    recognizer = Recognizer.load("shank")
    for sample in np.vstack([strides(6) * BACK_TO_FRONT, pendulum(10, 1, 30, 0.2)]):
        recognizer.step(sample)
    assert "back to front" in recognizer.problem


def test_a_thigh_that_jumps_gives_no_verdict():
    jumps = strides(10, THIGH)[:, [1, 0, 2, 4, 3, 5]]
    assert "swing_axis" in broken_rules(jumps, THIGH)
    jumps[:, 2] += 15 * np.sin(2 * np.pi * 1.8 * np.arange(len(jumps)) / RATE_HZ)
    assert not broken_rules(jumps, THIGH) & {"swing_axis", "gyro_scale"}


@functools.cache
def disturbances(place):
    """One after the other, with a walk before and between them."""
    swing = pendulum(8, 1, 25, 0.25) if place.endswith("shank") else still(8, seated_thigh=True)
    motor, trembling = still(8) + vibration(8, 27, 3), still(8) + tremor(8, 5, 4)
    return np.vstack([strides(4, place), motor, trembling, strides(4, place), still(2), swing])


@pytest.mark.parametrize("name", ["shank", "shank-sagittal", "thigh", "legs"])
def test_the_ready_made_models_report_no_fault(name):
    recognizer = Recognizer(load_model(Path(name)).model)
    columns = {
        channel: column
        for place in {channel.rsplit("_", 2)[0] for channel in recognizer.channels}
        for channel, column in zip(imu_channels(place), disturbances(place).T, strict=True)
    }
    samples = np.column_stack([columns[channel] for channel in recognizer.channels])
    assert Status.SENSOR_FAULT not in {recognizer.step(sample).status for sample in samples}
