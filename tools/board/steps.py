"""The steps of the test, in order. Each starts from the board that the one before has left."""

import json
import shlex
import shutil
import subprocess
from pathlib import Path
from typing import Any

from locomode_device.recognition.model_loader import load_model
from locomode_shared.modes import Status
from locomode_shared.recordings.csv_file import read_recording
from locomode_shared.timing import RATE_HZ
from locomode_shared.wire.frame import COUNTER_PERIOD, NO_GAIT
from tools.board import guide
from tools.board.bench import BOARD_TOML, Controller, wire_up
from tools.board.guest import Guest, require, wait_until
from tools.board.guide import LOGIN, ROOT

LAST_RELEASE = "ca2192d"
_CAN, _START = "CAN, on either", "4. Check and start"
_UNIT = "/etc/systemd/system/locomode.service"
_MODEL, _OTHER_MODEL = ROOT / "models/shank.lmw", ROOT / "models/shank-sagittal.lmw"


def wire_it(guest: Guest) -> None:
    guest.put(guide.quoted(_CAN, "/etc/udev/"), ("\n".join(guide.commands(_CAN)) + "\n").encode())
    guest.run("sudo udevadm control --reload")
    wire_up(guest)
    wait_until(lambda: "can1" in guest.run("ls /sys/class/net"), "the adapter appears")
    guest.run("sudo udevadm settle")
    adapter = guest.run("ip -details link show can1")
    require(
        all(text in adapter for text in ("LOWER_UP", "qlen 4", "bitrate 500000")),
        f"the guide's rule does not bring up an adapter that has no restart-ms:\n{adapter}",
    )
    guest.run(guide.quoted("Raspberry Pi", "echo i2c-dev"))


def flash_before_the_packages(guest: Guest) -> None:
    said = _flash(guest, _MODEL, check=False)
    require("sudo apt install python3-numpy" in said, f"the missing numpy is not named:\n{said}")


def install_packages(guest: Guest) -> None:
    source = f"deb [trusted=yes] http://127.0.0.1:{guest.packages_port}/ ./\n"
    guest.put("/etc/apt/sources.list", source.encode())
    set_date, log_in, *on_board = guide.commands("2. Install Debian's packages")
    guest.laptop(set_date)
    guest.laptop(f"{log_in} {shlex.quote(' && '.join(on_board))}", typed=b"y\n")


def flash_and_start(guest: Guest) -> None:
    said = _flash(guest, _MODEL)
    require("will start at boot" in said and "missing" not in said, f"the flash is not complete:\n{said}")
    require("name the sensors" in said, f"the flash does not name the next step:\n{said}")
    require(_service(guest, "ActiveState") == "inactive", "the flash has started the service")
    controller = Controller(guest)
    _check_and_start(guest)
    controller.wait_for_mode("LW")
    controller.wait_for_mode("STAND")
    require(controller.statuses()[0] is Status.STOPPED, "doctor's frames do not say STOPPED")
    process = guest.run(f"ps -o user=,cls=,rtprio= -p {_service(guest, 'MainPID')}").split()
    require(process == ["pi", "FF", "40"], f"the service runs as {process}")


def hang_the_daemon(guest: Guest) -> None:
    hung = _service(guest, "MainPID")
    guest.run(f"kill -STOP {hung}")
    controller = Controller(guest)
    wait_until(lambda: _service(guest, "MainPID") not in (hung, "0"), "the watchdog restarts the daemon")
    _require_a_fresh_start(controller)
    require("Watchdog timeout" in _journal(guest), "it was not the watchdog that ended the daemon")


def take_the_interface_down_and_up(guest: Guest) -> None:
    process = _service(guest, "MainPID")
    guest.run("sudo ip link set can0 down")
    wait_until(lambda: "is down" in _output(guest, "can0")["last_fault"], "the status names the fault")
    controller = Controller(guest)
    guest.run("sudo ip link set can0 up")
    controller.wait_for_any_mode()
    require(_service(guest, "MainPID") == process, "the daemon did not survive")


def go_bus_off(guest: Guest) -> None:
    guest.run("sudo systemctl kill --kill-whom=main --signal=USR1 bench")
    wait_until(lambda: "bus-off" in _output(guest, "can1")["last_fault"], "the status names bus-off")
    sent = _output(guest, "can1")["frames"]
    _require_steady_frames(guest)
    require(_output(guest, "can1")["frames"] == sent, "frames count as sent while the adapter is bus-off")
    guest.run(guide.quoted(_CAN, "sudo ip link set can0 down").replace("can0", "can1"))
    wait_until(lambda: _output(guest, "can1")["frames"] > sent, "the adapter is used again")


def fill_the_disk(guest: Guest) -> None:
    before = guest.run("sha256sum locomode/*.lmw locomode/locomode-board")
    # The second command takes what the first has left, and ends when the disk is full.
    guest.run("sudo fallocate -l $(df -B1 --output=avail / | tail -1) /filler")
    guest.run("sudo sh -c 'cat /dev/zero >> /filler'", check=False)
    wait_until(lambda: "frames go on" in _journal(guest), "the recording ends")
    _require_steady_frames(guest)
    require(_journal(guest).count("frames go on") == 1, "the full disk is logged more than once")
    said = _flash(guest, _OTHER_MODEL, check=False)
    require("free" in said, f"a flash does not name the full disk:\n{said}")
    require(guest.run("sha256sum locomode/*.lmw locomode/locomode-board") == before, "that flash did harm")
    guest.laptop(f"ssh {LOGIN} 'cat $(ls locomode/recordings/* | tail -1)' > last.csv")
    read_recording(guest.folder / "last.csv")
    guest.run("sudo systemctl stop locomode")
    controller = Controller(guest)
    guest.run("sudo systemctl start locomode")
    _require_a_fresh_start(controller)
    guest.run("sudo rm /filler")


def cut_the_power_as_the_model_is_replaced(guest: Guest) -> None:
    _cut_the_power_at(guest, "/home/pi/locomode/previous.lmw")
    require(_running_model(guest) in map(_fingerprint, (_MODEL, _OTHER_MODEL)), "neither model runs")


def cut_the_power_as_the_service_is_replaced(guest: Guest) -> None:
    _cut_the_power_at(guest, _UNIT)
    require(_running_model(guest) == _fingerprint(_OTHER_MODEL), "the new model does not run")
    _flash(guest, _MODEL)
    require(not (left := guest.run("find locomode -name '*.tmp'")), f"a flash leaves these behind:\n{left}")


def reboot(guest: Guest) -> None:
    guest.run("sudo reboot", check=False)
    guest.wait_until_off()
    _boot_into_service(guest)
    require(_running_model(guest) == _fingerprint(_MODEL), "the model of the last flash does not run")
    require("i2c" in guest.run("cat /proc/devices"), "the guide does not get i2c-dev loaded")
    stop = guest.run("journalctl -b -1 -u locomode -n 5")
    require("Deactivated successfully" in stop, f"the service did not stop cleanly:\n{stop}")


def change_to_the_compiled_engine(guest: Guest) -> None:
    guest.run("sudo systemctl stop locomode")
    said = guest.run("~/locomode/locomode-board doctor --engine c", check=False)
    require("sudo apt install gcc" in said, f"the missing compiler is not named:\n{said}")
    log_in, controller = guide.commands("2. Install Debian's packages")[1], Controller(guest)
    guest.laptop(f"{log_in} {shlex.quote(' && '.join(guide.commands(guide.ENGINE)))}", typed=b"y\n")
    controller.wait_for(lambda frame: frame.gait != NO_GAIT, "the gait phase")
    require(_status(guest)["engine"] == "c", "the service has not changed its engine")
    built = guest.run("ls -i locomode/engine-*.so")
    attributes = guest.run("readelf -A locomode/engine-*.so")
    require("NEON" in attributes, f"the engine was built without NEON:\n{attributes}")
    _flash(guest, _OTHER_MODEL)
    Controller(guest).wait_for_mode("STAND")  # models change over only while the wearer is still
    wait_until(lambda: _running_model(guest) == _fingerprint(_OTHER_MODEL), "the other model runs")
    Controller(guest).wait_for_mode("LW")
    require(guest.run("ls -i locomode/engine-*.so") == built, "the engine was built again")


def upgrade_from_the_last_release(guest: Guest) -> None:
    guest.run(f"sudo systemctl disable --now locomode && sudo rm -r {_UNIT} locomode")
    release = _check_out(LAST_RELEASE, guest.folder / "release")
    _flash(guest, old_model := release / "models/shank.lmw", code=release)
    _check_and_start(guest)
    Controller(guest).wait_for_any_mode()
    wait_until(lambda: guest.run("find locomode -name 'run-*'"), "the last release records")
    kept = "cd locomode && cat board.toml calibration.json && head -20 recordings/run-000001.csv"
    process, before = _service(guest, "MainPID"), guest.run(kept)
    _flash(guest, _MODEL)
    require(_service(guest, "MainPID") == process, "the flash has restarted the service")
    controller = Controller(guest)
    guest.run(guide.quoted(_START, "sudo systemctl restart"))
    controller.wait_for(lambda frame: frame.gait != NO_GAIT, "the gait phase, which the last release lacks")
    require(Status.STOPPED in controller.statuses(), "the old daemon's last frame does not say STOPPED")
    require(_running_model(guest) == _fingerprint(_MODEL), "the new model does not run")
    require(guest.run(kept) == before, "the settings or the recordings have changed")
    guest.run("~/locomode/locomode-board rollback")
    Controller(guest).wait_for_mode("STAND")  # models change over only while the wearer is still
    wait_until(lambda: _running_model(guest) == _fingerprint(old_model), "the old model runs again")
    Controller(guest).wait_for_any_mode()


STEPS = (
    wire_it,
    flash_before_the_packages,
    install_packages,
    flash_and_start,
    hang_the_daemon,
    take_the_interface_down_and_up,
    go_bus_off,
    fill_the_disk,
    cut_the_power_as_the_model_is_replaced,
    cut_the_power_as_the_service_is_replaced,
    reboot,
    change_to_the_compiled_engine,
    upgrade_from_the_last_release,
)


def _flash(guest: Guest, model: Path, check: bool = True, code: Path = ROOT) -> str:
    shutil.copy(model, guest.folder / "leg.lmw")
    return guest.laptop(" && ".join(guide.commands("3. Flash")), check=check, code=code)


def _check_and_start(guest: Guest) -> None:
    guest.put("locomode/board.toml", BOARD_TOML, as_root=False)
    for command in guide.commands(_START):
        # A command that follows the log runs until the user ends it.
        guest.run(f"timeout 3 {command} | grep locomode" if command.endswith(" -f") else command)


def _cut_the_power_at(guest: Guest, path: str) -> None:
    guest.run(f"sync && sudo python3 /opt/guest_power_cut.py {path}")
    said = _flash(guest, _OTHER_MODEL, check=False)
    require("flash again" in said, f"the flash was not cut short, or does not say what to do:\n{said}")
    guest.wait_until_off()
    _boot_into_service(guest)


def _boot_into_service(guest: Guest) -> None:
    guest.power_on()
    require((state := _service(guest, "UnitFileState")) == "enabled", f"after a boot, the service is {state}")
    wait_until(lambda: _service(guest, "ActiveState") == "active", "the service has started")
    _require_a_fresh_start(Controller(guest, since_boot=True))


def _require_a_fresh_start(controller: Controller) -> None:
    """A daemon gives no mode until it has filled its window, which takes over half a second of frames."""
    controller.wait_for_any_mode()
    first = {frame.status for frame in controller.frames[: RATE_HZ // 2]}
    require(Status.OK not in first, f"a mode came too early: {controller.statuses()}")


def _require_steady_frames(guest: Guest) -> None:
    controller = Controller(guest)
    wait_until(lambda: len(controller.listen()) > 3 * RATE_HZ, "frames come")
    controller.wait_for_any_mode()
    counters = {(frame.counter - index) % COUNTER_PERIOD for index, frame in enumerate(controller.frames)}
    require(len(counters) == 1, "frames were lost")


def _check_out(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
    require(not archive.returncode, "the upgrade needs the project's history; use a full clone")
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folder


def _service(guest: Guest, name: str) -> str:
    return guest.run(f"systemctl show --value -p {name} locomode").strip()


def _journal(guest: Guest) -> str:
    return guest.run("journalctl -b -u locomode")


def _status(guest: Guest) -> Any:
    return json.loads(guest.run("~/locomode/locomode-board status --json"))


def _output(guest: Guest, interface: str) -> Any:
    return _status(guest)["outputs"][f"can:socketcan:{interface}"]


def _running_model(guest: Guest) -> str:
    return str(_status(guest)["model"]["fingerprint"])


def _fingerprint(model: Path) -> str:
    return load_model(model).fingerprint
