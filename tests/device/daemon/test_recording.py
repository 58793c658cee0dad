import csv
import dataclasses
import errno
import os

import numpy as np
import pytest

from locomode_device.recording.recorder import WRITE_EVERY_S
from locomode_device.recording.run_recorder import RunRecorder
from locomode_device.recording.session import SensorSession
from locomode_device.recording.stores import CappedFolder, SingleFile
from locomode_shared.recordings.csv_file import read_recording
from support import WALK, changes, predicted, runs

GYRO = "right_shank_gyro_y"


def session_on(rig, path, label="STAND"):
    session = SensorSession(rig.feeds, SingleFile(path), label)
    rig.clock.every(WRITE_EVERY_S, session.recorder.write, 0.005)
    return session


def run_recording(rig, folder, max_bytes=10**8):
    rig.sinks.append(recorder := RunRecorder(rig.feeds, CappedFolder(folder, max_bytes)))
    rig.clock.every(WRITE_EVERY_S, recorder.write, 0.005)
    return recorder


def test_a_session_stores_the_samples_under_the_label_of_their_moment(rig, tmp_path):
    rig.add_replay()
    session = session_on(rig, tmp_path / "a.csv")
    rig.at(2.995, lambda: setattr(session, "label", "LW"))
    rig.at(7.995, lambda: setattr(session, "label", ""))
    session.record(rig.clock, 60)
    session.recorder.write()
    recording = read_recording(tmp_path / "a.csv")
    assert runs(recording.labels) == [("STAND", 300), ("LW", 500), ("", 400)]
    assert np.array_equal(recording.columns[GYRO], WALK.columns[GYRO])
    assert recording.simulated


def test_a_lost_sensor_leaves_blanks_and_the_others_go_on(rig, tmp_path):
    rig.attach("bwt901 rfcomm", "left_shank")
    rig.unplug_during(3, 5, rig.attach("mpu6000"))
    session_on(rig, tmp_path / "a.csv").record(rig.clock, 9)
    recording = read_recording(tmp_path / "a.csv")
    late = recording.time_s > 1
    assert changes(np.isnan(recording.columns[GYRO][late])) == [False, True, False]
    assert not np.isnan(recording.columns["left_shank_gyro_y"][late]).any()
    assert np.diff(recording.time_s[late]).max() < 0.025


def test_a_power_cut_costs_at_most_a_second(rig, tmp_path, monkeypatch):
    path, on_the_card, cuts = tmp_path / "a.csv", [b""], []
    monkeypatch.setattr(os, "fsync", lambda descriptor: on_the_card.append(path.read_bytes()))
    rig.add_replay()
    rig.set_during(4, 4.28, rig.attach("witble", "left_shank").device, "delayed", True)
    rig.clock.every(0.07, lambda: cuts.append((rig.clock.now(), on_the_card[-1])), 1)
    session_on(rig, path).record(rig.clock, 6)
    for time_s, data in cuts:
        (tmp_path / "cut.csv").write_bytes(data)
        assert read_recording(tmp_path / "cut.csv").time_s[-1] > time_s - 1


def test_a_file_that_is_cut_at_any_byte_invents_no_sample_and_no_label(rig, tmp_path):
    rig.add_replay()
    session_on(rig, tmp_path / "a.csv").record(rig.clock, 1)
    data, whole = (tmp_path / "a.csv").read_bytes(), read_recording(tmp_path / "a.csv")
    for size in range(len(data) - 150, len(data)):
        (tmp_path / "cut.csv").write_bytes(data[:size] + bytes(size % 2 * 99))
        cut = read_recording(tmp_path / "cut.csv")
        assert set(cut.labels) <= {"STAND", ""}
        for name, values in cut.columns.items():
            assert np.array_equal(values, whole.columns[name][: len(values)])


def test_run_stores_what_reproduces_its_decisions(rig, tmp_path):
    rig.add_replay()
    recorder = run_recording(rig, tmp_path / "log")
    rig.run()
    recorder.write()
    path = tmp_path / "log/run-000001.csv"
    assert predicted(read_recording(path)) == predicted()
    stored = [[row["meta_mode"], row["meta_status"]] for row in csv.DictReader(path.read_text().splitlines())]
    assert stored == [[decision.mode, decision.status] for decision in predicted()]


def test_run_stores_why_the_samples_stop(rig, tmp_path):
    rig.unplug_during(3, 4, rig.attach("bwt901 serial"))
    run_recording(rig, tmp_path)
    rig.run(8)
    path = tmp_path / "run-000001.csv"
    statuses = changes(read_recording(path).texts["meta_status"])
    assert statuses == ["STARTING", "OK", "SENSOR_LOST", "STARTING", "OK"]
    assert read_recording(path).time_s[-1] > 7


def test_run_keeps_the_newest_rows_within_the_cap_and_leaves_other_files(rig, tmp_path):
    (folder := tmp_path / "log").mkdir()
    (folder / "notes.csv").write_text("mine")
    (folder / "run-000007.csv").write_text("time_s,a\n" + "an earlier run" * 999)
    rig.attach("mpu6000")
    run_recording(rig, folder, max_bytes=100_000)
    sizes = []
    rig.clock.every(0.4, lambda: sizes.append(sum(path.stat().st_size for path in folder.glob("run-*"))), 0.1)
    rig.run(60)
    times = np.concatenate([read_recording(path).time_s for path in sorted(folder.glob("run-*"))])
    assert 70_000 < sizes[-1] <= max(sizes) <= 100_000
    assert np.diff(times) == pytest.approx(0.01)
    assert times[-1] > 58
    assert (folder / "notes.csv").read_text() == "mine"


def test_on_a_full_card_the_recording_ends_readable_with_one_message_and_frames_go_on(
    rig, tmp_path, monkeypatch, caplog
):
    write, room = os.write, [30_000]

    def write_until_full(descriptor, data):
        if not room[0]:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        written = write(descriptor, data[: room[0]])
        room[0] -= written
        return written

    monkeypatch.setattr(os, "write", write_until_full)
    rig.add_replay()
    run_recording(rig, tmp_path)
    assert [report.result.decision for report in rig.run().reports[:-1]] == predicted()
    assert caplog.text.count("No space left") == 1
    assert (tmp_path / "run-000001.csv").read_bytes().endswith(b",OK,\n")
    assert len(read_recording(tmp_path / "run-000001.csv").time_s) > 300


def test_a_sensor_that_never_names_its_channels_does_not_cost_the_others_their_recording(
    rig, tmp_path, caplog
):
    rig.add_replay()
    rig.attach("lines", "left_shank").device.silent = True
    session_on(rig, tmp_path / "a.csv").record(rig.clock, 8)
    assert len(read_recording(tmp_path / "a.csv").columns[GYRO]) > 450
    assert "left_shank is not recorded" in caplog.text


def test_a_session_shows_a_frozen_sensor(rig, tmp_path, caplog):
    rig.set_during(2, 9, rig.attach("bwt901 serial").device, "stuck", True)
    (session := session_on(rig, tmp_path / "a.csv")).record(rig.clock, 3)
    assert session.status_of(rig.feeds[0]) == "SENSOR_FAULT"
    assert "right_shank is frozen" in caplog.text


def test_a_trigger_pulse_that_is_shorter_than_a_tick_reaches_the_file(rig, tmp_path):
    time_s = np.arange(3000) / 1000
    pulses = np.isin(np.arange(3000), [503, 504, 1207, 2501])
    columns = {"right_knee_angle": np.sin(time_s), "meta_trigger": pulses.astype(float)}
    rig.add_replay(dataclasses.replace(WALK, time_s=time_s, columns=columns, labels=None), "right_knee")
    (session := session_on(rig, tmp_path / "walk.csv")).record(rig.clock, 2.9)
    session.recorder.write()
    recording = read_recording(tmp_path / "walk.csv")
    assert recording.time_s[recording.columns["meta_trigger"] > 0] == pytest.approx(
        [0.51, 1.21, 2.51], abs=0.011
    )
