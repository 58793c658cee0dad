"""Clocks that step back, stop, lose a stamp or belong to different devices."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locomode_host.recordings.importers.clock_repair import repair_clock
from locomode_shared.channels import imu_channels
from locomode_shared.errors import LocomodeError
from sensor_files import ROWS, SHANK, THIGH, TIME_S, acc, assert_is_the_walk, gyro, table


def timed(times, rows=slice(None), imu=SHANK, heading="Time (s)"):
    return table([(heading, times), *acc("A{} (g)", "g", imu[rows]), *gyro("G{} (dps)", imu=imu[rows])])


def changed(**cells):
    return [cells.get(f"row_{row}", time) for row, time in enumerate(TIME_S)]


@pytest.mark.parametrize(
    ("times", "said"),
    [
        (changed(row_40=0.388), "step back a little in 2 rows (the first is sample 40)"),
        (changed(row_40=0.37), "step back a little"),
        (changed(row_40="Time", row_41="", row_90="0.9?x"), "no time in 3 rows"),
        (np.where((TIME_S > 0.4) & (TIME_S < 0.7), 0.4, TIME_S), "stands still in 30 rows"),
        (np.where(TIME_S > 0.4, np.maximum(0.4, TIME_S - 0.3).round(2), TIME_S), "stands still in 31 rows"),
        (np.minimum(TIME_S, 0.9), "stands still in 30 rows"),
    ],
)
def test_what_is_plain_is_repaired_with_one_warning(read, caplog, times, said):
    assert_is_the_walk(read(timed(times)))
    assert [said in each.message for each in caplog.records if each.levelname == "WARNING"] == [True]


@pytest.mark.parametrize("row", [0, 1, 60, ROWS - 1])
@pytest.mark.parametrize("wrong_by_s", [10, -500])
def test_a_row_that_belongs_elsewhere_is_left_out(read, caplog, row, wrong_by_s):
    recording = read(timed(1000 + TIME_S + wrong_by_s * (np.arange(ROWS) == row)))
    assert_is_the_walk(recording, np.delete(np.arange(ROWS), row))
    assert f"neighbours in 1 row (the first is sample {row + 1})" in caplog.text


def test_rows_that_overtook_each_other_are_sorted(read):
    order = [*range(20), 22, 20, 21, *range(23, ROWS)]
    assert_is_the_walk(read(timed(TIME_S[order], order)))


@pytest.mark.parametrize("step_s", [-0.5, -100])
def test_a_clock_that_was_set_back_is_refused(read, step_s):
    with pytest.raises(LocomodeError, match=r"backwards at its sample 61.*split the file"):
        read(timed(100 + TIME_S + step_s * (TIME_S >= 0.6)))


def test_a_gap_stays_a_gap(read, caplog):
    assert read(timed(TIME_S + 30 * (TIME_S >= 0.6))).time_s[-1] == pytest.approx(30 + TIME_S[-1])
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("is_coarse", [False, True])
def test_newest_first_is_turned_round_even_if_the_rate_must_be_given(read, caplog, is_coarse):
    times = (4 * TIME_S // 1 / 4 if is_coarse else TIME_S)[::-1]
    assert_is_the_walk(read(timed(times, slice(None, None, -1)), rate=100 if is_coarse else None))
    assert "newest row first" in caplog.text


def test_a_recording_is_repaired_too_and_keeps_its_labels(read):
    columns = [
        ("time_s", changed(row_40=0.388, row_70=99)),
        *zip(imu_channels("right_shank"), SHANK.T, strict=True),
    ]
    recording = read(table([*columns, ("mode", ["LW"] * 71 + ["SA"] * 49)]))
    assert_is_the_walk(recording, np.delete(np.arange(ROWS), 70))
    assert recording.labels.tolist() == ["LW"] * 70 + ["SA"] * 49


@pytest.mark.parametrize("hours", [(1, 2), (2, 1), (-3.5, -2.5)])
def test_summer_time_may_begin_or_end(read, hours):
    start = datetime.datetime(2024, 3, 31, 0, 59, 59, 500_000, datetime.UTC)
    zones = [datetime.timezone(datetime.timedelta(hours=hours[int(each >= 0.5)])) for each in TIME_S]
    moments = (start + datetime.timedelta(seconds=each) for each in TIME_S)
    cells = [each.astimezone(zone).isoformat() for each, zone in zip(moments, zones, strict=True)]
    assert_is_the_walk(read(timed(cells, heading="Time")))


@settings(max_examples=200)
@given(
    st.dictionaries(
        st.integers(0, 59), st.floats(-20, 20) | st.floats(-0.05, 0.05) | st.just(np.nan), max_size=5
    )
)
def test_a_few_wrong_times_are_always_repaired_and_cost_few_rows(errors):
    times = np.arange(60) / 100
    times[list(errors)] += list(errors.values())
    rows, repaired = repair_clock(times, "")
    assert (np.diff(repaired) >= 0).all()
    assert len(set(rows.tolist())) == len(rows) >= 60 - len(errors)


def two_boots(late_rows):
    """Each counts from its own power-on."""
    left = timed(72 + TIME_S, imu=THIGH)
    return {
        "a_LEFT.csv": left,
        "b_RIGHT.csv": timed(71.5 + TIME_S[late_rows:] - TIME_S[late_rows], slice(late_rows, None)),
    }


@pytest.mark.parametrize("flag", ["RIGHT=0.2", "right_shank=0,2", "LEFT=-0.2"])
def test_devices_that_count_from_their_own_power_on_get_a_warning_and_take_an_offset(read, caplog, flag):
    places = ["LEFT=left_shank", "RIGHT=right_shank"]
    read(two_boots(20), places)
    assert (
        "--offset RIGHT=SECONDS. That is 0 if they started together, and 0.20 if they stopped" in caplog.text
    )
    caplog.clear()
    assert_is_the_walk(
        read(two_boots(20), places, offset=[flag]), slice(20, None), right_shank=SHANK, left_shank=THIGH
    )
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("flag", ["0.2", "RIGHT=soon", "RIGHT=inf", "MIDDLE=1", "RIGHT=50"])
def test_a_bad_offset_is_refused(read, flag):
    with pytest.raises(LocomodeError, match="--offset"):
        read(two_boots(20), ["LEFT=left_shank", "RIGHT=right_shank"], offset=[flag])


def test_unix_times_are_trusted_without_a_word(read, caplog):
    files = {"a.csv": timed(1.8e9 + TIME_S, imu=THIGH), "b.csv": timed(1.8e9 + TIME_S[20:], slice(20, None))}
    recording = read(files, ["a=left_shank", "b=right_shank"])
    assert_is_the_walk(recording, slice(20, None), right_shank=SHANK, left_shank=THIGH)
    assert "WARNING" not in caplog.text
