"""`locomode-board scan`, on a folder of emulated devices. No test here may look at the real /dev."""

import errno
import fcntl
import itertools
import os
import subprocess
import sys
import termios
import tomllib
from unittest import mock

import pytest

from locomode_device import cli
from locomode_device.diagnostics.scan import bluetooth, device_users, survey
from locomode_device.home.status_socket import serve_status
from locomode_device.sampling.feed import polling
from locomode_device.sensors import make_sensor
from locomode_host.emulators.sensors.chip import Chip
from locomode_host.emulators.sensors.lsm6dsox import Lsm6dsoxChip
from locomode_host.emulators.sensors.mcp342x import Mcp342xChip
from locomode_host.emulators.workbench import KINDS
from locomode_shared.errors import LocomodeError
from support import clock_in_gyro


@pytest.fixture
def processes(tmp_path):
    (folder := tmp_path / "proc").mkdir()
    return folder


@pytest.fixture
def in_range():
    return {}


@pytest.fixture
def scan(rig, tmp_path, processes, in_range, monkeypatch, capsys):
    """Runs the command. Gives the sources that it printed, and all that it said."""
    board = survey.Board(rig.bench.folder, processes, tmp_path / "sys", in_range.copy, rig.clock)
    monkeypatch.setattr(survey, "THIS_BOARD", board)
    monkeypatch.setattr(os, "environ", dict(os.environ))

    def run(*arguments):
        status = cli.main(["scan", "--home", str(rig.home), *map(str, arguments)])
        out, err = capsys.readouterr()
        sources = list(tomllib.loads(out).get("sensors", {}).values())
        assert status == (not sources)
        return sources, out + err

    return run


def attach(rig, kind, **options):
    return rig.bench.attach(kind, clock_in_gyro, **options)


def settings_of(path):
    port = os.open(path, os.O_RDONLY | os.O_NOCTTY)
    try:
        return termios.tcgetattr(port)
    finally:
        os.close(port)


def test_every_kind_is_named_and_its_line_works(rig, scan, in_range):
    attached = {kind: attach(rig, kind) for kind in KINDS}
    for kind, name in (("witble", "WT901BLE68"), ("bwt901 rfcomm", "HC-06")):
        in_range[attached[kind].source.partition(":")[2]] = name
    in_range["02:00:00:00:01:00"] = "a telephone"
    sources, said = scan()
    assert sorted(sources) == sorted(each.source for each in attached.values())
    assert all(
        name in said for name in ("MPU6050", "ICM-42688-P", "LSM6DSOX", "WT901BLE68", "with acc_x, acc_y")
    )
    feeds = [rig.add(make_sensor("trunk", source)) for source in sources]
    list(itertools.islice(polling(feeds, rig.clock), 150))
    assert {feed.status for feed in feeds} == {"OK"}
    for feed in feeds:
        feed.reader.close()


def test_it_reads_only_who_am_i_sends_nothing_and_restores_the_settings(rig, scan, monkeypatch):
    spi, i2c, serial = attach(rig, "lsm6dsox spi"), attach(rig, "icm42688 i2c"), attach(rig, "lines")
    i2c.wire.chips[0x40] = Lsm6dsoxChip(clock_in_gyro, rig.clock.now)  # a motor controller
    spi.wire.mode, serial.device.silent, before = 1, True, settings_of(serial.wire.path)
    reads, sent, read = set(), bytearray(), Chip.read
    monkeypatch.setattr(Chip, "read", lambda *call: reads.add(call) or read(*call))
    monkeypatch.setattr(Chip, "write", lambda *call: pytest.fail(f"it wrote {call}"))
    serial.device.receive = sent.extend
    assert "ttyUSB3: it is silent" in scan()[1]
    assert reads == {(spi.device, 0x75, 1), (spi.device, 0x0F, 1), (i2c.device, 0x75, 1)}
    assert not sent
    assert (spi.wire.mode, settings_of(serial.wire.path)) == (1, before)


def test_a_port_that_starts_with_echo_on_sends_nothing_back(rig, scan):
    unit, sent = attach(rig, "bwt901 serial"), bytearray()
    unit.device.receive, unit.device.silent = sent.extend, True
    port = os.open(unit.wire.path, os.O_RDONLY | os.O_NOCTTY)
    (settings := termios.tcgetattr(port))[3] |= termios.ECHO | termios.ICANON
    termios.tcsetattr(port, termios.TCSANOW, settings)
    os.close(port)
    rig.at(0.1, lambda: setattr(unit.device, "silent", False))
    assert scan()[0] == [unit.source]
    assert not sent


def test_second_addresses_unknown_chips_and_held_addresses(rig, scan):
    bus = attach(rig, "mpu6050", who_am_i=0x5B)
    bus.wire.chips[0x6B] = Lsm6dsoxChip(clock_in_gyro, rig.clock.now)
    bus.wire.claimed.add(0x69)
    attach(rig, "mpu6000").plug(False)
    noise = itertools.cycle([0x47, 0x13, 0xC0])
    attach(rig, "mpu6000").wire.xfer2 = lambda data: [next(noise)] * len(data)
    sources, said = scan()
    assert sources == [f"lsm6dsox:{rig.bench.folder}/i2c-1?address=0x6b"]
    assert "unknown chip answers: register 0x75 reads 0x5B" in said
    assert "a kernel driver holds 0x69" in said
    assert "spidev" not in said


@pytest.mark.parametrize(("configuration", "counts"), [(0x10, 1234), (0x00, 0), (0x7F, -1), (0x1C, 70_000)])
def test_a_converter_at_an_imus_address_keeps_its_configuration(rig, scan, configuration, counts):
    imu = attach(rig, "lsm6dsox i2c")
    converters = {address: Mcp342xChip(configuration, counts) for address in (0x68, 0x69, 0x6B)}
    imu.wire.chips |= converters
    for _ in range(2):  # the second scan finds the IMU's register pointer where the first left it
        sources, said = scan()
        assert (sources, said.count("MCP342x")) == ([imu.source], 3)
    assert {each.configuration for each in converters.values()} == {configuration}


@pytest.mark.parametrize("reason", ["motord (process 77)", "a kernel driver", "Operation not supported"])
def test_an_i2c_chip_that_is_in_use_or_cannot_be_checked_is_left_alone(rig, scan, processes, reason):
    bus = attach(rig, "mpu6050").wire
    bus.read_i2c_block_data = mock.Mock()
    bus.i2c_rdwr = mock.Mock(side_effect=OSError(errno.EOPNOTSUPP, "Operation not supported"))
    if "motord" in reason:
        (processes / "77/fd").mkdir(parents=True)
        (processes / "77/comm").write_text("motord\n")
        (processes / "77/fd/3").symlink_to(rig.bench.folder.resolve() / "i2c-1")
    elif "kernel" in reason:
        bus.claimed.add(0x68)
    assert reason in scan()[1]
    assert not bus.read_i2c_block_data.called
    assert bus.i2c_rdwr.called == ("supported" in reason)


@pytest.mark.parametrize(
    ("controller", "use"),
    [
        ("platform/soc@107c000000/107d004000.spi/spi_master/spi10/spi10.0", "boot EEPROM"),
        ("platform/soc@107c000000/107d508280.i2c/i2c-14", "HDMI"),
        ("platform/axi/1000120000.pcie/1f00088000.i2c/i2c-10", "camera"),
        ("platform/soc/fef04500.i2c/i2c-20", "HDMI"),
        ("platform/soc/3f805000.i2c/i2c-2", "HDMI"),
        ("platform/soc/fe205000.i2c/i2c-22/i2c-10", "camera"),
        ("platform/ocp/44c00000.interconnect/44e0b000.target-module/44e0b000.i2c/i2c-0", "power"),
        ("pci0000:00/0000:00:1f.4/i2c-0", "mainboard"),
        ("platform/axi/1000120000.pcie/1f00050000.spi/spi_master/spi0/spi0.0", None),
        ("platform/axi/1000120000.pcie/1f00074000.i2c/i2c-1", None),
        ("platform/soc/fe804000.i2c/i2c-1", None),
        ("platform/soc/fe205600.i2c/i2c-3", None),
        ("platform/ocp/48000000.interconnect/4819c000.target-module/4819c000.i2c/i2c-2", None),
        ("pci0000:00/0000:00:14.0/usb1/1-2/1-2:1.0/i2c-7", None),
    ],
)
def test_a_boards_own_bus_is_scanned_only_when_named_and_hides_no_hint(rig, scan, tmp_path, controller, use):
    kind, sysfs_class, hint = (
        ("spi", "spidev", "spi=on") if ".spi" in controller else ("i2c", "i2c-dev", "i2c_arm")
    )
    imu = attach(rig, f"icm42688 {kind}")
    (device,) = rig.bench.folder.glob(f"{kind}*")
    (target := tmp_path / "sys/devices" / controller / sysfs_class / device.name).mkdir(parents=True)
    (links := tmp_path / "sys/class" / sysfs_class).mkdir(parents=True)
    (links / device.name).symlink_to(target)
    with mock.patch.object(imu.device, "read", wraps=imu.device.read) as read:
        sources, said = scan()
    assert (sources, read.called, hint in said) == (([], False, True) if use else ([imu.source], True, False))
    assert not use or use in said
    assert scan(device)[0] == [imu.source]


def test_baud_rates_are_found_and_a_missing_header_is_named(rig, scan):
    slow, fast = (attach(rig, "bwt901 serial", baud=baud) for baud in (9600, 921_600))
    (bare := attach(rig, "lines")).device.header = ""
    attach(rig, "bwt901 serial").device.frame_types = [0x53]
    sources, said = scan()
    assert sources == [f"{slow.source}?baud=9600", f"{fast.source}?baud=921600", bare.source]
    assert said.count("too slow for 100 Hz") == said.count("columns=") == said.count("no known sensor") == 1


@pytest.mark.parametrize(
    "reason",
    ["motord (process 77)", "console", "output", "slcan", "locked", "kernel", "another user", "--skip"],
)
def test_a_port_in_use_is_left_alone(rig, scan, processes, monkeypatch, request, reason):
    port, flags = attach(rig, "bwt901 serial").wire.path, []
    (processes / "77/fd").mkdir(parents=True)
    (processes / "77/comm").write_text("motord\n")
    if "motord" in reason:
        (processes / "77/fd/3").symlink_to(port.resolve())
    elif reason == "console":
        (processes / "consoles").write_text(f"{port.name}    -W- (EC p a)  204:64\n")
    elif reason in ("output", "slcan"):
        link = f"uart:{port}?id=0x121" if reason == "output" else f"can:slcan:{port}@115200"
        (rig.home / "board.toml").write_text(f'outputs = ["{link}"]')
    elif reason == "locked":
        holder = os.open(port, os.O_RDONLY | os.O_NOCTTY)
        request.addfinalizer(lambda: os.close(holder))
        fcntl.flock(holder, fcntl.LOCK_EX)
    elif reason == "kernel":
        monkeypatch.setattr(fcntl, "ioctl", lambda *_: (17).to_bytes(4, sys.byteorder))  # N_SLCAN
    elif reason == "another user":
        monkeypatch.setattr(
            device_users.DeviceUsers, "_note_open_files", mock.Mock(side_effect=PermissionError)
        )
    else:
        flags = [reason, port]
    sources, said = scan(*flags)
    assert not sources
    assert flags or reason.replace("slcan", "output") in said.partition("skipped")[2].splitlines()[0]
    assert rig.clock.now() < 0.1


def test_a_port_that_may_restart_a_microcontroller_is_opened_only_when_named(rig, scan, in_range):
    (port := rig.bench.folder / "ttyACM0").symlink_to(attach(rig, "lines").wire.path.resolve())
    (rig.bench.folder / "ttyUSB1").rename(rig.bench.folder / "hidden")
    sources, said = scan()
    assert not sources
    assert f"locomode-board scan {port}" in said
    attach(rig, "mpu6000")
    in_range["02:00:00:00:01:00"] = "WT901BLE68"
    assert scan(port)[0] == [f"lines:{port}"]
    (rig.bench.folder / "hidden").rename(rig.bench.folder / "ttyUSB1")


@pytest.mark.parametrize(("ids", "folder"), [(2, "by-id"), (1, "by-path")])
def test_a_usb_port_gets_a_name_that_survives_unplugging(rig, scan, ids, folder):
    ports = [attach(rig, "bwt901 serial").wire.path for _ in range(2)]
    for name, count in (("by-id", ids), ("by-path", 2)):
        (links := rig.bench.folder / "serial" / name).mkdir(parents=True)
        for number in range(count):
            (links / f"usb-{number}").symlink_to(ports[number])
    assert scan()[0] == [f"bwt901:{rig.bench.folder}/serial/{folder}/usb-{number}" for number in range(2)]


def test_an_empty_board_gets_each_remedy(rig, scan):
    rig.bench.adapter.block(soft=True)
    said = scan()[1]
    assert all(text in said for text in ("spi=on", "i2c-dev", "rfkill unblock", "error: no sensor was found"))
    (rig.bench.folder / "watchdog").touch()
    for name in ("ttyUSB7", "watchdog"):
        assert "there is no bus or port" in scan(rig.bench.folder / name)[1]


def test_a_missing_library_or_a_strange_name_does_not_spoil_the_rest(rig, scan, in_range, monkeypatch):
    attach(rig, "mpu6000")
    monkeypatch.setitem(sys.modules, "spidev", None)
    in_range["02:00:00:00:01:00"] = 'WT\ntrunk = "lines:x"\x1b[2J'
    sources, said = scan()
    assert sources == ["witble:02:00:00:00:01:00"]
    assert "apt install python3-spidev" in said


def test_it_refuses_while_a_daemon_runs(rig, scan):
    attach(rig, "mpu6000")
    with serve_status(rig.home, lambda: {"pid": 77}):
        sources, said = scan()
    assert not sources
    assert "systemctl stop" in said


@pytest.mark.parametrize("state", ["yes", "no", "hung", "absent"])
def test_bluez_is_asked_to_scan_and_list_and_nothing_else(monkeypatch, state):
    asked = []
    answers = {"show": f"\tPowered: {state}\n", "devices": "Device C4:DE:E2:00:00:01 WT901BLE68\n"}

    def bluetoothctl(command, timeout, **_):
        asked.append(" ".join(command[1:]))
        if state == "hung":
            raise subprocess.TimeoutExpired(command, timeout)
        return subprocess.CompletedProcess(command, 0, answers.get(command[1], "").encode())

    monkeypatch.setattr(bluetooth.shutil, "which", lambda name: state != "absent" and name)
    monkeypatch.setattr(bluetooth.subprocess, "run", bluetoothctl)
    if state == "yes":
        assert bluetooth.discover_with_bluez() == {"C4:DE:E2:00:00:01": "WT901BLE68"}
        assert asked == ["show", "--timeout 10 scan on", "devices"]
    else:
        with pytest.raises(
            LocomodeError, match={"no": "power on", "hung": "start", "absent": "bluez"}[state]
        ):
            bluetooth.discover_with_bluez()
