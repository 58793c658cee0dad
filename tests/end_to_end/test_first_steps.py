"""Whole models on a simulated leg: what they send when it does not step, and their training and scores."""

import dataclasses
import json

import numpy as np
import pytest

import oscillations
from locomode_device import Recognizer
from locomode_device.learning.data.landings import landing_targets
from locomode_device.learning.data.training_set import Clip
from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.route import Bout
from locomode_shared.recordings.csv_file import write_recording
from support import WALK_FILE, WINDOW, runs


def sent(name, samples):
    recognizer = Recognizer.load(name)
    return [(recognizer.step(sample).mode, recognizer.gait) for sample in samples][WINDOW:]


@pytest.mark.parametrize("name", ["shank", "thigh"])
@pytest.mark.parametrize(
    "added",
    [
        pytest.param(0 * oscillations.still(6), id="very still"),
        pytest.param(oscillations.tremor(6, 3.5, 3), id="slow tremor"),
        pytest.param(oscillations.tremor(6, 7, 2), id="quick tremor"),
        pytest.param(oscillations.tremor(6, 4.5, 0.5, bounce=3), id="bouncing heel"),
        pytest.param(oscillations.vibration(6, 43, 6), id="motor"),
    ],
)
def test_a_leg_that_does_not_step_stands_from_power_on(name, added):
    assert set(sent(name, oscillations.still(6) + added)) == {("STAND", None)}


@pytest.mark.parametrize(("hz", "degrees"), [(0.6, 35), (1.0, 20), (1.5, 20)])
def test_a_shank_that_dangles_from_a_seat_does_not_walk(hz, degrees):
    modes = {mode for mode, _ in sent("shank", oscillations.pendulum(8, hz, degrees, 0.25, 0.1))}
    assert modes <= {"STAND", "UNKNOWN"}


def test_a_swing_is_asked_for_the_ground_that_it_lands_on():
    rate = np.tile(np.repeat([1.0, -3.0], [60, 40]), 5)  # swings from 60 to 100, from 160 to 200, and so on
    labels = np.repeat([0, 1, 0], [130, 200, 170]).astype(np.int16)
    clip = Clip(rate[:, None].astype(np.float32), np.arange(1, 501), labels, "")
    targets, weights = landing_targets(clip, 0, ["LW", "SA"], lead=10)
    assert runs(targets) == [(0, 170), (1, 200), (0, 130)]
    assert weights[[150, 200, 300, 400]].tolist() == [1, 4, 2, 4]


@pytest.mark.parametrize(("flags", "switching"), [([], "only in swing"), (["--no-hold"], "also under load")])
def test_a_new_model_holds_its_mode_unless_told_not_to(locomode, tmp_path, flags, switching):
    locomode(
        "train",
        "--no-score",
        WALK_FILE,
        "--sensors=right_shank",
        "--epochs=1",
        "-o",
        tmp_path / "m.lmw",
        *flags,
    )
    assert switching in locomode("inspect", tmp_path / "m.lmw")[1]


def test_a_shank_is_also_scored_with_sit_apart(locomode, tmp_path):
    route = [Bout(mode, mode, 5) for mode in ("SIT", "STAND")]
    wearer = simulate_wearer(0, 0, 10, ["right_shank", "right_thigh"], route=route)
    write_recording(wearer := dataclasses.replace(wearer, path=tmp_path / "a.csv"))
    figures = json.loads(locomode("evaluate", "shank", wearer.path, "--json")[1])
    assert figures["wrong_while_ok"] > 0.3  # seated from the start, which a shank cannot see
    assert figures["with_sit_apart"]["recall"] == {"STAND": 1}
    assert "wrong_while_ok, SIT apart" in locomode("evaluate", "shank", wearer.path)[1]
    assert "with_sit_apart" not in locomode("evaluate", "thigh", wearer.path, "--json")[1]
