"""The ready-made weights on real wearers whom they have never seen. `make accuracy` gives all the figures."""

import functools
import json
import subprocess
import sys
from pathlib import Path

import pytest

from locomode_device.recognition.model_loader import load_model
from locomode_host.recordings.fast_reader import open_recording
from locomode_host.scoring.evaluation import Evaluation
from locomode_host.scoring.playback import play
from locomode_shared.recordings.folders import find_recordings
from support import shared_material, unmet_aim

pytestmark = pytest.mark.slow


@functools.cache
def unseen(data_set):
    return list(map(open_recording, find_recordings([shared_material(f"data/{data_set}/test")])))


@functools.cache
def scored(name, data_set):
    """The figures, and the share of standing that is taken for sitting."""
    evaluation = Evaluation(load_model(Path(name)).model)
    for recording in unseen(data_set):
        evaluation.add(recording)
    standing = {said: rows for (true, said), rows in evaluation.metrics.confusion.items() if true == "STAND"}
    return evaluation.figures(), standing.get("SIT", 0) / max(sum(standing.values()), 1)


@pytest.mark.parametrize(
    ("name", "data_set", "most_wrong"),
    [
        ("shank", "stroke", 0.01),
        ("shank", "elderly", 0.01),
        ("shank", "hugadb", 0.035),
        ("shank-sagittal", "stroke", 0.01),
        ("shank-sagittal", "elderly", 0.01),
        ("shank-sagittal", "bliss", 0.02),
        ("thigh", "elderly", 0.01),
        ("thigh", "hugadb", 0.027),
        ("legs", "elderly", 0.01),
        ("legs", "hugadb", 0.02),
    ],
)
def test_it_is_rarely_wrong_and_still_answers(name, data_set, most_wrong):
    """These bounds are the aims."""
    figures, standing_as_sitting = scored(name, data_set)
    assert figures["wrong_while_ok"] <= most_wrong
    for mode in figures["recall"].keys() & {"LW", "SA", "SD"}:
        assert figures["recall"][mode] >= (0.9 if data_set == "hugadb" else 0.95)
    assert figures["recall"].get("STAND", 1) >= 0.7
    assert standing_as_sitting <= 0.03


def test_shank_gets_no_worse_in_the_laboratory_that_it_never_saw():
    """These bounds hold today's figures, as a guard. The unmet aims are in the tests below."""
    figures, standing_as_sitting = scored("shank", "ncsu")
    assert figures["wrong_while_ok"] <= 0.025
    assert figures["recall"]["STAND"] >= 0.67
    assert min(share for mode, share in figures["recall"].items() if mode != "STAND") >= 0.945
    assert standing_as_sitting <= 0.031


@unmet_aim
def test_shank_is_rarely_wrong_in_that_laboratory():
    assert scored("shank", "ncsu")[0]["wrong_while_ok"] <= 0.015


@unmet_aim
@pytest.mark.parametrize(("mode", "aim"), [("STAND", 0.7), ("SD", 0.95)])
def test_shank_still_answers_in_that_laboratory(mode, aim):
    assert scored("shank", "ncsu")[0]["recall"][mode] >= aim


def test_exercise_is_no_gait():
    model = load_model(Path("thigh")).model
    for recording in unseen("gym"):
        assert (play(model, recording).reported == "UNKNOWN").mean() > 0.9


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ("back-to-front", "back to front"),
        ("on-the-side", "side of the leg"),
        ("on-the-thigh", "on the thigh"),
        ("two-dead-gyro-axes", "gyro_x and gyro_y dead"),
        ("gyro-in-radians-twice", "times too small"),
        ("gyro-range-8-times-off", "times too small"),
    ],
)
def test_inspect_and_evaluate_name_a_wrong_set_up(locomode, tmp_path, mistake, cause):
    walk, path = max(unseen("hugadb"), key=lambda each: (each.labels == "LW").sum()), tmp_path / "walk.csv"
    subprocess.run([sys.executable, shared_material("tools/spoil.py"), mistake, walk.path, path], check=True)
    assert cause in locomode("inspect", path)[1]
    _, shown, said = locomode("evaluate", "shank", path, "--json")
    assert cause in said
    assert json.loads(shown)["declined"] > 0.8
