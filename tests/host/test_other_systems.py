"""The parts for Windows and macOS that can be tested on any system."""

import errno
import os
import stat
from pathlib import Path

import pytest

from locomode_device.commands.linux_only import require_available
from locomode_device.home import status_socket, unix_socket
from locomode_device.home.config import read_config
from locomode_host.flashing.firmware import build_firmware
from locomode_host.flashing.ssh import parse_remote
from locomode_shared.errors import LocomodeError
from locomode_shared.files import safe_io
from locomode_shared.files.windows_console import expand_arguments


def test_only_wildcards_that_match_are_expanded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b[1].csv", "a[1].csv", "a1.csv"):
        Path(name).touch()
    kept = ["none*", "right_shank=bwt901:COM3?axes=z,y,-x", "a[1].csv", "~$lock"]
    assert list(expand_arguments(["?[1].csv", *kept])) == ["a[1].csv", "b[1].csv", *kept]


@pytest.mark.parametrize("target", [r"C:\board", "c:/board", r"D:\a@b", r"\\server\share\a@b:c", "E:"])
def test_a_windows_path_is_no_board(target):
    assert parse_remote(target) is None


@pytest.mark.parametrize("path", [r"C:\data\walk.csv", r"C:\trials\run.csv"])
def test_backslashes_in_board_toml_get_their_remedy(tmp_path, path):
    (tmp_path / "board.toml").write_text(f'[sensors]\nright_shank = "replay:{path}"\n')
    with pytest.raises(LocomodeError, match="single quotes"):
        read_config(tmp_path)


@pytest.mark.parametrize("address", ["mpu6000:/dev/spidev0.0", "mpu6050:/dev/i2c-1", "can:socketcan:can0"])
def test_a_bus_of_linux_is_refused_elsewhere(address):
    require_available([address], "linux")
    require_available(["bwt901:/dev/cu.usbserial", "can:slcan:COM3", "-"], "darwin")
    with pytest.raises(LocomodeError, match="Linux"):
        require_available([address], "darwin")


def test_a_checkout_with_crlf_gives_the_same_firmware(monkeypatch):
    usual, read = build_firmware(), Path.read_bytes
    monkeypatch.setattr(
        Path,
        "read_bytes",
        lambda path: read(path).replace(b"\n", b"\n" if path.suffix == ".lmw" else b"\r\n"),
    )
    assert build_firmware() == usual


def test_a_daemon_in_a_deep_folder_answers_without_proc(tmp_path, monkeypatch):
    monkeypatch.setattr(unix_socket, "_OPEN_FILES", tmp_path / "none")
    (home := tmp_path / ("deep" * 40)).mkdir()
    with status_socket.serve_status(home, lambda: {"pid": 7}):
        assert status_socket.ask_daemon(home) == {"pid": 7}


def test_a_write_on_windows_outwaits_a_virus_scanner(tmp_path, monkeypatch):
    refusals, replace = [PermissionError()], Path.replace

    def refuse_once(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(safe_io, "_ON_WINDOWS", True)
    monkeypatch.setattr(Path, "replace", refuse_once)
    safe_io.write_whole({tmp_path / "a": b"new"})
    assert ((tmp_path / "a").read_bytes(), refusals) == (b"new", [])


def test_a_drive_that_cannot_sync_folders_takes_files(tmp_path, monkeypatch):
    def sync_only_files(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", sync_only_files)
    safe_io.write_whole({tmp_path / "a": b"new"})
    assert (tmp_path / "a").read_bytes() == b"new"
