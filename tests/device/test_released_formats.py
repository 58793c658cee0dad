import csv
import gzip

import pytest

from locomode_device.config import read_config
from locomode_device.sensors import make_sensor
from locomode_device.slots import Slots
from rig import Rig
from support import FORMAT_1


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
    assert [tuple(report.decision) for report in rig.run().reports[:-1]] == expected
    assert config.outputs == ["-"]
    assert len(list(Slots(rig.home).usable())) == 2
