"""The daemon sends the same frames on both engines."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from locomode_device.daemon.snapshot import snapshot
from locomode_device.recognition.model_loader import load_model
from locomode_host.flashing.firmware import build_firmware
from locomode_shared.models.engines import ENGINES
from locomode_shared.models.ready_made import read_ready_made
from locomode_shared.recordings.csv_file import write_recording
from rig import Rig
from support import FORMAT_1, LEGS_MODEL, PLACES, SECOND_MODEL, SHANK_MODEL, WALK, part_of_walk


def on_both(home, model, prepare, seconds):
    """Runs one scene on each engine, and returns the compiled one's rig."""
    rigs = []
    for engine in ENGINES:
        (home / "current.lmw").write_bytes(model)
        with (rig := Rig(home, engine)).bench:
            prepare(rig)
            rigs.append(rig.run(seconds))
    in_numpy, in_c = (
        np.array([[*each.frame[2:], each.result.speed_m_s or 0] for each in rig.reports]) for rig in rigs
    )
    assert [each.frame.status for each in rigs[0].reports] == [each.frame.status for each in rigs[1].reports]
    # A confidence or a phase may be rounded to the next per cent.
    assert (np.abs(in_c - in_numpy) <= [0, 1, 0, 0, 0, 1, 0.005]).all()
    assert snapshot(rig.daemon, [])["engine"] == "c"
    return rig


@pytest.mark.parametrize("kind", ["mpu6000", "witble"])
def test_outages_late_samples_and_strides(home, kind):
    def prepare(rig):
        sensor = rig.attach(kind)
        rig.unplug_during(6, 6.4, sensor)
        rig.set_during(11, 12, sensor.device, "stuck", True)
        rig.set_during(15, 15.02, sensor.device, "blank", True)
        rig.at(17, lambda: rig.clock.sleep(0.5))

    rig = on_both(home, read_ready_made("shank-nine.lmw"), prepare, 21)
    assert {"OK", "SENSOR_FAULT", "SENSOR_LOST"} <= set(rig.statuses())
    assert any(report.result.gait for report in rig.reports)
    assert "dropped, because right_shank reads zeros" in rig.daemon.models.active.faults.last_message


def test_each_sensor_has_its_own_age_limit(home):
    def prepare(rig):
        sensors = [
            rig.attach(kind, place) for kind, place in zip(["witble", "mpu6000"] * 2, PLACES, strict=True)
        ]
        rig.set_during(6, 7, sensors[0].device, "stuck", True)
        rig.set_during(10, 11, sensors[1].device, "stuck", True)

    rig = on_both(home, LEGS_MODEL.read_bytes(), prepare, 12)
    assert rig.first("SENSOR_FAULT", 10) - 10 < 0.15 < 0.25 < rig.first("SENSOR_FAULT", 6) - 6


def test_a_new_model_waits_until_the_wearer_is_still(home):
    running = []

    def prepare(rig):
        rig.add_replay()
        running.clear()
        rig.at(walking_s, lambda: shutil.copy(SECOND_MODEL, home / "current.lmw"))
        rig.sinks.append(lambda report: running.append((rig.daemon.models.active.loaded.fingerprint, report)))

    walking_s = float(WALK.time_s[WALK.labels == "LW"][50])
    on_both(home, SHANK_MODEL.read_bytes(), prepare, 60)
    first = next(report for name, report in running if name == load_model(SECOND_MODEL).fingerprint)
    assert first.time_s > walking_s + 2
    assert first.result.mode == "STAND"


def test_a_kind_that_the_engine_cannot_run_is_not_taken(home):
    with (rig := Rig(home, "c")).bench:
        for place in PLACES:
            rig.add_replay(place=place)
        rig.at(2, lambda: shutil.copy(FORMAT_1 / "kinds/gmm-plus.lmw", home / "current.lmw"))
        rig.run(4)
    assert rig.statuses(2, 3.9) == ["OK"]
    assert 'the engine "c" cannot run the kind' in rig.watcher.problem


def test_the_firmware_builds_the_engine_from_its_archive_into_its_home(home, tmp_path):
    (firmware := home / "locomode-board").write_bytes(build_firmware())
    write_recording(walk := part_of_walk(tmp_path / "walk.csv", slice(200)))
    command = [
        sys.executable,
        firmware,
        "run",
        "--engine=c",
        f"--sensor=right_shank=replay:{walk.path}",
        "--output=-",
    ]
    environment = os.environ | {"LOCOMODE_CFLAGS": "-O0"}
    assert ",OK" in subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert len(list(home.glob("engine-*.so"))) == 1
