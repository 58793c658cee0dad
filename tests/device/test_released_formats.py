import csv
import gzip
import sys

import pytest

from locomode_device import LocomodeError, Recognizer
from locomode_device.home.config import read_config
from locomode_device.home.model_slots import Slots
from locomode_device.home.study import read_study
from locomode_device.sensors import make_sensor
from locomode_shared.recordings.csv_file import read_recording
from locomode_shared.recordings.events import parse_events
from rig import Rig
from support import FORMAT_1, FORMAT_2, predicted


def test_a_board_folder_of_format_1_decides_as_it_did():
    rig = Rig(FORMAT_1 / "board")
    config = read_config(rig.home)
    for place, source in config.sensors.items():
        rig.add(make_sensor(place, source))
    with gzip.open(FORMAT_1 / "decisions.csv.gz", "rt") as file:
        rows = list(csv.DictReader(file))
    expected = [
        (row["mode"], pytest.approx(float(row["confidence"]), abs=2e-3), row["status"]) for row in rows
    ]
    assert [tuple(report.result.decision) for report in rig.run().reports[:-1]] == expected
    assert config.outputs == ["-"]
    assert len(list(Slots(rig.home).usable())) == 2


@pytest.mark.parametrize("kind", ["rnn-plus", "ibpnn", "dts-b", "gmm", "gmm-plus", "forest", "rnn", "ddlmi"])
def test_each_kind_of_format_1_decides_as_it_did(kind):
    if kind in ("rnn", "ddlmi"):
        pytest.importorskip("onnxruntime")
    with gzip.open(FORMAT_1 / "kinds/decisions.csv.gz", "rt") as file:
        cells = [row[kind].split() for row in csv.DictReader(file)]
    said = predicted(read_recording(FORMAT_1 / "kinds/walk.csv.gz"), FORMAT_1 / f"kinds/{kind}.lmw")
    assert [each[:2] for each in said] == [(mode, pytest.approx(float(p), abs=2e-3)) for mode, p in cells]


def test_only_the_networks_need_onnxruntime(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    assert Recognizer.load(FORMAT_1 / "kinds/forest.lmw").modes
    with pytest.raises(LocomodeError, match=r"needs onnxruntime.*pip install"):
        Recognizer.load(FORMAT_1 / "kinds/rnn.lmw")


def test_a_study_and_its_run_file_open():
    assert read_study(FORMAT_2 / "study") == ("P01", ("STAND", "LW"))
    cells = read_recording(FORMAT_2 / "study/run-000001.csv").texts["meta_event"]
    assert (parse_events(cells[0])["model"], parse_events(cells[3])) == (
        "147e1376f9c8",
        {"mark": "caught the toe"},
    )
