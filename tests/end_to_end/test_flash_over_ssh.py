"""The board is Debian's own Python behind a real sshd, and has nothing of locomode at first."""

import pickle
import shutil
import subprocess
import sys

import pytest

from sshd import board_over_ssh
from support import FORMAT_1, LEGS_MODEL, SECOND_MODEL, SHANK_MODEL, WALK_FILE, model_with_mode


@pytest.fixture
def board():
    with board_over_ssh() as board:
        yield board


def flash(board, model, *flags, folder=""):
    command = [
        sys.executable,
        "-m",
        "locomode_host",
        "flash",
        model,
        board.login + folder,
        *board.flags,
        *flags,
    ]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_a_bare_board_gets_firmware_and_model_runs_them_and_takes_the_next(board):
    first, home = flash(board, SHANK_MODEL, "--firmware"), board.home / "locomode"
    assert first.returncode == 0, first.stderr
    assert all(
        text in first.stdout for text in ("now has model", "worst step here", "no daemon", "sudo sh -c")
    )
    assert "User=root" not in (home / "locomode.service").read_text()

    shutil.copy(WALK_FILE, home)
    (home / "board.toml").write_text(
        settings := 'outputs = "-"\n[sensors]\nright_shank = "replay:walk.csv.gz"\n'
    )
    command = [home / "locomode-board", "run"]
    with subprocess.Popen(command, env={"PATH": "/usr/bin"}, stdout=subprocess.PIPE, text=True) as daemon:
        assert any(",STAND," in row for row in daemon.stdout)
        second = flash(board, SECOND_MODEL, "--firmware")
        daemon.terminate()
    assert second.returncode == 0, second.stderr
    assert "the daemon has taken it" in second.stdout or "once the wearer is still" in second.stdout
    assert (home / "current.lmw").read_bytes() == SECOND_MODEL.read_bytes()
    assert (home / "previous.lmw").read_bytes() == SHANK_MODEL.read_bytes()
    assert (home / "board.toml").read_text() == settings


def test_a_refused_model_names_its_cause_and_the_boards_model_stays(board, tmp_path):
    flash(board, SHANK_MODEL)
    home = board.home / "locomode"
    (home / "board.toml").write_text('[sensors]\nright_shank = "mpu6000:/dev/spidev9.9"\n')
    (tmp_path / "cut.lmw").write_bytes(SECOND_MODEL.read_bytes()[:-9])
    (tmp_path / "pickle.lmw").write_bytes(pickle.dumps({}))
    causes = {
        tmp_path / "cut.lmw": "cut short",
        tmp_path / "pickle.lmw": "pickle",
        LEGS_MODEL: "needs right_thigh",
        model_with_mode(tmp_path / "stairs.lmw", "SA", 9): "--allow-new-modes",
    }
    for model, cause in causes.items():
        result = flash(board, model, "--firmware")
        assert not (home / "locomode-board").exists()
        assert (result.returncode, cause in result.stderr, "Traceback" in result.stderr) == (1, True, False)
        assert (home / "current.lmw").read_bytes() == SHANK_MODEL.read_bytes()
    assert flash(board, tmp_path / "stairs.lmw", "--allow-new-modes").returncode == 0


def test_names_stay_text(board, tmp_path):
    folder, model = "left leg's $(touch x); 100%", shutil.copy(SHANK_MODEL, tmp_path / "-a `touch y`.lmw")
    assert flash(board, model, "--firmware", folder=f":{folder}").returncode == 0
    assert [path.name for path in board.home.iterdir()] == [folder]
    assert (board.home / folder / "current.lmw").exists()


def test_missing_debian_packages_are_named(board):
    (board.programs / "python3").write_text('#!/bin/sh\nexec /usr/bin/python3 -S "$@"\n')
    (board.programs / "python3").chmod(0o755)
    result = flash(board, SHANK_MODEL, "--firmware")
    assert result.returncode == 1
    assert (
        "python3-numpy python3-can python3-serial python3-spidev python3-smbus2 python3-bleak"
        in result.stdout
    )
    assert "apt install python3-numpy" in result.stderr
    assert not (board.home / "locomode/current.lmw").exists()


def test_a_refused_login_says_what_to_try(board):
    result = flash(board._replace(login="stranger@127.0.0.1"), SHANK_MODEL)
    assert result.returncode == 1
    assert "get `ssh stranger@127.0.0.1` to work" in result.stderr


def test_a_board_without_onnxruntime_says_so_changes_nothing_and_takes_a_forest(board):
    flash(board, SHANK_MODEL, "--firmware")
    home = board.home / "locomode"
    before = {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in home.iterdir()}
    for flags in ([], ["--firmware"]):
        result = flash(board, FORMAT_1 / "kinds/rnn.lmw", "--allow-new-modes", *flags)
        assert (result.returncode, "needs onnxruntime" in result.stderr) == (1, True)
        assert {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in home.iterdir()} == before
    assert flash(board, FORMAT_1 / "kinds/forest.lmw", "--allow-new-modes").returncode == 0


def test_a_wearers_model_goes_to_the_board_and_its_recordings_come_back(board, tmp_path):
    assert "locomode-board use P01" in flash(board, SHANK_MODEL, "--wearer", "P01").stdout
    home = board.home / "locomode"
    assert (home / "wearers/P01/current.lmw").read_bytes() == SHANK_MODEL.read_bytes()
    (home / "recordings").mkdir()
    shutil.copy(WALK_FILE, home / "recordings/a walk; $HOME.csv.gz")
    command = [
        sys.executable,
        "-m",
        "locomode_host",
        "fetch",
        board.login,
        *board.flags,
        "-o",
        tmp_path / "P01",
    ]
    for count in (1, 0):
        said = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
        assert f"fetched {count} of the board's 1" in said
    assert (tmp_path / "P01/a walk; $HOME.csv.gz").read_bytes() == WALK_FILE.read_bytes()
