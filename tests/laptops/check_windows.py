"""What only Windows has: drives, COM ports, locked files, wildcards, Ctrl-Break and a coarse clock."""

import itertools
import os
import shutil
import time
from pathlib import Path

import pytest

from laptops.installations import TIMEOUT_S, finish
from laptops.ssh_relay import ssh_for
from locomode_host.flashing.firmware import build_firmware
from locomode_shared.recordings.csv_file import read_recording, write_recording
from sshd import board_over_ssh
from support import SECOND_MODEL, SHANK_MODEL, WALK_FILE, changes, part_of_walk
from wire import decode, uart_frames

REPLAY = ["--sensor", "right_shank=replay:walk.csv"]


@pytest.fixture(autouse=True)
def _a_walk():
    write_recording(part_of_walk(Path("walk.csv"), slice(None)))


@pytest.fixture
def com_port(windows, make_pty):
    """COM77, and the pty at its other end."""
    link = Path(windows.environment["WINEPREFIX"], "dosdevices/com77")
    link.unlink(missing_ok=True)
    link.symlink_to((pty := make_pty()).name)
    yield pty
    link.unlink()


def refusal(windows, program, *arguments):
    [line] = windows.run(program, *arguments, status=1)[1].splitlines()
    return line


def test_it_is_windows_with_32_bit_integers_and_the_daemon_has_a_fine_clock(windows):
    script = """if True:
        import locale, sys, numpy, locomode_device.clock as clock, time
        fine = time.get_clock_info(clock.monotonic.__name__).resolution < 1e-4
        print(sys.platform, locale.getencoding(), numpy.arange(1).dtype, fine)"""
    assert windows.run("python", "-c", script)[0].split() == ["win32", "cp1252", "int32", "True"]


def test_flash_to_a_drive(windows):
    shutil.rmtree(home := Path(windows.environment["WINEPREFIX"], "drive_c/board"), ignore_errors=True)
    assert "C:\\board now has model" in windows.run("locomode", "flash", SHANK_MODEL, "C:\\board")[0]
    windows.run("locomode", "flash", SECOND_MODEL, "c:/BOARD/")
    assert (home / "previous.lmw").read_bytes() == SHANK_MODEL.read_bytes()
    assert (home / "current.lmw").read_bytes() == SECOND_MODEL.read_bytes()


def test_flash_over_ssh(windows):
    with board_over_ssh() as board:
        command = ["flash", SHANK_MODEL, f"{board.login}:my lëg", *board.flags]
        assert "Optional features" in refusal(windows, "locomode", *command)
        with ssh_for(windows):
            assert "now has model" in windows.run("locomode", *command, "--firmware")[0]
            said = windows.run("locomode", "flash", "legs", *command[2:], status=1)[1]
        assert "did not take the model" in said
        assert (board.home / "my lëg/current.lmw").read_bytes() == SHANK_MODEL.read_bytes()
        assert (board.home / "my lëg/locomode-board").read_bytes() == build_firmware()


def test_wildcards_and_the_home_folder_are_expanded(windows):
    shutil.copy("walk.csv", "walk[2].csv")
    assert windows.run("locomode", "inspect", "w*.csv")[0].startswith("recordings  2")
    assert "C:\\users\\" in refusal(windows, "locomode", "predict", "shank", "~\\none.csv")


def test_a_missing_drive_gets_one_line(windows):
    assert "no drive Q:" in refusal(windows, "locomode", "train", WALK_FILE, "-o", "Q:\\leg.lmw")


def test_a_file_that_is_open_elsewhere_is_named_and_left_whole(windows, home):
    script = "import sys; file = open(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with windows.start("python", "-c", script, home / "current.lmw") as holder:
        holder.stdout.readline()
        assert "open in another program" in refusal(windows, "locomode", "flash", SECOND_MODEL, home)
    assert (home / "current.lmw").read_bytes() == SHANK_MODEL.read_bytes()
    assert not list(home.glob("*.tmp"))


def test_a_second_flash_waits_for_the_first(windows, home):
    script = """if True:
        import pathlib, sys, threading
        from locomode_shared.files.locks import locked
        def second():
            with locked(pathlib.Path(sys.argv[1])): print("second")
        with locked(pathlib.Path(sys.argv[1])):
            (thread := threading.Thread(target=second)).start()
            thread.join(1)
            print("first")"""
    assert windows.run("python", "-c", script, home)[0].split() == ["first", "second"]


def test_frames_go_out_of_a_com_port_and_are_monitored_on_one(windows, home, com_port):
    windows.run("locomode-board", "run", "--home", home, *REPLAY, "--output", "uart:COM77")
    stream = com_port.read()
    heard = [decode(frame) for frame in uart_frames(stream)]
    assert changes(frame.mode for frame in heard if frame.status == "OK") == ["STAND", "LW", "STAND"]
    assert heard[-1].status == "STOPPED"

    monitor = windows.start("locomode", "monitor", "uart:COM77", "--log", "heard.csv", "--seconds", 5)
    os.set_blocking(com_port.master, False)
    frames = itertools.cycle(stream.split(b"\0")[400:700])
    while monitor.poll() is None:
        if Path("heard.csv").exists():
            os.write(com_port.master, next(frames) + b"\0")
        time.sleep(0.01)
    finish(monitor)
    assert ",LW," in Path("heard.csv").read_text()


def test_samples_come_in_on_a_com_port(windows, home, com_port):
    command = [
        "record",
        "--home",
        home,
        "--sensor",
        "right_knee=lines:COM77",
        "-o",
        "knee.csv",
        "--seconds",
        3,
    ]
    recorder = windows.start("locomode-board", *command)
    os.set_blocking(com_port.master, False)
    for row in range(100 * TIMEOUT_S):
        if recorder.poll() is not None:
            break
        os.write(com_port.master, b"angle\r\n" * (row % 50 == 0) + b"%d\r\n" % row)
        time.sleep(0.01)
    finish(recorder)
    [angles] = read_recording(Path("knee.csv")).columns.values()
    assert angles[-1] > angles[0]


def test_ctrl_break_ends_the_daemon_with_its_last_frame(windows, home):
    script = """if True:
        import numpy, signal, sys, threading  # numpy does not load while a thread reads stdin
        from locomode_device.cli import main
        threading.Thread(target=lambda: (input(), signal.raise_signal(signal.SIGBREAK))).start()
        sys.exit(main())"""
    daemon = windows.start(
        "python", "-c", script, "run", "--home", home, *REPLAY, "--output=-", "--priority=9"
    )
    daemon.stdout.readline()
    rows, said = finish(daemon, stdin=b"\n")
    assert (rows.endswith(",STOPPED\n"), ",LW," in rows, "only Linux" in said) == (True, False, True)


@pytest.mark.parametrize("name", ["run", "record -o a.csv", "doctor", "calibrate"])
@pytest.mark.parametrize("source", ["mpu6000:/dev/spidev0.0", "mpu6050:/dev/i2c-1"])
def test_a_sensor_on_a_bus_of_the_board_gets_one_line(windows, home, name, source):
    command = [*name.split(), "--home", home, "--sensor", f"right_shank={source}"]
    assert "Linux" in refusal(windows, "locomode-board", *command)


def test_socketcan_gets_one_line(windows, home):
    assert "Linux" in refusal(windows, "locomode", "monitor", "can:socketcan:can0")
    command = ["run", "--home", home, *REPLAY, "--output", "can:socketcan:can0"]
    assert "Linux" in refusal(windows, "locomode-board", *command)
