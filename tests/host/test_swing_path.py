"""The ankle's path as the network gets it, on a simulated leg whose true path is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from exact_walker import ExactWalker
from locomode_device.learning.data.features import PathFeatures
from locomode_device.recognition.networks.swing_path import PathParameters, PathSource, advance, first_state
from locomode_shared.channels import imu_channels

HOP, STEP_S, LIMITS = 4, 0.04, PathParameters()


def inputs_of(samples):
    steps = samples[: len(samples) // HOP * HOP].reshape(-1, HOP, 6).mean(axis=1).tolist()
    state, rows = first_state(steps[0]), []
    for axes in steps:
        state, inputs = advance(state, axes, STEP_S, LIMITS)
        rows.append(inputs)
    return np.array(rows)


def height_and_travel(walker):
    """In metres, at each hop of the last two strides."""
    inputs = inputs_of(walker.recording(12).samples(imu_channels(walker.place)))[-55:]
    return (6 * inputs / (6 - np.abs(inputs)))[:, :2].T / [[8], [3]]


@pytest.mark.parametrize(
    "degrees", [(0, 0, 0), (10, -35, 0), (0, 0, 40)], ids=["straight", "tilted", "turned"]
)
@pytest.mark.parametrize(("speed_m_s", "slope_deg"), [(1.2, 0), (0.4, 0), (0.6, 30), (0.6, -30)])
def test_the_swing_ends_where_the_foot_lands(speed_m_s, slope_deg, degrees):
    walker = ExactWalker(speed_m_s, slope_deg, mounting=Rotation.from_euler("xyz", degrees, degrees=True))
    (height, travel), way = height_and_travel(walker), speed_m_s * walker.stride_s
    assert height[travel.argmax()] == pytest.approx(way * np.sin(np.radians(slope_deg)), abs=0.1)
    assert travel.max() == pytest.approx(way * np.cos(np.radians(slope_deg)), rel=0.25)
    assert np.abs(travel).min() < 0.02


def test_training_computes_the_same_for_each_of_its_streams():
    walks = [
        ExactWalker(slope_deg=each).recording(4).samples(imu_channels("right_shank"))[:400]
        for each in (0, 20)
    ]
    features, samples = PathFeatures(PathSource(range(6)), HOP, 2), np.stack(walks, axis=1)
    features.advance(samples[:200])
    features.forget(np.array([False, True]))
    later = features.advance(samples[200:])
    np.testing.assert_allclose(later[:, 0], inputs_of(walks[0])[50:], atol=1e-3)
    np.testing.assert_allclose(later[:, 1], inputs_of(walks[1][200:]), atol=1e-3)


@given(st.lists(st.tuples(*[st.floats(-300, 300)] * 3, *[st.floats(-70, 70)] * 3), min_size=1, max_size=8))
def test_no_samples_make_it_fail_and_it_recovers(steps):
    standing = np.tile([0, 0, 9.8, 0, 0, 0], (3000, 1))
    inputs = inputs_of(np.vstack([np.repeat(steps, 10 * HOP, axis=0), standing]))
    assert np.abs(inputs).max() < 6
    assert np.abs(inputs[-1, :4]).max() < 0.3
