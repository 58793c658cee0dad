import itertools
import os
import shutil
from pathlib import Path

import pytest

from locomode_device import LocomodeError
from locomode_device.home import model_installer
from locomode_device.home.model_installer import install, roll_back
from locomode_device.home.model_slots import Slots
from locomode_device.recognition.model_loader import load_model
from support import FORMAT_1, LEGS_MODEL, SECOND_MODEL, SHANK_MODEL, altered_model, model_with_mode

OLD, NEW = load_model(SHANK_MODEL), load_model(SECOND_MODEL)


def contents(home):
    return {path.name: path.read_bytes() for path in home.iterdir() if path.suffix != ".toml"}


def test_flash_keeps_the_previous_model_even_when_repeated_and_rollback_swaps(home):
    install(NEW, home, False)
    assert "already" in install(NEW, home, False)
    assert contents(home) == {"current.lmw": NEW.data, "previous.lmw": OLD.data}
    roll_back(home, False)
    assert contents(home) == {"current.lmw": OLD.data, "previous.lmw": NEW.data}


def test_rollback_needs_a_previous_model(home):
    with pytest.raises(LocomodeError, match="no previous model"):
        roll_back(home, False)


def test_other_modes_need_the_flag_both_ways(home, tmp_path):
    other = load_model(model_with_mode(tmp_path / "other.lmw", "SA", 9))
    with pytest.raises(LocomodeError, match=r"STAND, SA.*STAND, LW.*--allow-new-modes"):
        install(other, home, False)
    assert contents(home) == {"current.lmw": OLD.data}
    install(other, home, True)
    with pytest.raises(LocomodeError, match="--allow-new-modes"):
        roll_back(home, False)


def test_a_model_that_the_configured_sensors_cannot_feed_is_refused(home):
    (home / "board.toml").write_text('[sensors]\nright_shank = "mpu6000:/dev/spidev9.9"\n')
    with pytest.raises(LocomodeError, match="needs right_thigh"):
        install(load_model(LEGS_MODEL), home, False)
    assert contents(home) == {"current.lmw": OLD.data}


def test_a_damaged_model_never_replaces_a_good_previous_one(home):
    (home / "current.lmw").rename(home / "previous.lmw")
    (home / "current.lmw").write_bytes(OLD.data[:99])
    install(NEW, home, False)
    assert contents(home) == {"current.lmw": NEW.data, "previous.lmw": OLD.data}


def test_a_power_cut_at_any_point_leaves_the_old_or_the_new_model(home, tmp_path, monkeypatch):
    cuts, numbers = [], itertools.count()

    def cutting_around(operation):
        def wrapped(*arguments):
            cuts.append(shutil.copytree(home, tmp_path / f"cut{next(numbers)}"))
            operation(*arguments)
            cuts.append(shutil.copytree(home, tmp_path / f"cut{next(numbers)}"))

        return wrapped

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", cutting_around(os.fsync))
        patch.setattr(Path, "replace", cutting_around(Path.replace))
        install(NEW, home, False)
    assert {next(Slots(cut).usable()).data for cut in cuts} == {OLD.data, NEW.data}
    for cut in cuts:
        install(NEW, cut, False)
        assert contents(cut) == contents(home)


def test_the_model_that_really_runs_is_the_one_that_is_kept(home, tmp_path):
    third = load_model(altered_model(tmp_path / "third.lmw", provenance={}))
    for model in (NEW, third):  # both while the wearer walks
        Slots(home).install(model, None, False, running=OLD.fingerprint)
    assert contents(home) == {"current.lmw": third.data, "previous.lmw": OLD.data}
    shutil.copy(LEGS_MODEL, home / "current.lmw")
    Slots(home).install(NEW, OLD.model.channels, False)
    assert contents(home) == {"current.lmw": NEW.data, "previous.lmw": OLD.data}


def test_a_network_is_refused_if_the_running_daemon_has_no_onnxruntime(home, monkeypatch):
    pytest.importorskip("onnxruntime")
    monkeypatch.setattr(
        "locomode_device.home.model_installer.ask_daemon", lambda home: {"has_onnxruntime": False}
    )
    with pytest.raises(LocomodeError, match="needs onnxruntime"):
        install(load_model(FORMAT_1 / "kinds/rnn.lmw"), home, True)
    assert contents(home) == {"current.lmw": OLD.data}


def test_a_daemon_that_is_older_than_the_firmware_does_not_fail_the_flash(home, monkeypatch):
    problem = "current.lmw has the newer format 2, and this locomode reads up to 1; upgrade locomode"
    status = {"sensors": {}, "model": None, "model_problem": problem}
    monkeypatch.setattr(model_installer, "ask_daemon", lambda _: status)
    monkeypatch.setattr(model_installer, "_CHANGEOVER_POLL_S", 0)
    assert "until you restart it" in model_installer.install(load_model(SECOND_MODEL), home, False)
