"""`fetch` from a home folder on this machine. `test_flash_over_ssh.py` has a real connection."""

import pytest

from locomode_device import LocomodeError
from locomode_host.flashing.fetching import _place_for


@pytest.fixture
def runs(home):
    (home / "board.toml").write_text('record = "log"\n')
    (folder := home / "log").mkdir()
    (folder / "run-000001.csv").write_text("time_s,a\n0,1\n")
    (folder / "run-000002.csv").write_text("time_s,a\n5,1\n6,")
    return folder


def contents(folder):
    return {path.name: path.read_text() for path in folder.glob("*.csv")}


def test_a_growing_file_comes_in_whole_lines_and_is_brought_up_to_date(locomode, runs, tmp_path):
    fetch = ("fetch", runs.parent, "-o", laptop := tmp_path / "P01/day1")
    assert "fetched 2 of the board's 2" in locomode(*fetch)[1]
    assert contents(laptop)["run-000002.csv"] == "time_s,a\n5,1\n"
    (runs / "run-000002.csv").write_text("time_s,a\n5,1\n6,2\n")
    assert "fetched 1 of the board's 2" in locomode(*fetch)[1]
    assert contents(laptop) == contents(runs)


def test_a_file_that_was_labelled_on_the_laptop_is_never_replaced(locomode, runs, tmp_path):
    locomode(*(fetch := ("fetch", runs.parent, "-o", laptop := tmp_path / "laptop")))
    for path in laptop.glob("*.csv"):
        path.write_text("labelled")
    assert "fetched 0 of the board's 2" in locomode(*fetch)[1]
    (runs / "run-000002.csv").write_text(longer := "time_s,a\n5,1\n6,2\n")
    locomode(*fetch)
    assert contents(laptop) == {
        "run-000001.csv": "labelled",
        "run-000002.csv": "labelled",
        "run-000002-2.csv": longer,
    }


def test_a_board_that_does_not_record_is_told_how_to(locomode, home, tmp_path):
    status, _, said = locomode("fetch", home, "-o", tmp_path / "laptop")
    assert (status, "record = " in said) == (1, True)


@pytest.mark.parametrize("name", ["../a.csv", "/a.csv", "b/../../a.csv", ""])
def test_a_board_cannot_name_a_file_outside_the_folder(tmp_path, name):
    with pytest.raises(LocomodeError, match="outside its folder"):
        _place_for(tmp_path, name, b"1")


def test_each_wearers_files_can_go_to_their_own_folder(locomode, runs, tmp_path):
    for number in (1, 2):
        (runs / f"run-00000{number}.csv").write_text(f'time_s,meta_event\n0,"model=1; wearer=P0{number}"\n')
    assert "these are of P01, P02" in locomode("fetch", runs.parent, "-o", tmp_path / "all")[2]
    locomode("fetch", runs.parent, "-o", tmp_path / "P02", "--wearer", "p02")
    assert list(contents(tmp_path / "P02")) == ["run-000002.csv"]
