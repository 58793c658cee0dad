"""The daemon as a process, in real time. A busy machine may cost frames, so nothing here counts on time."""

import contextlib
import signal
import subprocess

import pytest

import wire
from locomode_device import LocomodeError
from locomode_device.installing import install
from locomode_device.loading import load_model
from locomode_device.status_socket import ask_daemon
from locomode_shared.recording_file import write_recording
from support import BOARD, LEGS_MODEL, SECOND_MODEL, WALK_FILE, changes, part_of_walk, predicted, run_board

REPLAY = f"right_shank=replay:{WALK_FILE}"


@contextlib.contextmanager
def daemon(home, *arguments):
    command = [*BOARD, "run", "--home", home, "--output", "-", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "time_s,mode,confidence,status\n"
            yield process
        finally:
            process.kill()


def test_a_replay_streams_to_uart_can_and_stdout_and_exits_with_0(home, tmp_path, make_pty):
    write_recording(recording := part_of_walk(tmp_path / "walk.csv", slice(100, 500)))
    uart, slcan = make_pty().listen(), make_pty().listen()
    outputs = ["--output", f"uart:{uart.name}", "--output", f"can:slcan:{slcan.name}", "--output", "-"]
    result = run_board("run", "--home", home, "--sensor", f"right_shank=replay:{recording.path}", *outputs)
    assert result.returncode == 0
    rows = [row.split(",") for row in result.stdout.splitlines()[1:]]
    assert rows[-1][1:] == ["UNKNOWN", "0.000", "STOPPED"]
    expected = predicted(recording)
    assert all(
        mode == expected[round(100 * float(at))].mode for at, mode, _, status in rows if status == "OK"
    )
    for frames in (wire.uart_frames(uart.close()), wire.slcan_frames(slcan.close())):
        heard = changes(wire.decode(frame)[1:3] for frame in frames)
        assert heard == changes((status, mode) for _, mode, _, status in rows)
        assert ("OK", "LW") in heard


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_after_a_signal_the_last_frame_says_stopped(home, make_pty, number):
    uart = make_pty().listen()
    with daemon(home, "--sensor", REPLAY, "--output", f"uart:{uart.name}") as process:
        process.send_signal(number)
        assert process.wait(30) == 0
    frames = list(wire.uart_frames(uart.close()))
    assert wire.decode(frames[-1]).status == "STOPPED"
    assert len(frames) < 1200


def test_a_running_daemon_takes_a_flashed_model_and_guards_its_home(home):
    new = load_model(SECOND_MODEL)
    with daemon(home, "--sensor", REPLAY) as process:
        with pytest.raises(LocomodeError, match="needs right_thigh"):
            install(load_model(LEGS_MODEL), home, False)
        install(new, home, False)
        assert "already runs" in run_board("run", "--home", home, "--sensor", REPLAY, "--output", "-").stderr
        assert any(f"running model {new.fingerprint}" in line for line in process.stderr)
    assert ask_daemon(home) is None
    assert "is back on model" in run_board("rollback", "--home", home).stdout


def test_the_daemon_ends_when_its_only_reader_does(home):
    with daemon(home, "--sensor", REPLAY) as process:
        process.stdout.close()
        assert process.wait(30) == 0
        assert "Traceback" not in process.stderr.read()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--output", "-"], "no sensor is given"),
        (["--sensor", REPLAY], "no output is given"),
        (["--sensor", "replay:x", "--output", "-"], "lacks a place"),
        (["--sensor", REPLAY, "--output", "uart:no-such-port"], "cannot open uart:no-such-port"),
        (["--sensor", REPLAY, "--output", "-", "--output", "can:socketkan:x"], "no interface 'socketkan'"),
        (["--home", "nowhere"], "there is no folder nowhere"),
    ],
)
def test_a_mistake_gets_one_message(home, arguments, cause):
    result = run_board("run", "--home", home, *arguments, cwd=home)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert cause in result.stderr
