import math
import shutil

import numpy as np
import pytest

from locomode_device.home.model_slots import Slots
from locomode_device.recognition.model_loader import load_model
from support import (
    FORMAT_1,
    LEGS_MODEL,
    PLACES,
    SECOND_MODEL,
    WALK,
    altered_model,
    changes,
    part_of_walk,
    predicted,
)

IRREGULAR = {
    "100 Hz": WALK,
    "58.8 Hz, late start": part_of_walk(
        WALK.path, np.arange(0, 1200, 1.7).astype(int), time_s=np.arange(706) * 0.017 + 31.4
    ),
    "50 Hz": part_of_walk(WALK.path, slice(None, None, 2)),
    "10 Hz": part_of_walk(WALK.path, slice(None, None, 10)),
    "gaps": part_of_walk(WALK.path, np.r_[:300, 309:500, 550:1200]),
}


@pytest.mark.parametrize("name", IRREGULAR)
def test_a_replay_gives_predicts_decisions_and_then_stops(rig, name):
    rig.add_replay(IRREGULAR[name])
    *reports, last = rig.run().reports
    assert [report.result.decision for report in reports] == predicted(IRREGULAR[name])
    assert (last.frame.status, last.frame.mode, last.frame.confidence) == ("STOPPED", 0, 0)
    assert [report.frame.counter for report in rig.reports] == [n % 15 for n in range(len(rig.reports))]


def test_sensors_in_any_order_reach_the_right_inputs(rig):
    shutil.copy(LEGS_MODEL, rig.home / "current.lmw")
    for place in reversed(PLACES):
        rig.add_replay(place=place)
    assert [report.result.decision for report in rig.run().reports[:-1]] == predicted(model=LEGS_MODEL)


def test_at_100_ms_the_sensor_is_lost_and_the_previous_mode_forgotten(rig):
    rig.add_replay(IRREGULAR["gaps"])
    rig.run()
    assert rig.first("SENSOR_LOST") == 5.09
    assert [report.frame.age for report in rig.between(4.99, 5.12)] == list(range(0, 65, 5))
    pairs = changes((report.frame.mode, report.frame.previous_mode) for report in rig.reports)
    assert pairs == [(0, 0), (1, 0), (3, 1), (0, 0), (3, 0), (1, 3), (0, 0)]


def test_a_sensor_that_the_model_does_not_use_cannot_invalidate_it(rig):
    rig.add_replay()
    rig.add_replay(IRREGULAR["gaps"], "left_thigh")
    assert rig.run().statuses() == ["STARTING", "OK", "STOPPED"]


def test_one_nan_is_counted_and_a_run_of_them_is_a_fault(rig, caplog):
    recording = part_of_walk(WALK.path, slice(None))
    recording.columns["right_shank_gyro_y"][[200, *range(400, 410)]] = math.nan
    rig.add_replay(recording)
    assert rig.run().statuses() == ["STARTING", "OK", "SENSOR_FAULT", "STARTING", "OK", "STOPPED"]
    assert "one was dropped, because right_shank reads NaN" in caplog.text
    assert rig.daemon.models.active.faults.counts == {"dropped_samples": 6, "bad_samples": 1}


def test_lateness_is_made_up_and_never_adds_up(rig):
    rig.add_replay()
    rig.sinks.append(lambda report: rig.clock.sleep(0.004))
    rig.at(3.005, lambda: rig.clock.sleep(0.04))
    assert [report.result.decision for report in rig.run().reports[:-1]] == predicted()
    assert rig.reports[1100].made_at == pytest.approx(11)
    assert rig.reports[301].frame.age == 17


def test_a_long_stall_sends_no_burst_and_refills_the_window(rig):
    rig.add_replay()
    rig.at(4.005, lambda: rig.clock.sleep(1))
    rig.run()
    assert rig.between(4.01, 5.0) == []
    assert rig.statuses(4) == ["OK", "SENSOR_LOST", "STARTING", "OK", "STOPPED"]
    assert rig.first("OK", after=4.5) == 6.21


@pytest.mark.parametrize(
    ("simulated", "live_sensor", "live"), [(False, True, True), (True, True, False), (False, False, False)]
)
def test_frames_are_live_only_with_a_real_sensor_and_real_training_data(rig, simulated, live_sensor, live):
    altered_model(rig.home / "current.lmw", provenance={"simulated": simulated})
    rig.add_replay().driver.live = live_sensor
    assert {report.frame.live for report in rig.run(2).reports} == {live}


def flash_at(rig, time_s, path):
    rig.at(time_s, lambda: (Slots(rig.home).install(load_model(path), None, False), rig.watcher.check()))


def test_a_new_model_waits_until_the_wearer_is_still_and_costs_no_frame(rig):
    rig.add_replay()
    flash_at(rig, 3.5, SECOND_MODEL)
    running = []
    rig.sinks.append(lambda report: running.append(rig.daemon.models.active.loaded.data))
    rig.run()
    assert 9.0 < running.index(SECOND_MODEL.read_bytes()) / 100 < 10.0
    assert rig.statuses() == ["STARTING", "OK", "STOPPED"]
    assert len(rig.reports) == 1201
    assert rig.reports[-2].frame.previous_mode == 3


def test_a_new_model_takes_over_at_once_while_the_status_is_invalid(rig):
    rig.add_replay(IRREGULAR["gaps"])
    flash_at(rig, 3.5, SECOND_MODEL)
    assert rig.run(5.11).daemon.models.active.loaded.data == SECOND_MODEL.read_bytes()


def test_a_damaged_or_unfit_file_leaves_the_running_model(rig, caplog):
    rig.add_replay()
    for time_s, data in ((2, b"\x89LMW junk"), (3, LEGS_MODEL.read_bytes())):
        rig.at(time_s, lambda data=data: ((rig.home / "current.lmw").write_bytes(data), rig.watcher.check()))
    assert [report.result.decision for report in rig.run().reports[:-1]] == predicted()
    assert "damaged" in caplog.text
    assert "needs right_thigh" in caplog.text


def test_a_damaged_current_model_falls_back_to_the_previous(rig):
    (rig.home / "current.lmw").write_bytes(b"")
    shutil.copy(SECOND_MODEL, rig.home / "previous.lmw")
    rig.add_replay()
    assert [report.result.decision for report in rig.run().reports[:-1]] == predicted(model=SECOND_MODEL)


def test_frames_say_no_model_until_one_is_flashed(rig, caplog):
    (rig.home / "current.lmw").unlink()
    rig.add_replay()
    flash_at(rig, 2, SECOND_MODEL)
    assert rig.run().statuses() == ["NO_MODEL", "STARTING", "OK", "STOPPED"]
    assert "locomode flash" in caplog.text


def test_importing_onnxruntime_waits_until_the_wearer_stands(rig, monkeypatch):
    pytest.importorskip("onnxruntime")
    monkeypatch.setattr("locomode_device.daemon.model_watcher.has_loaded_runtime", lambda: False)
    for place in ("right_shank", "right_thigh"):
        rig.add_replay(place=place)
    rig.at(5, lambda: shutil.copy(FORMAT_1 / "kinds/rnn.lmw", rig.home / "current.lmw"))
    warming = []
    rig.sinks.append(lambda report: rig.daemon.models.candidate and warming.append(report))
    rig.run()
    assert (rig.modes(5, 8), warming[0].result.mode) == (["LW"], "STAND")
    assert rig.daemon.models.active.loaded.model.kind == "rnn"
