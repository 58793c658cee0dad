"""Strides in `evaluate`, `predict`, `inspect` and the notebook functions, on simulated walks."""

import dataclasses
import io
import json

import numpy as np
import pandas as pd
import pytest

import locomode as api
from locomode_host.scoring.stride_metrics import STRIDE_FIGURES, StrideAccumulator
from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.route import Bout
from locomode_shared.recordings.csv_file import write_recording
from support import WALK_FILE

NAN = np.nan
WALK = simulate_wearer(0, 1, 10, ["right_shank"], route=[Bout("MLW", "MLW", 10)], strides=True)
COLUMNS = {"time_s": WALK.time_s, **WALK.columns}


def test_errors_count_where_there_is_an_estimate_and_coverage_where_there_is_a_truth():
    scores = StrideAccumulator()
    estimates = {"speed_m_s": np.array([NAN, 1.1, 0.7, 5]), "slope_deg": np.array([NAN, 2, -4, 9])}
    scores.add({}, estimates)
    assert scores.figures() == {}
    scores.add({"speed_m_s": np.array([1, 1, 1, NAN])}, estimates)
    assert scores.figures() == {"speed_error_m_s": 0.2, "slope_error_deg": None, "stride_coverage": 0.6667}
    scores.add({"slope_deg": np.array([NAN, 0, 0, NAN])}, estimates)
    assert scores.figures() == {"speed_error_m_s": 0.2, "slope_error_deg": 3, "stride_coverage": 0.8}


@pytest.mark.parametrize("labels", [WALK.labels, None], ids=["labelled", "unlabelled"])
def test_evaluate_scores_what_predict_gives_in_text_json_and_the_report(locomode, tmp_path, labels):
    write_recording(dataclasses.replace(WALK, path=(path := tmp_path / "walk.csv"), labels=labels))
    figures = json.loads(locomode("evaluate", "shank", path, "--json")[1])
    errors = np.abs(api.predict("shank", path, strides=True)["speed_m_s"] - COLUMNS["meta_speed_m_s"])
    assert figures["speed_error_m_s"] == pytest.approx(np.nanmean(errors), abs=1e-4)
    assert figures["stride_coverage"] > 0.5
    assert ("accuracy" in figures) == (labels is not None)
    lines = locomode("evaluate", "shank", path, "--report", tmp_path / "a.html")[1].splitlines()
    page = (tmp_path / "a.html").read_text()
    for name, value, _ in STRIDE_FIGURES.rows(figures):
        assert [name, value] in [line.split()[:2] for line in lines]
        assert f">{name}<" in page
        assert f">{value}<" in page


def test_there_are_no_stride_figures_without_a_truth():
    assert not STRIDE_FIGURES.keys() & api.evaluate("shank", WALK_FILE).keys()


@pytest.mark.parametrize(("column", "value"), [("meta_speed_m_s", -1), ("meta_slope_deg", np.inf)])
def test_an_impossible_truth_is_refused(column, value):
    with pytest.raises(api.LocomodeError, match=f"has {value} in {column} at 0 s"):
        api.evaluate("shank", COLUMNS | {column: np.full(len(WALK.time_s), value)})


def test_the_notebook_gets_the_commands_columns(locomode):
    printed = pd.read_csv(io.StringIO(locomode("predict", "shank", WALK_FILE, "--strides")[1]))
    assert list(printed)[4:] == ["speed_m_s", "slope_deg", "stride_length_m", "stride_rise_m"]
    columns = pd.DataFrame(api.predict("shank", WALK_FILE, strides=True))
    pd.testing.assert_frame_equal(columns, printed, check_dtype=False, atol=6e-3)
    assert columns["speed_m_s"].notna().any()


def test_a_model_without_strides_says_so(locomode):
    assert "speed, slope" in locomode("inspect", "shank")[1]
    assert "speed, slope" not in locomode("inspect", "thigh")[1]
    _, shown, said = locomode("predict", "thigh", WALK_FILE, "--strides")
    assert "gives no strides" in said
    assert all(row.endswith(",,,,") for row in shown.splitlines()[1:])
