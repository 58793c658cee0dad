import csv
import dataclasses
import io
import json
import subprocess
import sys

import numpy as np
import pytest

from locomode_device import Recognizer
from locomode_device.recognition.model_loader import load_model
from locomode_host.flashing.firmware import build_firmware
from locomode_shared.channels import imu_channels
from locomode_shared.models.ready_made import NAMES
from locomode_shared.recordings.csv_file import read_recording, write_recording
from rig import Rig
from support import ROOT, SHANK_MODEL, WALK, WALK_FILE, changes, misjudged_walk, shared_material


def only(place, path):
    recording = dataclasses.replace(
        WALK, path=path, columns={name: WALK.columns[name] for name in imu_channels(place)}
    )
    write_recording(recording)
    return recording


@pytest.mark.parametrize("name", NAMES)
def test_each_loads_by_name_and_its_card_is_its_own(name):
    loaded, card = load_model(ROOT / f"models/{name}.lmw"), (ROOT / f"models/{name}.md").read_text()
    assert Recognizer.load(name).channels == loaded.model.channels
    assert not loaded.model.simulated
    assert all(text in card for text in (loaded.fingerprint, "does not cover", *loaded.model.reported_modes))


def test_a_file_of_that_name_comes_first_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shank").write_bytes(SHANK_MODEL.read_bytes())
    (tmp_path / "legs").mkdir()
    assert (len(Recognizer.load("shank").modes), len(Recognizer.load("legs").channels)) == (2, 24)


def test_shank_serves_a_left_leg_in_every_command(locomode, tmp_path):
    left, board = only("left_shank", tmp_path / "left.csv"), tmp_path / "board"
    assert json.loads(locomode("evaluate", "shank", left.path, "--json")[1])["recall"]["LW"] > 0.8
    board.mkdir()
    (board / "board.toml").write_text('[sensors]\nleft_shank = "replay:../left.csv"')
    assert locomode("flash", "shank", board)[0] == 0
    (rig := Rig(board)).add_replay(left, "left_shank")
    predicted = [
        row["mode"] for row in csv.DictReader(io.StringIO(locomode("predict", "shank", left.path)[1]))
    ]
    assert [report.result.mode for report in rig.run().reports[:-1]] == predicted
    own = misjudged_walk(tmp_path / "own.csv", imu_channels("left_shank"))
    assert locomode("adapt", "shank", own, "-o", tmp_path / "own.lmw")[0] == 0
    assert Recognizer.load(tmp_path / "own.lmw").channels == imu_channels("left_shank")


@pytest.mark.slow
def test_shank_nine_keeps_its_modes_when_adapted_or_trained_further(locomode, tmp_path):
    nine, channels = Recognizer.load("shank-nine").modes, imu_channels("right_shank")
    own, output = misjudged_walk(tmp_path / "own.csv", channels), tmp_path / "own.lmw"
    assert "adapted from" in locomode("adapt", "shank-nine", own, "-o", output)[1]
    assert Recognizer.load(output).modes == nine
    train = ("train", "--from", "shank-nine", "--epochs", "1", "-o", output)
    assert locomode(*train, own, "--imu-height", "0.08")[0] == 0
    assert Recognizer.load(output).modes == nine
    assert load_model(output).model.stages["strides"]["usual_lever_m"] == 0.08
    assert (
        "leave it out"
        in locomode(
            "train", "--no-score", WALK_FILE, "--sensors", "right_thigh", "--imu-height", "0.1", "-o", output
        )[2]
    )
    ramp = dataclasses.replace(read_recording(own), path=tmp_path / "ramp.csv")
    ramp.labels[ramp.labels == "LW"] = "RA"
    write_recording(ramp)
    assert "strides no longer decide" in locomode(*train, ramp.path)[2]


def test_a_board_that_knows_five_modes_gets_nine_only_on_request(locomode, tmp_path):
    assert locomode("flash", "shank", tmp_path / "board")[0] == 0
    assert "--allow-new-modes" in locomode("flash", "shank-nine", tmp_path / "board")[2]


def test_shank_nine_is_right_on_the_label_lw_once_the_speeds_are_merged(locomode, tmp_path):
    _, printed, warned = locomode("evaluate", "shank-nine", WALK_FILE, "--json")
    assert (json.loads(printed)["recall"]["LW"], "--merge-speeds" in warned) == (0, True)
    flags = "--json", "--merge-speeds", "--report", tmp_path / "report.html"
    _, printed, warned = locomode("evaluate", "shank-nine", WALK_FILE, *flags)
    assert json.loads(printed)["recall"]["LW"] > 0.3
    assert "no mode" not in warned


def test_the_firmware_carries_them(tmp_path):
    (tmp_path / "firmware").write_bytes(build_firmware())
    subprocess.run([sys.executable, "firmware", "install", "thigh"], cwd=tmp_path, check=True)
    assert (tmp_path / "current.lmw").read_bytes() == (ROOT / "models/thigh.lmw").read_bytes()


def test_shank_reads_another_laboratorys_xsens_walk(locomode, tmp_path):
    export, path = shared_material("exports/xsens_walk_shank_120hz.txt"), tmp_path / "walk.csv"
    assert locomode("convert", export, "-o", path, "--place", "right_shank", "--axes", "auto")[0] == 0
    modes = [row["mode"] for row in csv.DictReader(io.StringIO(locomode("predict", "shank", path)[1]))]
    walk = read_recording(path)
    swinging = walk.columns["right_shank_gyro_y"] < -2
    swings = np.rint(100 * walk.time_s[1:][swinging[1:] & ~swinging[:-1]]).astype(int)
    assert changes(modes[: swings[0] - 100]) == ["UNKNOWN", "STAND"]
    assert set(modes[swings[2] :]) == {"LW"}
