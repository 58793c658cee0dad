"""The experimenter's controls, and a change of wearer, in the loop and in the run file."""

import csv
import shutil
from datetime import datetime

import numpy as np
import pytest

import wire
from locomode_device import LocomodeError, Receiver, Status
from locomode_device.daemon.commands import carry_out
from locomode_device.home.model_installer import install, use_wearer
from locomode_device.home.study import change_study, folder_of
from locomode_device.mounting.stored_rotations import Calibration, write_calibrations
from locomode_device.recognition.model_loader import load_model
from locomode_device.recording.run_recorder import RunRecorder
from locomode_device.recording.stores import CappedFolder
from locomode_shared.recordings.csv_file import read_recording
from locomode_shared.recordings.events import parse_events
from receivers import CReceiver
from support import ROOT, SECOND_MODEL, SHANK_MODEL, changes, model_with_mode

NOON = datetime.fromisoformat("2026-03-01T12:00:00+00:00").timestamp()


def recorded(rig, max_bytes=10**8):
    store = CappedFolder(rig.home / "runs", max_bytes)
    rig.sinks.append(recorder := RunRecorder(rig.feeds, store, (), lambda: NOON + rig.reports[-1].time_s))
    rig.clock.every(0.5, recorder.write, 0.006)
    return recorder


def command_at(rig, time_s, command, recorder=None, **arguments):
    rig.at(time_s - 0.005, lambda: list(carry_out({"command": command} | arguments, rig.daemon, recorder)))


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def events_of(path):
    return {
        float(row["time_s"]): parse_events(row["meta_event"]) for row in rows_of(path) if row["meta_event"]
    }


def test_a_mode_that_is_not_allowed_is_declined_from_the_next_tick(rig):
    rig.add_replay()
    command_at(rig, 5, "allow", modes=["stand"])
    command_at(rig, 6, "allow", modes=[])
    rig.run()
    assert (rig.modes(4.5, 5), rig.modes(5, 6), rig.modes(6, 7)) == (["LW"], ["UNKNOWN"], ["LW"])
    assert rig.statuses(5, 6) == ["UNFAMILIAR"]
    assert {report.frame.gait for report in rig.between(5, 6)} == {255}


def test_the_allowed_modes_hold_from_the_first_frame_after_a_restart(rig):
    change_study(rig.home, allowed=("STAND",))
    rig.add_replay()
    assert set(rig.run().modes()) == {"STAND", "UNKNOWN"}


def test_a_forced_mode_ends_by_itself_and_a_fault_wins(rig):
    rig.unplug_during(5, 5.5, rig.attach("lines"))
    command_at(rig, 2, "force", mode="lw", seconds=9)
    rig.run(12)
    assert rig.modes(1.5) == ["STAND", "LW", "UNKNOWN", "LW", "STAND", "UNKNOWN"]
    assert (rig.modes(1.99, 2.01), rig.modes(10.99, 11.01)) == (["STAND", "LW"], ["LW", "STAND"])
    assert rig.statuses(2, 11) == ["OK", "SENSOR_LOST", "STARTING", "OK"]


def test_forbidding_a_forced_mode_ends_the_forcing(rig):
    rig.add_replay()
    command_at(rig, 1.5, "force", mode="LW", seconds=60)
    command_at(rig, 2, "allow", modes=["STAND"])
    command_at(rig, 2.5, "allow", modes=[])
    assert rig.run(3).modes(1.5, 2.9) == ["LW", "STAND"]


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"command": "force", "mode": "SA", "seconds": 5}, "has no mode SA; it has STAND, LW"),
        ({"command": "force", "mode": "LW", "seconds": 5}, "not among the allowed"),
        ({"command": "force", "mode": "STAND", "seconds": 60.1}, "at most 60 s"),
        ({"command": "force", "mode": "STAND", "seconds": float("nan")}, "at most 60 s"),
        ({"command": "allow", "modes": ["STAND", "stairs"]}, "has no mode stairs"),
        ({"command": "allow", "modes": [1]}, "does not know that command"),
        ({"command": "mark", "text": "tripped"}, "does not record"),
        ([], "does not know that command"),
    ],
)
def test_a_bad_command_is_refused_and_changes_nothing(rig, request_, cause):
    change_study(rig.home, allowed=("STAND",))
    rig.add_replay()
    rig.run(2)
    with pytest.raises(LocomodeError, match=cause):
        list(carry_out(request_, rig.daemon, None))
    assert (rig.daemon.controls.allowed, rig.daemon.controls.forcing[0]) == (("STAND",), "")


@pytest.mark.parametrize("receiver_class", [Receiver, CReceiver])
def test_the_second_frame_shows_the_controls(rig, make_pty, receiver_class):
    shutil.copy(ROOT / "models/shank.lmw", rig.home / "current.lmw")
    rig.add_replay()
    rig.add_output(f"uart:{(uart := make_pty().listen()).name}?stride_id=0x130")
    command_at(rig, 2, "allow", modes=["STAND", "LW", "SA"])
    command_at(rig, 3, "force", mode="SA", seconds=1)
    command_at(rig, 5, "allow", modes=[])
    rig.run(6)
    receiver, heard = receiver_class(stride_id=0x130, on_bench=True), []
    frames = list(wire.uart_frames(uart.close()))
    for tick, (first, second) in enumerate(zip(frames[::2], frames[1::2], strict=True)):
        receiver.feed_can(0x120, first, tick / 100)
        receiver.feed_can(0x130, second, tick / 100)
        heard.append((receiver.is_restricted(tick / 100), receiver.is_forced(tick / 100)))
    assert changes(heard) == [(False, False), (True, False), (True, True), (True, False), (False, False)]
    assert heard.index((True, True)) == 300


def test_a_run_file_says_when_by_which_model_and_what_the_experimenter_did(rig):
    rig.add_replay()
    recorder, old, new = recorded(rig), load_model(SHANK_MODEL), load_model(SECOND_MODEL)
    command_at(rig, 2, "force", mode="LW", seconds=0.5)
    for text in ('=caught; "the toe", mark=twice', "ça va"):
        command_at(rig, 4, "mark", recorder, text=text)
    command_at(rig, 5, "allow", modes=["STAND"])
    rig.at(5.5, lambda: shutil.copy(SECOND_MODEL, rig.home / "current.lmw"))
    rig.run()
    recorder.write()
    events = events_of(path := rig.home / "runs/run-000001.csv")
    assert datetime.fromisoformat((first := events.pop(0)).pop("clock")).timestamp() == pytest.approx(NOON)
    assert first == {"model": old.fingerprint, "wearer": "none", "allowed": "all", "forced": "none"}
    assert list(events.values()) == [
        {"forced": "LW"},
        {"forced": "none"},
        {"mark": '=caught; "the toe", mark=twice'},
        {"mark": "ça va"},
        {"allowed": "STAND"},
        {"model": new.fingerprint},
    ]
    assert list(events)[:5] == [2, 2.5, 4, 4.01, 5]
    sent = [(report.result.mode, report.result.status) for report in rig.reports[:-1]]
    texts = read_recording(path).texts
    assert list(zip(texts["meta_mode"], texts["meta_status"], strict=True)) == sent


def test_a_mark_during_an_outage_is_stored(rig):
    rig.unplug_during(2, 9, rig.attach("lines"))
    command_at(rig, 4, "mark", recorder := recorded(rig), text="cable out")
    rig.run(6)
    assert events_of(rig.home / "runs/run-000001.csv")[4] == {"mark": "cable out"}
    assert not recorder.problem


def test_each_file_of_a_long_run_can_be_read_alone(rig):
    rig.add_replay()
    recorded(rig, 250_000)
    command_at(rig, 1.5, "allow", modes=["STAND"])
    rig.run()
    *_, last = paths = sorted((rig.home / "runs").iterdir())
    ((time_s, events),) = events_of(last).items()
    assert len(paths) > 2
    assert (events["allowed"], events["model"]) == ("STAND", load_model(SHANK_MODEL).fingerprint)
    assert datetime.fromisoformat(events["clock"]).timestamp() == pytest.approx(NOON + time_s)


@pytest.mark.parametrize("is_calibrated", [False, True])
def test_another_wearer_takes_over_only_at_rest_and_gets_a_new_file(rig, is_calibrated):
    install(load_model(SECOND_MODEL), rig.home, False, "P02")
    assert (rig.home / "current.lmw").read_bytes() == SHANK_MODEL.read_bytes()
    sensor = rig.add_replay().sensor
    turn = np.array([[0.98, 0.0, 0.199], [0, 1, 0], [-0.199, 0, 0.98]])
    if is_calibrated:
        write_calibrations(
            folder_of(rig.home, "P02"), {"right_shank": Calibration.of(sensor, "right_shank", turn)}
        )
    recorder, samples = recorded(rig), rig.watch_samples()
    rig.at(4.5, lambda: use_wearer(rig.home, "p02", False))
    rig.run()
    recorder.write()
    first, second = (events_of(path) for path in sorted((rig.home / "runs").iterdir()))
    ((changed_s, events),) = second.items()
    assert (first[0]["wearer"], events["wearer"]) == ("none", "P02")
    assert events["model"] == load_model(SECOND_MODEL).fingerprint
    assert 8.5 < changed_s < 11
    assert (rig.statuses(2, changed_s), rig.modes(4.5, 8)) == (["OK"], ["LW"])
    assert (Status.STARTING in rig.statuses(changed_s)) == is_calibrated
    before, after = (samples[round(100 * changed_s) + step].values[0] for step in (-1, 0))
    assert after - before == pytest.approx(1.95 * is_calibrated, abs=0.5)


def test_use_refuses_what_a_flash_would(home, tmp_path):
    install(load_model(model_with_mode(tmp_path / "stairs.lmw", "SA", 9)), home, False, "P01")
    with pytest.raises(LocomodeError, match="--allow-new-modes"):
        use_wearer(home, "P01", False)
    with pytest.raises(LocomodeError, match="no model for P03; it has P01"):
        use_wearer(home, "P03", False)
    with pytest.raises(LocomodeError, match="cannot name a wearer"):
        use_wearer(home, "../P01", False)
    assert folder_of(home) == home
    assert "now uses P01" in use_wearer(home, "P01", True)
    assert folder_of(home) == home / "wearers/P01"
    use_wearer(home, "none", True)
    assert folder_of(home) == home


@pytest.mark.parametrize("text", ["", "[]", '{"format": 1, "wearer": "../x", "allowed": []}', "\0" * 50])
def test_damaged_settings_never_allow_more(rig, text):
    (rig.home / "study.json").write_text(text)
    rig.add_replay()
    with pytest.raises(LocomodeError, match=r"study\.json"):
        rig.run()
