import argparse
import shutil
from types import SimpleNamespace

import pytest

from locomode_device import LocomodeError
from locomode_device.commands import adapt
from locomode_device.home.model_slots import Slots
from locomode_device.recognition.model_loader import load_model
from support import FORMAT_1, SECOND_MODEL, misjudged_walk, run_board

RELEASED = FORMAT_1 / "kinds/rnn-plus.lmw"


def test_a_released_model_adapts_on_the_board_and_can_be_rolled_back(home):
    shutil.copy(RELEASED, home / "current.lmw")
    assert (
        "now has model"
        in run_board("adapt", misjudged_walk(home / "own.csv"), "--home", home, check=True).stdout
    )
    current, previous = Slots(home).usable()
    assert previous.data == RELEASED.read_bytes()
    assert current.model.modes == previous.model.modes
    assert current.model.provenance["adapted"][0]["from"] == load_model(RELEASED).fingerprint


def test_a_first_path_is_a_model_only_if_it_looks_like_one(home):
    assert "no file or folder nowhere" in run_board("adapt", "shank", "nowhere", "-o", home / "a.lmw").stderr
    assert "is a dts-b-plus model" in run_board("adapt", "somewhere", "nowhere", "--home", home).stderr


def test_other_modes_are_refused_before_the_training(home):
    said = run_board("adapt", "thigh", FORMAT_1 / "walk.csv.gz", "--home", home).stderr
    assert ("--allow-new-modes" in said, "adapting" in said) == (True, False)


def test_a_model_that_was_flashed_meanwhile_stays(home, monkeypatch):
    def adapt_during_a_flash(*_):
        shutil.copy(SECOND_MODEL, home / "current.lmw")
        return SimpleNamespace(best=load_model(RELEASED), comparison="")

    shutil.copy(RELEASED, home / "current.lmw")
    monkeypatch.setattr("locomode_device.learning.adaptation.adapt_to_files", adapt_during_a_flash)
    arguments = argparse.Namespace(paths=[home], home=home, output=None, seed=0, allow_new_modes=True)
    with pytest.raises(LocomodeError, match="got another model or wearer while this ran"):
        adapt.run(arguments)
    assert (home / "current.lmw").read_bytes() == SECOND_MODEL.read_bytes()
    assert (home / "adapted.lmw").read_bytes() == RELEASED.read_bytes()
