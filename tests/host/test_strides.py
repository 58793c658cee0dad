"""Strides on a simulated leg whose true path is known exactly."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exact_walker import ExactWalker
from locomode_device import LocomodeError, Recognizer
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.strides.stage import StridesStage
from locomode_host.scoring.playback import play
from locomode_shared.channels import imu_channels
from locomode_shared.models.model_file import encode_model
from support import FORMAT_1, started

SHANK = load_model(Path("shank")).model
# Without the corrections that were fitted to real legs, which this one does not need.
EXACT = {"shank_sag": 0.0, "usual_lever_m": 0.2, "lever_gain": 0.0}
ON_THE_SHANK = (0.0, 0.0, 0.2)


def strides_of(samples, place="right_shank", **parameters):
    """The stage alone. A row for each tick: speed, slope, length, rise and duration, or NaN."""
    model = dataclasses.replace(SHANK.without_stage("gait"), channels=imu_channels(place))
    stage, record = started(StridesStage, model.with_stage("strides", **EXACT | parameters))
    rows = []
    for record.sample in np.asarray(samples, float).tolist():
        stage.update(record)
        rows.append(record.stride or [math.nan] * 5)
    return np.array(rows)


def samples_of(seconds=15, **walker):
    walker = ExactWalker(**{"lever_m": ON_THE_SHANK} | walker)
    return walker.recording(seconds).samples(imu_channels(walker.place)).astype(float)


@pytest.mark.parametrize(
    ("speed", "stride_s", "slope"),
    [(0.4, 2, 0), (0.8, 1.3, 5), (1.2, 1.1, -12), (1.8, 0.9, 0), (0.6, 1.3, 32), (0.6, 1.2, -35)],
)
@pytest.mark.parametrize(("place", "lever_m"), [("right_shank", ON_THE_SHANK), ("left_foot", None)])
def test_it_finds_the_true_path(place, lever_m, speed, stride_s, slope):
    samples = samples_of(
        20, speed_m_s=speed, stride_s=stride_s, slope_deg=slope, place=place, lever_m=lever_m
    )
    way, angle = speed * stride_s, math.radians(slope)
    truth = [speed, slope, way * math.cos(angle), way * math.sin(angle), stride_s]
    assert np.all(np.abs(strides_of(samples, place)[1600:] - truth) < [0.02, 0.5, 0.03, 0.012, 0.005])


@pytest.mark.parametrize("degrees", [(40, 0, 0), (-45, 0, 0), (20, 8, -8)])
def test_a_crooked_sensor_gives_the_same(degrees):
    mounting = Rotation.from_euler("ZYX", degrees, degrees=True)
    found = strides_of(samples_of(slope_deg=6, mounting=mounting))[900:, :2]
    assert np.all(np.abs(found - [1.2, 6]) < [0.03, 1.5 if degrees[1] else 0.5])


@pytest.mark.parametrize("height_m", [0.05, 0.35])
def test_it_finds_how_high_on_the_shank_the_sensor_sits(height_m):
    samples = samples_of(lever_m=(0, 0, height_m))
    fitted = {"usual_lever_m": 0.25, "lever_gain": 1.0, "flat_until": 0.55}  # this heel rises early
    assert abs(strides_of(samples, **fitted)[-1, 0] - 1.2) < 0.04
    assert abs(strides_of(samples)[-1, 0] - 1.2) > 0.08


def test_standing_calibrates_the_gyroscope():
    samples = samples_of(stand_s=3) + np.array([0, 0, 0, 0.05, 0.2, -0.05])
    assert np.all(np.abs(strides_of(samples)[800, :2] - [1.2, 0]) < [0.02, 0.5])
    assert not np.all(np.abs(strides_of(samples[300:])[500, :2] - [1.2, 0]) < [0.02, 0.5])


def test_walking_alone_also_removes_the_gyroscopes_bias():
    samples = samples_of(40) + np.array([0, 0, 0, 0.05, 0.1, 0])
    assert np.all(np.abs(strides_of(samples)[-1, :2] - [1.2, 0]) < [0.02, 0.5])
    assert not abs(strides_of(samples, bias_gain=0.0)[-1, 0] - 1.2) < 0.02


def test_an_accelerometer_that_is_off_scale_or_rested_on_its_side_does_not_tilt_the_ground():
    on_a_bench = np.random.default_rng(0).normal([9.5, 0, 0, 0, 0, 0], 0.002, (300, 6))
    samples = np.vstack([on_a_bench, samples_of() * np.repeat([1.03, 1], 3)])
    assert abs(strides_of(samples)[-1, 1]) < 0.6


def test_a_heel_strike_that_the_sensor_partly_misses_is_corrected():
    samples = samples_of(stand_s=3)
    rate = samples[:, 4]
    samples[1:, 2][(rate[:-1] < 0) & (rate[1:] >= 0) & (np.arange(len(rate) - 1) > 320)] -= 15
    assert abs(strides_of(samples)[-1, 1]) < 0.4 * abs(strides_of(samples, impact_share=0.0)[-1, 1])


def test_a_change_of_ground_or_speed_shows_with_its_first_stride():
    found = strides_of(samples_of(speed_m_s=[1.2] * 8 + [0.9], slope_deg=[0] * 8 + [8]))
    ends = round(100 * 9 * 1.1)
    assert np.all(np.abs(found[ends - 20, :2] - [1.2, 0]) < [0.03, 0.5])
    assert np.all(np.abs(found[ends + 20, :2] - [0.9, 8]) < [0.03, 0.7])


def test_short_shuffling_steps_count():
    samples = samples_of(speed_m_s=0.4, stride_s=1.0, reach=0.22)
    assert samples[:, 4].min() > -1.5
    assert np.all(np.abs(strides_of(samples)[900:, :2] - [0.4, 0]) < [0.02, 0.7])


def with_a_blow(samples):
    samples[800:806, 0] += 40


def with_clipping(samples):
    samples[750:900, 3:] = samples[750:900, 3:].clip(-4.01, 4.01)
    samples[750:900, :3] = samples[750:900, :3].clip(-15.1, 15.1)


def with_a_leg_that_stays_in_the_air(samples):
    samples[800:900] = samples[800] + np.random.default_rng(0).normal(0, 0.01, (100, 6))


@pytest.mark.parametrize("spoil", [with_a_blow, with_clipping, with_a_leg_that_stays_in_the_air])
def test_a_spoilt_stride_gives_no_estimate_and_later_ones_do(spoil):
    spoil(samples := samples_of(18, speed_m_s=1.5, stride_s=0.95))
    speed = strides_of(samples)[:, 0]
    assert np.isnan(speed[800:1000]).any()
    assert np.nanmax(np.abs(speed[600:] - 1.5)) < 0.15
    assert np.isfinite(speed[1400:]).all()


def test_it_never_looks_ahead():
    samples = samples_of()
    np.testing.assert_array_equal(strides_of(samples[:777]), strides_of(samples)[:777])


def test_there_is_no_stride_without_ok_or_without_steps():
    recognizer, samples = Recognizer(SHANK), samples_of(stand_s=3, noise=0.02)

    def strides(rows):
        return [(recognizer.step(row), recognizer.stride)[1] for row in rows]

    assert not any(strides(samples[:400]))
    assert all(strides(samples[400:1000])[-300:])
    assert not any(strides([None] * 20)[6:])
    assert not any(strides(samples[1020:1130]))
    assert strides(samples[1130:1400])[-1].speed_m_s == pytest.approx(1.2, abs=0.1)
    assert not any(strides(samples[:250])[100:])
    strides(samples[250:900])
    recognizer.reset()
    assert recognizer.stride is None


def test_a_model_without_gait_withdraws_a_stride_that_is_overdue():
    samples = samples_of(stand_s=3, noise=0.02)
    speed = strides_of(np.vstack([samples[:1070], samples[:250]]))[:, 0]
    assert np.isfinite(speed[1100])
    assert np.isnan(speed[1250:]).all()


def fast_walk_with_sharp_impacts():
    """At 400 Hz, each landing rings for two samples. The second is a tick's newest, and cancels the first."""
    walk = ExactWalker(lever_m=ON_THE_SHANK).recording(15, rate_hz=400)
    rate, acc = walk.columns["right_shank_gyro_y"], walk.columns["right_shank_acc_z"]
    ticks = np.flatnonzero((rate[:-1] < 0) & (rate[1:] >= 0)) // 4 * 4
    acc[ticks - 1] -= 40
    acc[ticks] += 40
    return walk


def test_a_fast_sensor_keeps_its_impacts_in_predict_and_in_a_fast_loop():
    walk, model = fast_walk_with_sharp_impacts(), SHANK.with_stage("strides", **EXACT)
    assert abs(play(model, walk).columns["slope_deg"][-1]) < 0.7
    fast, slow, samples = Recognizer(model), Recognizer(model), walk.samples(SHANK.channels)
    for row, sample in enumerate(samples):
        fast.step(sample, row / 400 + 0.004 * (row > 0) - 0.0002)
    for sample in samples[::4]:
        slow.step(sample)
    assert abs(fast.stride.slope_deg) < 0.7
    assert slow.stride is None or abs(slow.stride.slope_deg) > 2


def test_a_broken_sample_between_two_ticks_spoils_nothing():
    walk = ExactWalker().recording(15, rate_hz=200)
    sound = play(SHANK, walk).columns["speed_m_s"]
    walk.columns["right_shank_acc_x"][[801, 1601]] = math.nan, 1e30
    assert np.all(np.abs(play(SHANK, walk).columns["speed_m_s"] - sound)[700:] < 0.01)


def test_the_default_kind_gives_strides_from_a_whole_shank():
    names = ["shank", "legs", "shank-sagittal", "thigh", FORMAT_1 / "kinds/dts-b.lmw"]
    assert [Recognizer.load(name).has_strides for name in names] == [True, True, False, False, False]


@pytest.mark.parametrize(
    ("source", "values"), [("thigh", {}), ("shank", {"mid_stance_spread": 0}), ("shank", {"lever_kept": 2})]
)
def test_a_file_with_senseless_strides_is_refused(source, values):
    with pytest.raises(LocomodeError, match="strides"):
        load_model(
            Path("a.lmw"), encode_model(load_model(Path(source)).model.with_stage("strides", **values))
        )
