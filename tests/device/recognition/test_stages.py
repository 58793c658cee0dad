"""A model file names its stages, and holds their parameters."""

import csv
import dataclasses
import gzip
import inspect
import re
from pathlib import Path

import pytest

from locomode_device import LocomodeError, Recognizer
from locomode_device.recognition.chain import STAGES, all_parameters
from locomode_device.recognition.model_loader import load_model
from locomode_shared.models.model_file import encode_model
from support import FORMAT_1, FORMAT_2, WALK, results

MODEL = load_model(FORMAT_2 / "gait.lmw").model
SOURCES = ("Data sheets", "Cross-validation", "Fitted", "Estimate")


def said_by(model):
    return list(results(Recognizer(load_model(Path("changed"), encode_model(model)).model), WALK))


def test_a_file_that_lacks_a_parameter_keeps_its_released_value():
    """If this fails, a default has changed. Give the new value to new models in the trainer instead."""
    assert all_parameters(load_model(FORMAT_1 / "gait.lmw").model) == all_parameters(MODEL)


def test_both_formats_of_one_model_say_the_same():
    assert said_by(MODEL) == list(results(Recognizer.load(FORMAT_1 / "gait.lmw"), WALK))


def test_a_model_with_the_path_and_the_rules_for_landings_says_what_it_said():
    with gzip.open(FORMAT_2 / "landings.csv.gz", "rt") as file:
        expected = [(row["mode"], row["status"], row["contact"]) for row in csv.DictReader(file)]
    said = results(Recognizer.load(FORMAT_2 / "landings.lmw"), WALK)
    contacts = {None: "", True: "1", False: "0"}
    assert [(each.mode, each.status, contacts[each.contact]) for each in said] == expected


@pytest.mark.parametrize(
    ("stage", "parameters"),
    [
        ("health", {"max_angular_rate": 1}),
        ("setup", {"gravity_at_rest": [2, 3], "score_for_verdict": 1}),
        ("gait", {"gain": 0.05}),
        ("hysteresis", {"trust": 0.5}),
        ("gait_gate", {"last_stance_ticks": 0}),
    ],
)
def test_a_stored_parameter_is_the_one_in_force(stage, parameters):
    assert said_by(MODEL.with_stage(stage, **parameters)) != said_by(MODEL)


@pytest.mark.parametrize("stage", STAGES)
def test_each_parameter_says_where_it_came_from(stage):
    source = ""
    for line in inspect.getsource(type(stage.defaults)).splitlines():
        if match := re.match(rf"    # ({'|'.join(SOURCES)})\b", line):
            source = match[1]
        elif re.match(r"    \w+: ", line):
            assert source, line
        elif not line.startswith("    #"):
            source = ""


@pytest.mark.parametrize(
    ("stages", "cause"),
    [
        ({"balance": {}}, "stage 'balance'; upgrade"),
        ({"gait": {"eagerness": 1}}, "parameter 'eagerness'; upgrade"),
        ({"likeliest": {}}, "exactly one filter"),
        ({"gait": {"last_phase": 1.5}}, "bad limits for gait"),
        ({"setup": {"signature_scale": 0}}, "bad set-up limits"),
        ({"setup": {"signatures": [[[1.0]]]}}, "signatures has a bad value"),
        ({"motion": {"rest_ticks": 0.5}}, "rest_ticks has a bad value"),
        ({"health": {"max_held_ticks": -1}}, "max_held_ticks has a bad value"),
        ({"health": {"max_acceleration": float("nan")}}, "max_acceleration has a bad value"),
    ],
)
def test_stages_that_cannot_run_here_are_refused(stages, cause):
    with pytest.raises(LocomodeError, match=cause):
        said_by(dataclasses.replace(MODEL, stages=MODEL.stages | stages))


@pytest.mark.parametrize("value", [0, -1e30, 1e30])
def test_no_value_that_loads_can_stop_the_recognizer(value):
    samples, loaded = WALK.samples(MODEL.channels)[200:600].tolist(), 0
    for stage, parameters in MODEL.stages.items():
        for name in parameters:
            try:
                recognizer = Recognizer(MODEL.with_stage(stage, **{name: value}))
            except (ValueError, TypeError):  # the loader turns these into its message
                continue
            loaded += 1
            for sample in samples:
                assert 0 <= recognizer.step(sample).confidence <= 1
                assert not recognizer.gait or 0 <= recognizer.gait.phase < 1
    assert loaded > 20
