import configparser
import io
import shutil
import subprocess
import zipfile

import pytest

from locomode_device.home.config import read_config
from locomode_device.provision import systemd_unit
from locomode_device.provision.firmware import install_firmware
from locomode_host.flashing.firmware import build_firmware


@pytest.fixture(autouse=True)
def units(tmp_path, monkeypatch):
    monkeypatch.setattr(systemd_unit, "UNITS_FOLDER", tmp_path / "units")
    systemd_unit.UNITS_FOLDER.mkdir()
    return systemd_unit.UNITS_FOLDER


def test_the_firmware_has_nothing_compiled_and_is_repeatable():
    names = zipfile.ZipFile(io.BytesIO(archive := build_firmware())).namelist()
    assert all(name.endswith((".py", ".c", ".h", ".lmw", ".md")) for name in names)
    assert {name.partition("/")[0] for name in names} == {"__main__.py", "locomode_device", "locomode_shared"}
    assert archive == build_firmware()


@pytest.mark.parametrize("folder", ["locomode", "left leg's 100% $HOME"])
def test_systemd_accepts_a_unit_with_a_watchdog_priority_and_no_root(tmp_path, folder):
    list(install_firmware(build_firmware(), home := tmp_path / folder, enable_service=False))
    assert read_config(home).sensors == {}
    parsed = configparser.ConfigParser(interpolation=None)
    parsed.read(path := shutil.copy(home / "locomode.service", tmp_path))
    service = parsed["Service"]
    assert (service["Type"], service["WatchdogSec"], service["Restart"]) == ("notify", "2", "on-failure")
    assert service["ExecStart"].endswith(f'"--priority" "{service["LimitRTPRIO"]}"')
    assert service["User"] != "root"
    if not shutil.which("systemd-analyze"):
        pytest.skip("there is no systemd-analyze")
    verdict = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True)
    assert verdict.returncode == 0
    assert "locomode" not in verdict.stdout + verdict.stderr


@pytest.mark.parametrize("as_root", [False, True])
def test_enabling_copies_the_unit_and_starts_nothing(tmp_path, monkeypatch, as_root):
    (programs := tmp_path / "bin").mkdir()
    (programs / "sh").symlink_to("/bin/sh")
    scripts = dict.fromkeys(
        ["useradd", "chgrp", "chmod", "install", "sync", "mv", "systemctl"],
        f'echo "${{0##*/}} $*" >> {tmp_path}/calls',
    )
    for name, script in (scripts | {"sudo": 'shift; exec "$@"', "id": "exit 1"}).items():
        (programs / name).write_text(f"#!/bin/sh\n{script}\n")
        (programs / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(programs))
    monkeypatch.setattr(systemd_unit, "runs_systemd", lambda: True)
    monkeypatch.setattr(systemd_unit, "is_root", lambda: as_root)
    assert "the service will start at boot" in install_firmware(b"", tmp_path / "a b", enable_service=True)
    calls = (tmp_path / "calls").read_text().splitlines()
    assert calls[-6:] == [
        f"install -m 644 {tmp_path}/a b/locomode.service {tmp_path}/units/.locomode.service.new",
        "sync ",
        f"mv {tmp_path}/units/.locomode.service.new {tmp_path}/units/locomode.service",
        "systemctl daemon-reload",
        "systemctl -q enable locomode",
        "sync ",
    ]
    assert calls[0].startswith("useradd --system") == as_root


def test_each_flash_names_the_next_step_until_the_sensors_are_named(tmp_path):
    for _ in range(2):
        assert "name the sensors" in " ".join(install_firmware(b"", tmp_path, enable_service=False))
    (tmp_path / "board.toml").write_text('outputs = ["-"]')
    assert "keeps its old code" in " ".join(install_firmware(b"", tmp_path, enable_service=False))


def test_a_flash_mends_what_a_power_cut_has_left_but_respects_a_mask(tmp_path, units):
    (unit := units / "locomode.service").touch()
    (leftover := tmp_path / ".locomode-board.412.tmp").touch()
    assert "to start it at boot" in " ".join(install_firmware(b"", tmp_path, enable_service=False))
    assert not leftover.exists()
    unit.unlink()
    unit.symlink_to("/dev/null")
    assert "left alone" in " ".join(install_firmware(b"", tmp_path, enable_service=False))


def test_a_second_folder_leaves_the_first_ones_service_alone(tmp_path, units):
    (units / "locomode.service").write_text(systemd_unit.unit_text(tmp_path / "right"))
    told = {
        side: " ".join(install_firmware(b"", tmp_path / side, enable_service=False))
        for side in ("right", "left")
    }
    assert ("left alone" in told["right"], "left alone" in told["left"]) == (False, True)
