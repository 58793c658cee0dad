import math

import numpy as np
import pytest

from locomode_device.recognition.networks.published.angles import FootPitch, SegmentAngles
from locomode_device.recognition.networks.published.published_steps import FEET, THIGHS, PublishedSteps
from locomode_device.recognition.networks.published.step_detector import StepDetector
from locomode_shared.channels import GRAVITY, imu_channels

TIME_S = np.arange(3000) / 100
STRIDE = 2 * np.pi * TIME_S / 1.2


def imu(pitch, forward_acceleration=0):
    """What an IMU with this pitch reads."""
    felt, zeros = (GRAVITY + 1j * forward_acceleration) * np.exp(1j * pitch), 0 * pitch
    return np.column_stack(
        [felt.imag, zeros, felt.real, zeros, -100 * np.diff(pitch, prepend=pitch[0]), zeros]
    )


def step_lengths(swing):
    detector = StepDetector(legs=2)
    return [length for value in swing if (length := detector.update(value))]


def test_the_complementary_filter_follows_a_swing_and_trusts_gravity_by_one_per_cent():
    angles, pitch = SegmentAngles(imu_channels("a"), ["a"]), 0.3 + 0.4 * np.sin(STRIDE)
    np.testing.assert_allclose([angles.update(row)[0] for row in imu(pitch)], pitch, atol=1e-9)
    assert angles.update([1, 0, 1, 0, 0, 0])[0] == pytest.approx(0.99 * pitch[-1] + 0.01 * math.pi / 4)


def test_a_foot_keeps_its_pitch_under_an_acceleration_of_one_and_a_half_g():
    foot, pitch = FootPitch(imu_channels("a"), "a"), -0.4 + 0.5 * np.sin(STRIDE)
    found = np.array([foot.update(row) for row in imu(pitch, 15 * np.sin(2 * STRIDE))])
    assert np.abs(found - pitch)[300:].max() < math.radians(6)


def test_steps_are_found_whatever_the_offset_between_the_legs_and_noise_makes_none():
    noise = np.random.default_rng(0).normal(0, 0.005, len(TIME_S))
    lengths = step_lengths(1 + 0.3 * np.sin(STRIDE) + noise)
    assert len(lengths) in (48, 49)
    assert lengths[4:] == pytest.approx([60] * len(lengths[4:]), abs=4)
    assert step_lengths(noise) == []


def test_the_three_features_of_a_gait_worked_out_in_advance():
    steps = PublishedSteps([name for place in THIGHS + FEET for name in imu_channels(place)])
    started, on_ramp = TIME_S >= 2.4, np.clip(TIME_S - 26, 0, 1)
    hip = 0.3 * np.sin(STRIDE) * started
    # Each foot lifts its toes by 0.4 rad while its hip is ahead, and each sensor is mounted at its own angle.
    feet = [0.4 * (sign * hip > 0.15) + 0.1 * on_ramp + mount for sign, mount in ((1, -0.5), (-1, -0.3))]
    samples = np.hstack([imu(hip + 0.2), imu(-hip), *map(imu, feet)])
    features = [found for sample in samples if (found := steps.update(sample)) is not None]
    assert features[30] == pytest.approx([0.6, (0.4 - math.radians(2)) * 0.4, 0], rel=0.05, abs=0.005)
    assert features[-1][2] == pytest.approx(0.1, abs=0.01)
