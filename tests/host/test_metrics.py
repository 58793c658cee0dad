import importlib.util

import numpy as np
import pytest

from locomode_shared.scoring.metrics import MetricsAccumulator
from support import shared_material


def stretches(*parts):
    return np.array([mode for mode, ticks in parts for _ in range(ticks)], object)


def test_figures_on_a_case_worked_out_in_advance():
    tally = MetricsAccumulator()
    truth = stretches(("STAND", 512), ("LW", 512), ("SA", 256), ("OTHER", 128))
    said = stretches(
        ("STAND", 520), ("SD", 8), ("LW", 172), ("SD", 10), ("LW", 570), ("UNKNOWN", 32), ("LW", 96)
    )
    tally.add("a", np.arange(len(truth)) / 128, truth, said)
    steady = {"STAND": 448 - 192, "LW": 960 - 577, "SA": 1216 - 1089}
    total, walking = sum(steady.values()), 1 - 10 / steady["LW"]
    figures = tally.figures()
    assert figures.pop("recall") == {"LW": round(walking, 3), "SA": 0, "STAND": 1}
    assert figures == pytest.approx(
        {
            "accuracy": 1 - (16 + 10 + 256) / (1280 - 192),
            "steady_accuracy": 1 - (10 + steady["SA"]) / total,
            "wrong_while_ok": (10 + steady["SA"]) / total,
            "declined": 0,
            "balanced_accuracy": (1 + walking) / 3,
            "worst_wearer": 1 - (10 + steady["SA"]) / total,
            "wrong_switches_per_min": 60 * 128 / total,
            "median_delay_s": 16 / 128,
            "missed_transitions": 0.5,
            "missed_stretches": 1 / 3,
            "strays_per_transition": 0.5,
            "other_flagged": 0.25,
        },
        abs=1e-4,
    )


@pytest.mark.parametrize("seed", range(20))
def test_figures_agree_with_the_outside_scorer(seed):
    spec = importlib.util.spec_from_file_location("score", shared_material("tools/score.py"))
    spec.loader.exec_module(scorer := importlib.util.module_from_spec(spec))
    random, tally, recordings = np.random.default_rng(seed), MetricsAccumulator(), []
    for wearer in "aab":
        modes = random.choice(["LW", "LW", "SA", "STAND", "SIT", "", "OTHER"], 60)
        truth = np.repeat(modes, random.integers(5, 300, 60))
        noise = np.repeat(random.choice(["", "", "", "SD", "UNKNOWN"], len(truth)), 25)[: len(truth)]
        said = np.where(noise == "", np.roll(truth, random.integers(-20, 40)), noise)
        time_s = np.cumsum(random.choice([0.01, 0.02, 0.3], len(truth), p=[0.9, 0.0995, 0.0005])).round(2)
        recordings.append((wearer, time_s, truth, said))
        tally.add(wearer, time_s, truth.astype(object), said.astype(object))
    assert tally.figures() == scorer.score(recordings)
