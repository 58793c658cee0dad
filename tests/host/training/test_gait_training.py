import csv
import dataclasses
import io
import json
from pathlib import Path

import numpy as np
import pytest

from locomode_device import Recognizer
from locomode_device.recognition.model_loader import load_model
from locomode_host.scoring.gait_metrics import GaitAccumulator
from locomode_host.simulation import simulate_wearer
from locomode_host.training.gait.builder import gait_network_of
from locomode_host.training.gait.swings import contact_by_rule
from locomode_host.training.gait.targets import gait_targets
from locomode_shared.channels import gait_place, imu_channels, sagittal_channels
from locomode_shared.recordings.csv_file import write_recording
from support import FORMAT_1, WALK, WALK_FILE, part_of_walk

TIME_S = np.arange(1000) / 100
CONTACT = np.float32(np.arange(1000) % 100 < 60)


def with_late_contact(folder, number):
    """A simulated walk whose contact column lies 80 ms after where the ready-made network has it."""
    walk = simulate_wearer(0, number, 40, ["left_shank"], ["STAND", "LW"])
    contact = contact_by_rule(walk.columns["left_shank_gyro_y"], walk.labels == "SIT")
    walk.columns["meta_left_contact"] = np.roll(contact, 8)
    (path := folder / walk.path).parent.mkdir(parents=True)
    write_recording(dataclasses.replace(walk, path=path))
    return path


@pytest.mark.slow
def test_training_learns_from_a_contact_column_and_evaluate_scores_it(locomode, tmp_path):
    *known, unseen = (with_late_contact(tmp_path, number) for number in (1, 2, 3))
    model, report = tmp_path / "leg.lmw", tmp_path / "leg.html"
    assert (
        "true heel strikes"
        in locomode("train", "--no-score", *known, "--from", "shank", "--epochs", 1, "-o", model)[2]
    )
    before, after = (json.loads(locomode("evaluate", each, unseen, "--json")[1]) for each in ("shank", model))
    assert after["heel_strike_error_s"] <= 0.02 < 0.06 <= before["heel_strike_error_s"]
    assert "phase_rmse" in locomode("evaluate", model, unseen, "--report", report)[1]
    assert "reported phase" in report.read_text()


@pytest.mark.parametrize(
    ("flags", "source"),
    [
        (["--sensors=left_thigh"], "thigh"),
        (["--sensors=left_shank,right_thigh,right_shank"], "shank"),
        (["--sensors=right_shank", "--no-gait"], None),
        (["--sensors=right_shank_gyro_y"], None),
    ],
)
def test_without_a_column_a_model_gets_a_ready_made_network(locomode, tmp_path, flags, source):
    said = locomode("train", "--no-score", WALK_FILE, *flags, "--epochs", 1, "-o", tmp_path / "a.lmw")[2]
    assert ("no gait phase" in said) == (not source and "--no-gait" not in flags)
    own = gait_network_of(load_model(tmp_path / "a.lmw").model)
    np.testing.assert_equal(own, source and gait_network_of(load_model(Path(source)).model))


def test_gait_is_for_the_right_leg_and_from_the_shank_if_there_is_one():
    assert gait_place([*imu_channels("left_shank"), *sagittal_channels("right_thigh")]) == "right_thigh"
    assert gait_place([*imu_channels("left_foot"), *imu_channels("left_shank"), "trunk_x"]) == "left_shank"
    assert gait_place([*imu_channels("left_shank"), "right_knee"]) is None


def test_predict_adds_its_columns_only_when_asked(locomode):
    plain, wider = (locomode("predict", "shank", WALK_FILE, *flags)[1] for flags in ([], ["--gait"]))
    assert [row.rsplit(",", 2)[0] for row in wider.splitlines()] == plain.splitlines()
    recognizer = Recognizer.load("shank")
    for row, sample in zip(
        csv.DictReader(io.StringIO(wider)), WALK.samples(recognizer.channels), strict=True
    ):
        recognizer.step(sample)
        gait = recognizer.gait
        assert (row["phase"], row["contact"]) == (
            (f"{gait.phase:.4f}", str(+gait.contact)) if gait else ("", "")
        )
    _, shown, said = locomode("predict", FORMAT_1 / "kinds/rnn-plus.lmw", WALK_FILE, "--gait")
    assert ("gives no gait" in said, shown.count(",,\n")) == (True, len(WALK.time_s))


def test_a_contact_column_of_forces_is_refused(locomode, tmp_path):
    recording = part_of_walk(tmp_path / "walk.csv", slice(None))
    recording.columns["meta_right_contact"] = np.full(len(WALK.time_s), 612, np.float32)
    write_recording(recording)
    status, _, said = locomode("evaluate", "shank", recording.path)
    assert (status, "has 612 in meta_right_contact" in said) == (1, True)


def test_the_targets_rise_evenly_and_end_after_a_stop():
    targets = gait_targets(np.concatenate([np.ones(400), CONTACT[:500], np.ones(400)]).astype(np.float32))
    assert targets.phase[500:900] == pytest.approx(np.arange(400) % 100 / 100)
    assert targets.stride_s[700] == 1
    np.testing.assert_equal(targets.stepping[[300, 430, 470, 950, 985, 1100]], [0, np.nan, 1, 1, np.nan, 0])


def test_the_figures_of_a_late_and_patchy_answer():
    phase, contact = (TIME_S - 0.03 + 1e-9) % 1, np.roll(CONTACT, 3).astype(float)
    phase[500:600] = contact[500:600] = np.nan
    contact[720:725] = 0
    (scores := GaitAccumulator()).add(TIME_S, CONTACT.astype(float), phase, contact)
    assert scores.figures() == pytest.approx(
        {
            "phase_coverage": 675 / 775,
            "phase_rmse": 0.03,
            "contact_accuracy": 1 - (100 + 5 + 15 * 3) / 875,
            "heel_strike_error_s": 0.03,
            "toe_off_error_s": 0.03,
            "missed_events": 2 / 17,
            "false_events": 2 / 17,
        },
        abs=1e-4,
    )
