"""The ready-made models' gait on real wearers whom they have never seen."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from support import evaluated, shared_material, unmet_aim
from tools.accuracy.gait import behaviour
from tools.accuracy.tasks import recordings

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("data_set", "phase", "contact", "heel_strike_s", "toe_off_s"),
    [("bliss", 0.055, 0.975, 0.02, 0.02), ("bath", 0.035, 0.955, 0.032, 0.03)],
)
def test_it_follows_true_contact(data_set, phase, contact, heel_strike_s, toe_off_s):
    """These bounds are the aims, except for heel strike on bath: that holds today's figure, as a guard."""
    figures = json.loads(evaluated("shank-sagittal", shared_material(f"data/{data_set}/test")))
    assert figures["phase_coverage"] >= 0.95
    assert figures["phase_rmse"] <= phase
    assert figures["contact_accuracy"] >= contact
    assert figures["heel_strike_error_s"] <= heel_strike_s
    assert figures["toe_off_error_s"] <= toe_off_s
    assert max(figures["missed_events"], figures["false_events"]) <= 0.02


@unmet_aim
def test_it_finds_heel_strikes_on_bath_within_30_ms():
    figures = json.loads(evaluated("shank-sagittal", shared_material("data/bath/test")))
    assert figures["heel_strike_error_s"] <= 0.03


def test_evaluate_agrees_with_the_outside_scorer(locomode):
    paths = sorted(shared_material("data/bliss/test/bliss48").iterdir())[:6]
    command = [sys.executable, shared_material("tools/score_gait.py"), "shank-sagittal", *paths]
    outside = json.loads(
        subprocess.check_output(command, env=os.environ | {"PATH": str(Path(sys.executable).parent)})
    )
    figures = json.loads(locomode("evaluate", "shank-sagittal", *paths, "--json")[1])
    assert {name: figures[name] for name in outside} == pytest.approx(outside, abs=2e-4)


@pytest.mark.parametrize("name", ["shank", "thigh"])
def test_it_is_there_on_stairs_and_from_the_first_stride_and_gone_at_rest(name):
    shared_material("data/hugadb/test")
    found = behaviour(name, recordings("hugadb", "test")[::2])
    assert min(found["level"], found["stairs"], found["first stride"], found["one cycle"]) > 0.9
    assert found["still"] < 0.02
    assert found["not rising"] == 0
