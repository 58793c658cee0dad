"""The figures for landings, on a made-up walk and against the outside scorer."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from locomode_device.recognition.model_loader import load_model
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.landing_metrics import LandingAccumulator
from support import WALK_FILE, shared_material

SHANK = load_model(Path("shank")).model
# Each second has a swing from 0.2 to 0.6 s, except while the wearer stands.
LABELS = ["STAND"] * 3 + ["MLW"] * 4 + ["SA"] * 3 + ["LW"] * 3


def figures(late_ticks, side="right"):
    """For a model that reports each label this long after the start of the label's second."""
    time_s, labels = np.arange(100 * len(LABELS)) / 100, np.repeat(np.array(LABELS, object), 100)
    rate = np.where((labels != "STAND") & (abs(time_s % 1 - 0.395) < 0.2), -3, 0.5).astype(np.float32)
    recording = Recording(Path("walk.csv"), time_s, {f"{side}_shank_gyro_y": rate}, labels)
    scores, model = (
        LandingAccumulator(),
        SHANK.for_channels([name.replace("right", side) for name in SHANK.channels]),
    )
    scores.add(recording, model.channels, np.roll(labels, late_ticks))
    return scores.figures()


@pytest.mark.parametrize("side", ["right", "left"])
def test_a_mode_that_comes_early_in_the_swing_is_right(side):
    assert figures(30, side) == {
        "first_stair_up": [1, 1],
        "back_on_level": [1, 1],
        "first_step": [1, 1],
        "first_step_as_stairs": [0, 1],
        "steady_landings": [1, 1],
        "phantom_stairs": [0, 1],
        "switches_under_load": [0, 2],
    }


def test_a_mode_that_comes_at_the_landing_is_wrong_and_a_later_one_is_under_load():
    at_landing, in_stance = figures(55), figures(90)
    assert [at_landing[name][0] for name in ("first_step", "first_stair_up", "switches_under_load")] == [
        0
    ] * 3
    assert in_stance["switches_under_load"] == [1, 2]


def test_evaluate_shows_them_in_the_terminal_and_the_report(locomode, tmp_path):
    printed = locomode("evaluate", "shank", WALK_FILE, "--report", tmp_path / "a.html")[1]
    assert "landings within one mode" in printed
    assert "landings within one mode" in (tmp_path / "a.html").read_text()


def test_evaluate_agrees_with_the_outside_scorer(locomode):
    paths = sorted(shared_material("data/hugadb/test").glob("*/*.gz"))[::9]
    command = [sys.executable, shared_material("tools/score_landings.py"), "shank", *paths]
    outside = json.loads(
        subprocess.check_output(command, env=os.environ | {"PATH": str(Path(sys.executable).parent)})
    )
    own = json.loads(locomode("evaluate", "shank", *paths, "--json")[1])
    assert len(outside) >= 6
    assert {name: own[name] for name in outside} == outside
