"""The ready-made weights on real wearers whom they have never seen. `make accuracy` gives all the figures."""

import functools
import json
import subprocess
import sys

import pytest

from locomode_host.recordings.fast_reader import open_recording
from locomode_host.scoring.evaluation import Evaluation
from locomode_host.scoring.playback import play
from locomode_shared.recordings.folders import find_recordings
from support import shared_material, unmet_aim
from tools.accuracy import landings
from tools.accuracy.laboratories import ready_made

pytestmark = pytest.mark.slow


@functools.cache
def unseen(data_set):
    return list(map(open_recording, find_recordings([shared_material(f"data/{data_set}/test")])))


@functools.cache
def scored(name, data_set):
    """The figures, and the share of standing that is taken for sitting."""
    evaluation = Evaluation(ready_made(name))
    for recording in unseen(data_set):
        evaluation.add(recording)
    standing = {said: rows for (true, said), rows in evaluation.metrics.confusion.items() if true == "STAND"}
    return evaluation.figures(), standing.get("SIT", 0) / max(sum(standing.values()), 1)


# The share of wrong rows, with SIT apart for a shank: the aim, and today's figure where that is above it.
WRONG = {
    ("shank", "stroke"): (0.0035, 0.005),
    ("shank", "elderly"): (0.007, None),
    ("shank", "hugadb"): (0.03, 0.036),
    ("shank", "ncsu"): (0.015, 0.017),
    ("shank", "sfu"): (0.01, 0.013),
    ("shank", "exoboot"): (0.01, None),
    ("shank-sagittal", "stroke"): (0.01, None),
    ("shank-sagittal", "elderly"): (0.01, None),
    ("shank-sagittal", "bliss"): (0.02, None),
    ("thigh", "elderly"): (0.01, 0.016),
    ("thigh", "hugadb"): (0.027, 0.033),
    ("legs", "elderly"): (0.01, None),
    ("legs", "hugadb"): (0.02, 0.03),
}
# The same for the landings of `shank`.
LANDINGS = {
    ("first_stair_up", "hugadb"): (0.9, None),
    ("first_stair_up", "ncsu"): (0.8, 0.71),
    ("first_stair_down", "hugadb"): (0.87, 0.8),
    ("first_stair_down", "ncsu"): (0.7, 0.58),
    ("first_step", "hugadb"): (0.8, None),
    ("first_step", "ncsu"): (0.8, None),
    ("first_step_as_stairs", "hugadb"): (0.12, None),
    ("first_step_as_stairs", "ncsu"): (0.1, 0.18),
    ("stairs_from_rest", "hugadb"): (0.9, None),
    ("back_on_level", "hugadb"): (0.97, None),
    ("back_on_level", "ncsu"): (0.94, 0.93),
    ("phantom_stairs", "hugadb"): (0.003, 0.005),
    ("phantom_stairs", "ncsu"): (0.008, 0.013),
    ("switches_under_load", "hugadb"): (0.02, None),
    ("switches_under_load", "ncsu"): (0.03, None),
}
LOWER_IS_BETTER = ("first_step_as_stairs", "phantom_stairs", "switches_under_load")


def aims_and_guards(bounds):
    """An aim that is not met is expected to fail, and today's figure then guards against a worse one."""
    for key, (aim, today) in bounds.items():
        yield pytest.param(*key, aim, marks=[unmet_aim] if today else [])
        if today:
            yield *key, today


@pytest.mark.parametrize(("name", "data_set", "most_wrong"), list(aims_and_guards(WRONG)))
def test_it_is_rarely_wrong(name, data_set, most_wrong):
    figures, _ = scored(name, data_set)
    assert figures.get("with_sit_apart", figures)["wrong_while_ok"] <= most_wrong


@pytest.mark.parametrize(("name", "data_set"), WRONG)
def test_it_still_answers(name, data_set):
    figures, standing_as_sitting = scored(name, data_set)
    for mode in figures["recall"].keys() & {"LW", "SA", "SD", "STAND"}:
        assert figures["recall"][mode] >= (0.95 if mode in ("LW", "SA") else 0.88 if mode == "SD" else 0.9)
    assert standing_as_sitting <= 0.01


@pytest.mark.parametrize("least", [0.6, pytest.param(0.7, marks=unmet_aim)])
def test_shank_finds_sitting_in_its_own_laboratory(least):
    assert scored("shank", "hugadb")[0]["recall"]["SIT"] >= least


@pytest.mark.parametrize(("figure", "data_set", "bound"), list(aims_and_guards(LANDINGS)))
def test_shank_is_right_as_the_foot_lands(figure, data_set, bound):
    share, _ = scored("shank", data_set)[0][figure]
    assert share <= bound if figure in LOWER_IS_BETTER else share >= bound


@pytest.mark.parametrize("disturbance", landings.DISTURBANCES)
def test_a_leg_that_only_shakes_stands(disturbance):
    shared_material("data/sfu/test")
    shares = landings.sent(ready_made("shank"), landings.disturbed(disturbance), landings.DISTURBED_FROM_S)
    assert (shares["STAND"], shares["phase"]) == (1, 0)


def test_a_stumble_is_rarely_a_descent():
    shared_material("data/stumbles/test")
    assert landings.sent(ready_made("shank"), landings.stumbles(), 1.5)["SD"] < 0.01


def test_exercise_is_no_gait():
    model = ready_made("thigh")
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
