"""The daemon as a process, in real time. A busy machine may cost frames, so nothing here counts on time."""

import contextlib
import json
import os
import signal
import socket
import struct
import subprocess
import sys

import numpy as np
import pytest

import wire
from locomode_device import LocomodeError
from locomode_device.home.control_socket import serve_commands, tell_daemon
from locomode_device.home.model_installer import install
from locomode_device.home.status_socket import ask_daemon
from locomode_device.home.unix_socket import connect
from locomode_device.recognition.model_loader import load_model
from locomode_shared.recordings.csv_file import read_recording, write_recording
from support import BOARD, LEGS_MODEL, REPLAY, SECOND_MODEL, WALK, changes, part_of_walk, predicted, run_board


@contextlib.contextmanager
def daemon(home, *arguments, **options):
    command = [*BOARD, "run", "--home", home, "--output", "-", *arguments]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    ) as process:
        try:
            assert process.stdout.readline() == "time_s,mode,confidence,status\n"
            yield process
        finally:
            process.kill()


def test_a_links_options_may_follow_a_lone_dash(home):
    shown = run_board(
        "run", "--home", home, "--output", "-?gait=1", "--sensor", "trunk=replay:none.csv"
    ).stderr
    assert "none.csv" in shown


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


def test_status_shows_the_model_the_mode_the_rates_and_the_faults(home):
    with daemon(home, "--sensor", REPLAY, "--output", "uart:no-such-port") as process:
        while not ask_daemon(home)["sensors"]["right_shank"]["rate_hz"]:
            process.stdout.readline()
        status = json.loads(run_board("status", "--home", home, "--json").stdout)
        shown = run_board("status", "--home", home).stdout
    assert (status["pid"], status["model"]["modes"]) == (process.pid, ["STAND", "LW"])
    assert status["outputs"]["uart:no-such-port"]["faults"]["connection_failures"] > 0
    assert all(
        text in shown for text in (status["model"]["fingerprint"], " Hz; no faults", "connection failures")
    )
    after_a_kill = run_board("status", "--home", home, "--json")
    assert (after_a_kill.returncode, json.loads(after_a_kill.stdout)) == (1, {"running": False})


def test_systemd_hears_ready_and_then_the_watchdog(home):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")  # a free abstract address
        systemd.settimeout(30)
        told = {"NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode(), "WATCHDOG_USEC": "200000"}
        with daemon(home, "--sensor", REPLAY, env=os.environ | told):
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1\nWATCHDOG=1", *[b"WATCHDOG=1"] * 2]


def test_run_records_where_the_file_says(home):
    write_recording(part_of_walk(home / "walk.csv", slice(100)))
    (home / "board.toml").write_text('outputs = "-"\nrecord = "log"\n[sensors]\ntrunk = "replay:x"\n')
    assert run_board("run", "--home", home, "--sensor", f"right_shank=replay:{home}/walk.csv").returncode == 0
    assert read_recording(home / "log/run-000001.csv").simulated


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
        (["--sensor", "trunk=replay:~nobody9/a.csv", "--output", "-"], "unknown user"),
        (["--sensor", "trunk=lines:port", "--output", "uart:./port"], "both use"),
        (["--home", "nowhere"], "there is no folder nowhere"),
    ],
)
def test_a_mistake_gets_one_message(home, arguments, cause):
    result = run_board("run", "--home", home, *arguments, cwd=home)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert cause in result.stderr


def test_the_experimenter_commands_a_running_daemon_while_other_clients_hang(home, make_pty):
    (home / "board.toml").write_text('record = "log"\n')
    install(load_model(SECOND_MODEL), home, False, "P01")
    with daemon(home, "--sensor", f"right_shank=bwt901:{make_pty().listen().name}") as process:
        process.stdout.readline()
        assert (home / "control.sock").stat().st_mode & 0o777 == 0o600
        with contextlib.ExitStack() as stack:
            for sent in (b"", b'{"command": ', b"\xff" * 20_000, b'{"command": "stream"}\n'):
                stack.enter_context(connect(home / "control.sock")).sendall(sent)
            for command in (["use", "P01"], ["allow", "stand,LW"], ["force", "LW", "--for", "60"]):
                said = run_board(*command, "--home", home, check=True).stdout
            assert "no mode is sent while the status is" in said
            run_board("mark", "first", "try", "--home", home, check=True)
        shown = run_board("status", "--home", home).stdout
        assert all(text in shown for text in ("P01", "only STAND, LW", "LW, for ", str(home / "log")))
        while not any("mark=first try" in path.read_text() for path in home.glob("log/*")):
            assert ",UNKNOWN," in process.stdout.readline()
    assert "no daemon is running" in run_board("force", "LW", "--for", "1", "--home", home).stderr
    assert "all modes" in run_board("allow", "all", "--home", home).stdout


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux names a socket's peer in this way")
def test_another_user_cannot_command_even_if_the_sockets_permissions_are_lost(home, monkeypatch):
    # Root may always command, so the client's user is the one that is changed.
    credentials = struct.pack("iII", 1, os.geteuid() + 1, 0)
    monkeypatch.setattr(socket.socket, "getsockopt", lambda *_: credentials)
    with serve_commands(home, pytest.fail), pytest.raises(LocomodeError, match="own user"):
        tell_daemon(home, {"command": "end_forcing"})


def test_record_labels_the_samples_of_a_running_daemon(home):
    with daemon(home, "--sensor", REPLAY) as process:
        process.stdout.readline()
        run_board(
            "record", "-o", home / "a.csv", "--label", "STAND", "--seconds", "1", "--home", home, check=True
        )
        assert (
            "leave out --sensor"
            in run_board("record", "-o", home / "b.csv", "--sensor", REPLAY, "--home", home).stderr
        )
    recording, name = read_recording(home / "a.csv"), "right_shank_acc_x"
    assert (set(recording.labels), len(recording.labels) > 20) == ({"STAND"}, True)
    assert np.isin(recording.columns[name], WALK.columns[name]).all()
