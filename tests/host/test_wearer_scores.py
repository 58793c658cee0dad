"""The figures by wearer, and their confidence intervals."""

import json

import numpy as np
import pytest

from locomode_shared.recordings.csv_file import write_recording
from support import SHANK_MODEL, WALK, part_of_walk


def write_study(folder, wrong_rows):
    """Each wearer has two days. In the second, the first rows of the walk are labelled as stairs."""
    for number, rows in enumerate(wrong_rows, 1):
        for day in (1, 2):
            labels = WALK.labels.copy()
            labels[300 : 300 + rows * (day == 2)] = "SA"
            (path := folder / f"P0{number}/day{day}/walk.csv").parent.mkdir(parents=True)
            write_recording(part_of_walk(path, slice(None), labels=labels))
    return folder


def test_each_wearers_figures_are_those_of_that_wearer_alone(locomode, tmp_path):
    study = write_study(tmp_path / "study", [0, 200, 400])
    _, shown, said = locomode("evaluate", "shank", study, "--json")
    figures = json.loads(shown)
    assert "wearers, by their folders: P01, P02, P03" in said
    for name, own in figures["by_wearer"].items():
        alone = json.loads(locomode("evaluate", "shank", study / name, "--json")[1])
        assert (alone.pop("by_wearer"), alone.pop("confidence_intervals")) == ({name: own}, {})
        assert alone == own
    assert sum(sum(row.values()) for row in figures["confusion"].values()) == figures["counts"]["scored_rows"]
    assert figures["steady_rows"]["SA"] == pytest.approx(400, abs=4)
    assert figures["transitions"]["STAND"]["SA"] == {
        "count": 2,
        "missed": 2,
        "missed_share": 1,
        "median_delay_s": None,
    }
    assert figures["transitions"]["LW"]["STAND"]["count"] == 6


def test_an_interval_is_the_bootstrap_over_wearers(locomode, tmp_path):
    study = write_study(tmp_path / "study", [0, 0, 0, 150, 200, 250, 300, 400])
    figures = json.loads(locomode("evaluate", SHANK_MODEL, study, "--json")[1])
    shares, rows = np.array(
        [[own["accuracy"], own["counts"]["scored_rows"]] for own in figures["by_wearer"].values()]
    ).T
    draws = np.random.default_rng(1).integers(8, size=(20_000, 8))
    expected = np.quantile((shares * rows)[draws].sum(axis=1) / rows[draws].sum(axis=1), [0.025, 0.975])
    intervals = figures["confidence_intervals"]
    assert intervals["accuracy"] == pytest.approx(expected, abs=0.006)
    assert intervals["accuracy"][1] - intervals["accuracy"][0] > 0.05
    assert intervals["confusion_shares"]["SA"]["LW"][0] > 0.5
    assert intervals["transitions"]["STAND"]["SA"] == {"missed_share": [1, 1]}
    assert "worst_wearer" not in intervals


def test_compare_keeps_all_days_of_a_wearer_in_one_fold(locomode, tmp_path):
    study = write_study(tmp_path / "study", [0, 0])
    _, shown, said = locomode(
        "compare", study, "--models", "ibpnn", "--sensors", "right_shank", "--epochs", 1
    )
    assert "in 2 folds: P01, P02" in shown + said
