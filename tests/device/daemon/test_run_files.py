"""`predict` on the daemon's run file gives the rows that the daemon sent."""

import csv
import math
import shutil

import numpy as np
import pytest

from locomode_device.recognition.model_loader import load_model
from locomode_device.recording.run_recorder import RunRecorder, stored_name
from locomode_device.recording.stores import CappedFolder
from locomode_host.emulators.workbench import KINDS
from locomode_host.scoring.playback import predict_ticks
from locomode_shared.channels import find_imus
from locomode_shared.recordings.csv_file import read_recording
from locomode_shared.wire.result import COLUMNS, cells
from support import PLACES, ROOT, WALK, as_results, changes, part_of_walk


def run_and_predict(rig, seconds, model="shank"):
    """Asserts that `predict` repeats the run. Returns how many ticks each frame was behind its samples."""
    shutil.copy(ROOT / f"models/{model}.lmw", rig.home / "current.lmw")
    stages = {column.stage for column in COLUMNS}
    rig.sinks.append(recorder := RunRecorder(rig.feeds, CappedFolder(rig.home / "runs", 10**8), stages))
    rig.run(seconds)
    recorder.write()
    (path,) = (rig.home / "runs").iterdir()
    limits = {
        place: feed.driver.age_limit_s for feed in rig.feeds for place in find_imus(feed.driver.channels)
    }
    recording = read_recording(path)
    assert not {"meta_speed_m_s", "meta_slope_deg"} & {*recording.columns}  # `evaluate` takes them as true
    said = as_results(predict_ticks(load_model(rig.home / "current.lmw"), recording, (), False, limits))
    predicted = {
        round(100 * time_s): cells(result, COLUMNS)
        for time_s, result in zip(recording.ticks()[0], said, strict=True)
    }

    for row in csv.DictReader(path.read_text().splitlines()):
        stored = [row[stored_name(column.name)] for column in COLUMNS]
        assert stored == predicted[round(100 * float(row["time_s"]))], row["time_s"]

    lags, newest = [], 0
    for report in rig.reports[:-1]:
        tick, sent = round(100 * report.time_s), cells(report.result, COLUMNS)
        if report.steps:
            last = report.steps[-1]
            newest = tick if last.is_outage else tick + last.tick - round(100 * report.deadline)
        if newest in predicted:
            # A frame that waits for late samples repeats the newest row, and soon only its decision.
            width = len(COLUMNS) if newest == tick or report.result.gait else 3
            assert sent[:width] == predicted[newest][:width], report.time_s
            lags.append(tick - newest)
    assert max(predicted) >= newest - 30  # the last rows may still wait for a sensor that the model lacks
    assert len(lags) > 0.95 * len(rig.reports)
    return np.array(lags)


def test_every_frame_of_a_replay_with_gaps_and_bad_samples(rig):
    recording = part_of_walk(WALK.path, np.r_[:300, 304:400, 408:500, 510:700, 820:1150, 1199])
    recording.columns["right_shank_gyro_y"][[750, *range(800, 808)]] = math.nan
    rig.add_replay(recording)
    assert run_and_predict(rig, 60).tolist() == [0] * 1200
    assert rig.statuses().count("SENSOR_LOST") == 3
    assert "SENSOR_FAULT" in rig.statuses()


def test_the_strides_and_nine_modes_of_a_sensor_that_is_faster_than_the_ticks(rig):
    pytest.importorskip("scipy")
    from exact_walker import ExactWalker

    rig.add_replay(walk := ExactWalker(slope_deg=[0] * 5 + [7], noise=0.3).recording(12, rate_hz=256))
    run_and_predict(rig, 60, "shank-nine")
    in_stance = [report for report in rig.between(4, 11) if report.result.contact]
    assert changes((report.result.mode, report.frame.mode) for report in in_stance) == [("MLW", 5), ("RA", 7)]
    on_laptop = as_results(predict_ticks(load_model(rig.home / "current.lmw"), walk, (), False))
    assert rig.reports[1100].result.stride == pytest.approx(on_laptop[1100].stride, abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_each_sensor_through_outages(rig, kind):
    emulated = rig.attach(kind)
    emulated.device.clock_error = 0.007
    rig.unplug_during(5, 6.2, emulated)
    rig.set_during(11, 11.03, emulated.device, "blank", True)
    rig.set_during(12, 12.5, emulated.device, "stuck", True)
    rig.at(16.005, lambda: rig.clock.sleep(0.08))
    rig.at(18.005, lambda: rig.clock.sleep(0.5))
    rig.unplug_during(23, 30, emulated)
    assert np.mean(run_and_predict(rig, 24) <= 1) > 0.95  # a chip's samples count as one tick old
    assert rig.statuses().count("OK") >= 4
    assert rig.statuses()[-2] != "OK"


@pytest.mark.parametrize("silent_s", [0.09, 0.1, 0.11, 0.12])
def test_an_outage_of_one_tick_is_not_bridged(rig, silent_s):
    rig.set_during(5, 5 + silent_s, rig.attach("lines").device, "silent", True)
    run_and_predict(rig, 8)
    assert ("SENSOR_LOST" in rig.statuses(4)) == (silent_s > 0.095)


def test_bursts_losses_and_a_slow_sensor(rig):
    thigh, shank, left_thigh, left_shank = PLACES
    rig.unplug_during(14, 15, rig.attach("mpu6000", thigh))
    bursty = rig.attach("witble", shank).device
    bursty.batch = 4
    rig.set_during(4, 4.22, bursty, "delayed", True)
    rig.set_during(6, 6.2, bursty, "silent", True)
    rig.attach("bwt901 rfcomm", left_thigh, "?rate=50")
    lossy = rig.attach("lines", left_shank).device
    lossy.loss = 0.1
    rig.set_during(8, 10, lossy, "rate_hz", 15)
    assert run_and_predict(rig, 19, "legs").max() > 20
    assert set(rig.statuses(3, 8)) <= {"OK", "UNFAMILIAR"}
    assert {"SENSOR_FAULT", "SENSOR_LOST"} <= set(rig.statuses(8))


def test_a_sensor_that_the_model_does_not_read_changes_nothing(rig):
    rig.attach("bwt901 serial", query="?rate=50")
    other = rig.attach("witble", "left_thigh")
    other.device.batch = 4
    rig.unplug_during(5, 6, other)
    assert run_and_predict(rig, 12).max() <= 1
    assert rig.statuses(3) == ["OK", "STOPPED"]


def test_a_long_outage_takes_two_rows_and_the_time_is_that_of_the_frames(rig):
    rig.unplug_during(3, 99, rig.attach("bwt901 serial"))
    run_and_predict(rig, 30)
    rows = list(csv.DictReader((rig.home / "runs/run-000001.csv").read_text().splitlines()))
    lost = [float(row["time_s"]) for row in rows if row["meta_status"] == "SENSOR_LOST"]
    assert lost == [rig.first("SENSOR_LOST"), 29.99]
    assert changes(row["meta_status"] for row in rows) == rig.statuses()[:-1]
