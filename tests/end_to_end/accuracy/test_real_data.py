import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from locomode_host.cli import main
from locomode_shared.scoring.landing_metrics import MEANINGS as LANDINGS
from support import DETAILS, evaluated, shared_material, unmet_aim

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    data, path = shared_material("data/hugadb/train"), tmp_path_factory.mktemp("shank") / "leg.lmw"
    assert main(["train", "--no-score", str(data), "--sensors", "right_shank", "-o", str(path)]) == 0
    return path


def test_the_shank_model_gets_no_worse_on_unseen_wearers(model):
    """These bounds are a guard. They leave room, since the weights differ from one processor to another."""
    data, scorer = shared_material("data/hugadb"), shared_material("tools/score.py")
    assert model.stat().st_size < 150_000
    figures = json.loads(evaluated(model, data / "test"))
    environment = os.environ | {"PATH": str(Path(sys.executable).parent)}
    outside = subprocess.check_output([sys.executable, scorer, model, data / "test"], env=environment)
    assert figures.pop("calibration_error") < 0.05
    apart = figures.pop("with_sit_apart")
    assert {name: figures[name] for name in figures.keys() - {*LANDINGS, *DETAILS}} == json.loads(outside)
    assert figures["other_flagged"] >= 0.9
    assert apart["steady_accuracy"] >= 0.945
    assert apart["balanced_accuracy"] >= 0.91
    assert apart["wrong_while_ok"] <= 0.055
    assert figures["wrong_switches_per_min"] <= 2.5
    assert figures["median_delay_s"] <= 0.35  # holding the mode under load adds to it
    assert figures["missed_transitions"] <= 0.04
    assert figures["strays_per_transition"] <= 0.15


@unmet_aim
def test_the_shank_model_follows_a_change_within_220_ms(model):
    assert json.loads(evaluated(model, shared_material("data/hugadb/test")))["median_delay_s"] <= 0.22
