import re
from xml.etree import ElementTree

import numpy as np
import pytest

from locomode_shared.recordings.csv_file import write_recording
from support import SHANK_MODEL, WALK, WALK_FILE, part_of_walk


def rows_of(out):
    return dict(re.split(r"  +", line, maxsplit=1) for line in out.splitlines() if line)


@pytest.fixture
def wearers(tmp_path):
    for name in ("ann", "$bo_b$"):
        (tmp_path / "wearers" / name).mkdir(parents=True)
    labels = np.repeat(["STAND", "LW"], [300, 601]).astype(object)
    write_recording(part_of_walk(tmp_path / "wearers/ann/a.csv", slice(901), labels=labels))
    flawed = part_of_walk(tmp_path / "wearers/$bo_b$/a.csv", np.r_[0:200:2, 300:1000:2], labels=None)
    np.clip(rate := flawed.columns["right_shank_gyro_y"], -2.2, 2.2, out=rate)
    write_recording(flawed)
    return tmp_path / "wearers", (np.abs(rate) == np.float32(2.2)).sum()


def test_wearers_minutes_rates_gaps_and_clipping_are_shown(locomode, wearers):
    folder, saturated = wearers
    status, out, _ = locomode("inspect", folder)
    rows = rows_of(out)
    assert (status, rows["wearers"]) == (0, "$bo_b$, ann")
    assert rows["minutes"] == "STAND 0.05, LW 0.10, unlabelled 0.15"
    assert "1,351 rows at 50.0 to 100.0 Hz" in rows["length"]
    assert "the longest lasts 1.02 s, from 1.98 s" in rows["gaps"]
    assert rows["clipping"] == f"right_shank_gyro in {saturated / 1351:.2%} of rows"
    assert rows["ann"].split() == ["1", "100.0", "0", "0.1", "0.1", "-"]


def test_a_clean_recording_has_nothing_amiss(locomode):
    _, out, err = locomode("inspect", WALK_FILE)
    assert (rows_of(out)["gaps"], rows_of(out)["clipping"], err) == ("none", "none", "")
    assert f"{len(WALK.time_s):,} rows" in out


def test_one_bad_file_does_not_hide_the_others(locomode, wearers):
    (wearers[0] / "ann/b.csv").write_text("time_s,trunk_a\n1,0\n0,0\n")
    status, out, err = locomode("inspect", wearers[0])
    assert (status, "ann" in out, "b.csv, line 3: time runs backwards" in err) == (1, True, True)


def test_the_plot_has_labels_and_decisions_and_names_stay_text(locomode, wearers, tmp_path):
    assert locomode("inspect", wearers[0], "--plot", tmp_path / "a.svg", "--model", SHANK_MODEL)[0] == 0
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()}
    assert texts >= {"$bo_b$", "ann", "label", "decision", "LW"}
