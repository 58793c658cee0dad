import math

import numpy as np
import pytest

from locomode_device import LocomodeError, Recognizer
from locomode_shared.channels import imu_channels
from support import LEGS_MODEL, SHANK_MODEL, WALK, WINDOW, changes, predicted, runs

SAMPLES = WALK.samples(imu_channels("right_shank")).tolist()
REFILL = [("STARTING", WINDOW - 1), ("OK", 1)]


@pytest.fixture
def warm():
    """In mid-walk, at tick 500."""
    recognizer = Recognizer.load(SHANK_MODEL)
    for tick, sample in enumerate(SAMPLES[:500]):
        decision = recognizer.step(sample, tick / 100)
    assert (decision.mode, decision.status) == ("LW", "OK")
    return recognizer


def statuses(recognizer, samples):
    decisions = [recognizer.step(sample) for sample in samples]
    assert all(decision[:2] == ("UNKNOWN", 0) for decision in decisions if decision.status != "OK")
    return runs(decision.status for decision in decisions)


def test_the_first_decision_needs_a_whole_window_and_reset_starts_afresh(warm):
    warm.reset()
    assert [warm.step(sample) for sample in SAMPLES] == predicted()
    assert runs(decision.status for decision in predicted()[:WINDOW]) == REFILL
    assert changes(decision.mode for decision in predicted()) == ["UNKNOWN", "STAND", "LW", "STAND"]


def test_a_sample_is_held_for_under_100_ms(warm):
    assert statuses(warm, [None] * 9 + [SAMPLES[509]]) == [("OK", 10)]
    assert statuses(warm, [None] * 12 + SAMPLES[522 : 522 + WINDOW]) == [
        ("OK", 9),
        ("SENSOR_LOST", 3),
        *REFILL,
    ]


def test_the_age_limit_is_a_setting():
    recognizer = Recognizer.load(SHANK_MODEL, age_limit_s=0.3)
    assert statuses(recognizer, SAMPLES[:WINDOW] + [None] * 30)[1:] == [("OK", 30), ("SENSOR_LOST", 1)]
    with pytest.raises(LocomodeError, match="seconds"):
        Recognizer.load(SHANK_MODEL, age_limit_s=300)


def test_a_held_sample_does_not_turn_walking_into_standing():
    recognizer = Recognizer.load(SHANK_MODEL, age_limit_s=0.5)
    for stop in range(450, 560, 10):
        recognizer.reset()
        decisions = [recognizer.step(sample) for sample in SAMPLES[:stop] + [None] * 49]
        assert decisions[-1].mode == "LW"
        assert set(decisions[-44:]) == {decisions[-1]}


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ([math.nan, 0, 9.8, 0, 0, 0], "NaN"),
        ([0, 0, 9.8, 0, -math.inf, 0], "infinity"),
        ([0, 0, 0, 0, 0, 0], "zeros"),
        ([0, 0, 2048, 0, 0, 0], "range"),
        ([0, 0, 9.8, 0, 250, 0], "rad/s"),
    ],
)
def test_impossible_samples_are_a_fault_after_50_ms_until_a_fresh_window(warm, bad, cause):
    assert statuses(warm, [bad] * 6 + [None]) == [("OK", 5), ("SENSOR_FAULT", 2)]
    assert cause in warm.problem
    assert statuses(warm, SAMPLES[502 : 502 + WINDOW]) == REFILL
    assert not warm.problem


def test_one_frozen_imu_among_four_is_a_fault_and_never_standing():
    recognizer = Recognizer.load(LEGS_MODEL)
    samples = WALK.samples(recognizer.channels)
    samples[500:, 6:12] = samples[500, 6:12]
    decisions = [recognizer.step(sample) for sample in samples][500:]
    assert runs((d.mode, d.status) for d in decisions) == [
        (("LW", "OK"), 10),
        (("UNKNOWN", "SENSOR_FAULT"), 690),
    ]


@pytest.mark.parametrize(("every", "last"), [(2, "OK"), (5, "OK"), (6, "SENSOR_FAULT"), (10, "SENSOR_FAULT")])
def test_under_20_hz_is_a_fault(every, last):
    samples = [None if tick % every else sample for tick, sample in enumerate(SAMPLES)]
    assert [status for status, _ in statuses(Recognizer.load(SHANK_MODEL), samples)] == ["STARTING", last]


@pytest.mark.parametrize(
    ("time_s", "status"), [(5.2, "SENSOR_LOST"), (4.0, "SENSOR_FAULT"), (math.nan, "SENSOR_FAULT")]
)
def test_a_stalled_caller_or_a_wrong_time_empties_the_window(warm, time_s, status):
    assert warm.step(SAMPLES[500], time_s) == ("UNKNOWN", 0, status)
    start = 9.0 if math.isnan(time_s) else time_s
    after = [warm.step(sample, start + tick / 100).status for tick, sample in enumerate(SAMPLES[:WINDOW], 1)]
    assert runs(after) == REFILL


@pytest.mark.parametrize("rate_hz", [50, 100, 500])
def test_with_times_the_window_lasts_as_long_at_any_loop_rate(rate_hz):
    recognizer, jitter = Recognizer.load(SHANK_MODEL), np.random.default_rng(0)
    times = np.arange(0, 11.9, 1 / rate_hz) + jitter.uniform(0, 0.001, round(11.9 * rate_hz))
    modes = [recognizer.step(SAMPLES[int(at * 100)], at).mode for at in times]
    assert changes(modes) == ["UNKNOWN", "STAND", "LW", "STAND"]
    assert times[modes.index("STAND")] == pytest.approx(1.2, abs=0.015)


def test_a_reused_buffer_reads_like_fresh_lists():
    recognizer, buffer, decisions = Recognizer.load(SHANK_MODEL), np.zeros(6), []
    for sample in SAMPLES:
        buffer[:] = sample
        decisions.append(recognizer.step(buffer))
    assert decisions == predicted()


def test_a_sample_of_the_wrong_length_names_the_channels(warm):
    with pytest.raises(LocomodeError, match="needs 6 values, not 3: right_shank"):
        warm.step([0, 0, 9.8])


def _hold(samples, columns, rows=slice(400, 700)):
    samples[rows, columns] = samples[rows.start, columns]


def _weightless(samples):
    samples[400:700, :3] = np.random.default_rng(0).normal(0, 0.02, (300, 3))


def _repeat_each_8_times(samples):
    samples[400:696] = samples[400:696:8].repeat(8, axis=0)


@pytest.mark.parametrize(
    ("spoil", "cause", "by_tick"),
    [
        (lambda samples: _hold(samples, slice(0, 3)), "frozen accelerometer", 450),
        (lambda samples: _hold(samples, slice(3, 6)), "frozen gyroscope", 450),
        (lambda samples: samples[400:700, 3:].fill(0), "frozen gyroscope", 450),
        (_weightless, "gravity", 421),
        (_repeat_each_8_times, "changes at under 20 Hz", 470),
    ],
)
def test_an_imu_that_is_half_dead_is_a_fault(spoil, cause, by_tick):
    recognizer = Recognizer.load(SHANK_MODEL)
    spoil(samples := WALK.samples(recognizer.channels))
    statuses, problems = zip(
        *((recognizer.step(sample).status, recognizer.problem) for sample in samples), strict=True
    )
    assert "OK" not in statuses[by_tick:700]
    assert cause in next(filter(None, problems))
    assert statuses[399] == statuses[900] == "OK"


def test_a_gyroscope_that_reads_exactly_zero_at_rest_is_sound():
    recognizer = Recognizer.load(SHANK_MODEL)
    samples = WALK.samples(recognizer.channels)
    samples[np.abs(samples[:, 3:]).max(axis=1) < 0.1, 3:] = 0
    assert changes(recognizer.step(sample).status for sample in samples) == ["STARTING", "OK"]
