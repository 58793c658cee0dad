import numpy as np
import pytest

from locomode_device.learning.data.training_set import NO_LABEL, Clip, labelled_ticks
from locomode_host.training.rnn_plus import restless_standing
from locomode_host.training.rnn_plus.restless_standing import standing_clips
from locomode_host.training.rnn_plus.slow_gait import at_pace, slow_clips
from locomode_host.training.rnn_plus.starts_and_stops import start_and_stop_clips
from locomode_host.training.rnn_plus.surrogate_motion import surrogate_clips
from locomode_shared.channels import imu_channels
from support import WALK

SHANK, MODES = imu_channels("right_shank"), {"STAND": 1, "LW": 3}
CLIP = Clip.of(labelled_ticks([WALK], SHANK, 0)[0], MODES)


def made(maker, channels=SHANK, modes=tuple(MODES)):
    return list(maker([CLIP] * 10, channels, modes, np.random.default_rng(0)))


def swinging_rod(pace):
    """A sensor 0.3 m up a rod that swings about a fixed foot."""
    frequency = 5 * pace
    time_s = np.arange(1200 / pace) / 100
    angle, rate = 0.3 * np.sin(frequency * time_s), 0.3 * frequency * np.cos(frequency * time_s)
    x, z = -9.8 * np.sin(angle) - 0.3 * frequency**2 * angle, 9.8 * np.cos(angle) - 0.3 * rate**2
    return np.column_stack([x, 0 * x, z, 0 * x, rate, 0 * x])


def test_slowing_down_follows_the_physics():
    slowed, source = at_pace(swinging_rod(1), SHANK, np.full(1200, 0.5), 1, 2)
    np.testing.assert_allclose(slowed[800:1600], swinging_rod(0.5)[800:1600], atol=0.3)
    assert source[1000] == 500


def test_slow_clips_keep_their_modes():
    clips = made(slow_clips)
    walking = np.concatenate([clip.samples[clip.targets == 1, 4] for clip in clips])
    assert 0.3 < walking.std() / CLIP.samples[CLIP.targets == 1][:, 4].std() < 0.85
    assert {0, 1} <= set(np.concatenate([clip.targets for clip in clips]))


@pytest.mark.parametrize(
    ("channels", "modes"), [(SHANK, ("STAND", "MLW")), ((*SHANK[:5], "right_knee"), tuple(MODES))]
)
def test_speeds_and_encoders_are_not_slowed(channels, modes):
    assert made(slow_clips, channels, modes) == []


def test_surrogates_are_to_be_declined():
    assert set(
        np.concatenate([clip.targets for clip in made(surrogate_clips, imu_channels("right_thigh"))])
    ) == {NO_LABEL, len(MODES)}
    assert made(surrogate_clips) == []


def restless(with_shifts):
    clips = list(standing_clips([CLIP] * 40, SHANK, tuple(MODES), with_shifts, np.random.default_rng(0)))
    assert len(clips) >= 4
    return clips


def test_made_up_walks_stand_still_where_their_label_says_so():
    clips = made(start_and_stop_clips)
    rates, targets = (
        np.concatenate(each) for each in zip(*((c.samples[:, 4], c.targets) for c in clips), strict=True)
    )
    assert np.median(np.abs(rates[targets == 0])) < 0.05 < 0.2 < np.median(np.abs(rates[targets == 1]))
    assert np.mean(targets == 1) < 0.8 * np.mean(CLIP.targets == 1)


def test_a_trembling_leg_still_stands():
    for clip in restless(with_shifts=False):
        rate = clip.samples[-800:, 4]
        assert 2 < np.abs(np.fft.rfft(rate - rate.mean())).argmax() / 8 < 12
        assert set(clip.targets[-800:]) == {0}


def test_a_shifting_shank_turns_as_its_gyroscope_says(monkeypatch):
    monkeypatch.setattr(restless_standing, "SHARES", {"shifting": 1.0})
    for clip in restless(with_shifts=True)[:5]:
        acc, gyro = np.split(clip.samples[-1100:].astype(float), 2, axis=1)
        tilt = np.convolve(np.arctan2(-acc[:, 0], acc[:, 2]), np.ones(50) / 50, "same")[50:-50]
        assert np.corrcoef(tilt, np.cumsum(gyro[:, 1] - np.median(gyro[:, 1]))[50:-50])[0, 1] > 0.7
        assert set(clip.targets[-1100:]) == {0}
