"""The set-up rules, on a simulated walk. tests/end_to_end/accuracy has them on real ones."""

import dataclasses
import functools
import re
from pathlib import Path

import numpy as np
import pytest

from locomode_device import LocomodeError, Recognizer, Status
from locomode_device.diagnostics.doctor.checkup import examine
from locomode_device.home.config import Config
from locomode_device.learning.setup_rules import choose_setup_rules
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.setup.rules import RULES
from locomode_shared.channels import imu_channels
from locomode_shared.models.engines import ENGINES
from locomode_shared.models.model_file import encode_model
from locomode_shared.recordings.csv_file import write_recording
from rig import Rig
from support import SECOND_MODEL, SHANK_MODEL, WALK, altered_model

SHANK = imu_channels("right_shank")
WALKING = np.flatnonzero(WALK.labels == "LW")
BACK_TO_FRONT = np.diag([-1, -1, 1] * 2)
SIDEWAYS = np.kron(np.eye(2), [[0, 1, 0], [-1, 0, 0], [0, 0, 1]])


def walk(seconds, matrix=None, place="right_shank"):
    strides = WALK.samples(imu_channels(place))[WALKING[100:-100]].astype(float)
    return np.resize(strides, (100 * seconds, 6)) @ (np.eye(6) if matrix is None else matrix)


def rest(seconds, matrix=None):
    noise = np.random.default_rng(0).normal(0, [0.02] * 3 + [0.002] * 3, (100 * seconds, 6))
    return (noise + np.array([0, 0, 9.8, 0, 0, 0])) @ (np.eye(6) if matrix is None else matrix)


@functools.cache
def checked(path=SHANK_MODEL):
    model = load_model(path).model
    return model.with_stage("setup", rules={"right_shank": list(RULES)})


def statuses(recognizer, samples):
    return [recognizer.step(sample).status for sample in samples]


def as_recording(samples, path):
    columns = dict(zip(SHANK, samples.T.astype(np.float32), strict=True))
    return dataclasses.replace(
        WALK, path=path, time_s=np.arange(len(samples)) / 100, columns=columns, labels=None
    )


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (walk(9, BACK_TO_FRONT), "back to front.*calibrate"),
        (walk(9, SIDEWAYS), "side of the leg.*calibrate"),
        (walk(9, np.diag([1, -1, -1] * 2)), "upside down.*calibrate"),
        (walk(9, place="right_thigh"), "on the thigh"),
        (walk(9, np.diag([1, 1, 1, 0, 0, 1])), "gyro_x and gyro_y dead"),
        (walk(9, np.diag([1, 0, 1, 1, 1, 1])), "acc_y dead"),
        (walk(9, np.eye(6)[:, [0, 1, 2, 4, 4, 5]]), "gyro axis that is dead or copies"),
        (walk(9, np.diag([1, 1, 1, -1, -1, -1])), "gyro_y reversed"),
        (walk(9, np.eye(6)[[0, 1, 2, 3, 5, 4]]), "swings about z"),
        (walk(9, np.diag([1, 1, 1, 5, 5, 5])), "times too large"),
        (walk(9, np.diag([0.4] * 3 + [1] * 3)), "where gravity is 9.8"),
        (rest(9, np.diag([2] * 3 + [1] * 3)), "reads 20 where gravity"),
        (rest(9) + np.array([0, 0, 0, 0, 0.6, 0]), "turns at 0.6 rad/s"),
    ],
)
@pytest.mark.parametrize("engine", ENGINES)
def test_a_mistake_is_named_within_five_seconds(samples, cause, engine):
    recognizer = Recognizer(checked(), engine=engine)
    if engine == "c":
        cause = cause.replace(" and gyro_y", "")  # it names only the first of two axes
    assert set(statuses(recognizer, samples)[500:]) == {Status.SENSOR_FAULT}
    assert re.match(f"right_shank .*{cause}", recognizer.problem)


@pytest.mark.parametrize("factor", [8, 57.3])
@pytest.mark.parametrize("engine", ENGINES)
def test_rates_that_are_too_small_get_their_factor(factor, engine):
    recognizer = Recognizer(checked(), engine=engine)
    statuses(recognizer, walk(5, np.diag([1] * 3 + [1 / factor] * 3)))
    assert factor / 2 < int(re.search(r"(\d+) times too small", recognizer.problem)[1]) < 2 * factor


def test_a_sound_sensor_and_a_gyroscope_that_reads_zero_at_rest_pass():
    samples = np.vstack([rest(5, np.diag([1] * 3 + [0] * 3)), WALK.samples(SHANK)])
    assert set(statuses(Recognizer(checked()), samples)[130:]) == {Status.OK}


def test_a_verdict_outlasts_rest_and_a_lost_link_and_clears_on_sound_walking():
    recognizer = Recognizer(checked())
    statuses(recognizer, walk(6, BACK_TO_FRONT))
    assert set(statuses(recognizer, rest(60))) == {Status.SENSOR_FAULT}
    assert statuses(recognizer, [None] * 50)[-1] is Status.SENSOR_LOST
    assert set(statuses(recognizer, rest(5))) == {Status.SENSOR_FAULT}
    after = statuses(recognizer, walk(10))
    assert Status.STARTING in after
    assert (set(after[800:]), recognizer.problem) == ({Status.OK}, "")


def test_a_sensor_that_slips_during_a_walk_is_noticed_and_reset_forgets_it():
    recognizer = Recognizer(checked())
    assert statuses(recognizer, np.vstack([walk(20), walk(6, SIDEWAYS)]))[-1] is Status.SENSOR_FAULT
    recognizer.reset()
    assert statuses(recognizer, rest(2))[-1] is Status.OK


def test_a_released_model_without_rules_decides_as_it_did():
    assert Status.SENSOR_FAULT not in statuses(Recognizer.load(SHANK_MODEL), walk(9, BACK_TO_FRONT))


def test_the_rules_follow_a_model_to_the_other_leg():
    recognizer = Recognizer(load_model(Path("shank")).model.for_channels(imu_channels("left_shank")))
    statuses(recognizer, walk(6, BACK_TO_FRONT))
    assert recognizer.problem.startswith("left_shank seems to be strapped on back to front")


@pytest.mark.parametrize(
    ("stage", "parameters"),
    [("setup", {"rules": 3}), ("setup", {"rules": {"right_shank": 1}}), ("posture_gate", {})],
)
def test_damaged_parameters_are_refused(stage, parameters):
    with pytest.raises(LocomodeError):
        load_model(SHANK_MODEL, encode_model(checked().with_stage(stage, **parameters)))


def test_a_model_enforces_only_the_rules_that_its_data_keeps(caplog):
    def rules_for(samples, channels=SHANK):
        return set(choose_setup_rules([as_recording(samples, Path("a/b.csv"))], channels)["right_shank"])

    assert rules_for(walk(20)) == RULES.keys()
    assert not caplog.text
    assert rules_for(walk(20, BACK_TO_FRONT)) == RULES.keys() - {"stride_shape"}
    assert "b.csv: right_shank seems to be strapped on back to front" in caplog.text
    assert rules_for(rest(20)) == {"gravity", "gyro_offset"}
    assert "stride_shape" in rules_for(walk(20), SHANK[::2])


@pytest.mark.parametrize("engine", ENGINES)
def test_the_daemon_keeps_a_verdict_through_a_gap_and_a_new_model(tmp_path, engine):
    (tmp_path / "current.lmw").write_bytes(encode_model(checked()))
    recording = as_recording(np.vstack([walk(6, BACK_TO_FRONT), rest(10)]), tmp_path / "walk.csv")
    (rig := Rig(tmp_path, engine)).add_replay(
        dataclasses.replace(recording, time_s=recording.time_s + (recording.time_s > 8)), "right_shank"
    )
    second = checked(SECOND_MODEL)
    rig.at(12, lambda: (tmp_path / "current.lmw").write_bytes(encode_model(second)))
    reports = rig.run().reports[500:-1]
    assert {report.result.status for report in reports} == {Status.SENSOR_FAULT, Status.SENSOR_LOST}
    assert rig.daemon.models.active.loaded.data == encode_model(second)
    assert "back to front" in rig.daemon.models.active.recognizer.problem


@pytest.mark.parametrize(
    ("samples", "asks_for_a_walk", "expected"),
    [
        (walk(12, BACK_TO_FRONT), False, "FAIL .*back to front"),
        (walk(12, np.diag([1] * 3 + [1 / 57] * 3)), False, "FAIL .*too small"),
        (np.vstack([rest(8), walk(12, SIDEWAYS)]), True, "FAIL .*side of the leg"),
        (walk(12), False, "ok .*fit the walking"),
        (rest(12), False, "ok .*doctor --walk"),
        (rest(12), True, "warn .*walk straight ahead"),
    ],
)
def test_doctor_judges_a_walk(rig, tmp_path, samples, asks_for_a_walk, expected):
    altered_model(rig.home / "current.lmw", provenance={"simulated": False})
    write_recording(as_recording(samples, tmp_path / "walk.csv"))
    config = Config({"right_shank": f"replay:{tmp_path / 'walk.csv'}"}, ["-"])
    findings = examine(rig.home, config, rig.clock, background=False, walk=asks_for_a_walk)
    (finding,) = (each for each in findings if each.subject.endswith("set-up"))
    assert re.match(expected, " ".join(finding), re.IGNORECASE)
