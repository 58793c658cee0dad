import csv
import io
import os
import subprocess
import sys
import threading

import can
import pytest
from rich.console import Console

from locomode_host.monitoring import view
from locomode_host.monitoring.counting_receiver import CountingReceiver
from locomode_host.monitoring.listeners import listening_to
from locomode_shared.modes import Status
from locomode_shared.wire.frame import Frame, decode_frame, encode_frame, encode_stride_frame
from locomode_shared.wire.result import Result
from locomode_shared.wire.uart_framing import wrap_for_uart
from support import changes, model_with_mode


def frame(tick, status=Status.OK, mode=3, live=True, frame_id=0x120):
    is_ok = status is Status.OK
    return encode_frame(Frame(tick % 15, status, mode * is_ok, 90 * is_ok, live, 0, 2), frame_id)


def stride_frame(tick):
    result = Result("LW", 0.9, Status.OK, None, None, 1.24, -2.5, 1.4, -0.06, 1.12)
    return encode_stride_frame(decode_frame(frame(tick, live=False), 0x120), result, 0x130)


def watching(frames):
    heard = []
    watch = CountingReceiver(0x120, [], heard.append)
    for tick, data in frames.items():
        watch.feed_can(0x120, data, tick / 100)
    return watch, heard


def shown(watch, time_s):
    console = Console(file=io.StringIO(), width=80)
    console.print(view.panel(watch, "[red]link", time_s))
    return console.file.getvalue()


def test_each_kind_of_error_is_counted():
    frames = {tick: frame(tick) for tick in [*range(50), *range(53, 100), *range(130, 200)]}
    frames |= {tick: frame(tick, Status.SENSOR_LOST) for tick in range(150, 160)} | {20: b"damaged!"}
    watch, heard = watching(frames)
    assert view.errors(watch) == "1 rejected, 4 lost, 1 silences, 1 sensor faults"
    assert changes(each.status for each in heard) == ["OK", "SILENT", "OK", "SENSOR_LOST", "OK"]


def test_the_view_drops_the_mode_as_soon_as_frames_stop():
    watch, _ = watching({tick: frame(tick) for tick in range(200)})
    assert all(text in shown(watch, 1.995) for text in ("LW", "90%", "100 Hz", "4 ms", "[red]link"))
    assert "LW" not in shown(watch, 2.1)
    assert "SILENT" in shown(watch, 2.1)


@pytest.mark.parametrize("live", [True, False])
def test_the_log_tells_whether_a_controller_would_act(live):
    _, heard = watching({tick: frame(tick, live=live) for tick in range(10)})
    assert view.log_row(heard[0]) == f"0.000,LW,0.90,OK,{live:d},0,0.004\n"
    assert view.log_row(heard[-1]) == f"0.090,LW,0.90,OK,{live:d},{live:d},0.004\n"


@pytest.fixture
def sending():
    """Calls `send` with each tick's number until the test ends."""
    done, threads = threading.Event(), []

    def start(send):
        def run():
            tick = 0
            while not done.wait(0.01):
                send(tick := tick + 1)

        threads.append(threading.Thread(target=run))
        threads[-1].start()

    yield start
    done.set()
    for thread in threads:
        thread.join()


@pytest.fixture
def bus():
    with can.Bus(interface="virtual", channel="monitor") as bus:
        yield bus


def test_a_uart_is_heard_and_logged_with_its_own_modes_as_text(locomode, make_pty, sending, tmp_path):
    pty, model = make_pty(), model_with_mode(tmp_path / "m.lmw", "=A1", 32)
    sending(lambda tick: os.write(pty.master, wrap_for_uart(frame(tick, mode=32))))
    command = ["monitor", f"uart:{pty.name}", "--seconds=1", "--model", model, "--log", tmp_path / "log.csv"]
    status, out, _ = locomode(*command)
    rows = [
        row
        for row in csv.DictReader((tmp_path / "log.csv").read_text().splitlines())
        if row["status"] == "OK"
    ]
    assert (status, {row["mode"] for row in rows}) == (0, {"'=A1"})
    assert f"\n{len(rows)} frames" in out
    assert " 0 rejected" in out
    assert "a log is never replaced" in locomode(*command)[2]


@pytest.mark.parametrize(
    ("option", "status", "text"), [("?id=0x121", 0, " LW "), ("", 1, "carries only 0x121")]
)
def test_a_can_bus_is_heard_under_the_right_id(locomode, bus, sending, option, status, text):
    sending(
        lambda tick: bus.send(
            can.Message(arbitration_id=0x121, is_extended_id=False, data=frame(tick, frame_id=0x121))
        )
    )
    result = locomode("monitor", f"can:virtual:monitor{option}", "--seconds=1")
    assert result[0] == status
    assert text in result[1] + result[2]


def test_a_cut_or_damaged_slcan_line_costs_only_itself():
    lines = [b"t1208" + frame(tick).hex().upper().encode() for tick in range(4)]
    spoiled = [lines[0][7:], lines[0][:3], lines[0][:12], lines[0][:9] + lines[1], b"t\xff\xfe"]
    others = [b"z", b"T123456781AA", b"r1230", b"t3210"]
    stream = b"\r".join([*spoiled, lines[0], *others, lines[1].lower(), lines[2] + b"EA5F", lines[3], b""])
    watch, _ = watching({})
    with listening_to("can:slcan:loop://") as listener:
        listener._port.reset_input_buffer()  # it has echoed the commands
        listener._unread = b""
        for at in range(0, len(stream), 5):
            listener._port.write(stream[at : at + 5])
            listener.listen(watch, lambda: 0.0)
    assert (watch.frames, watch.rejected, watch.other_ids) == (4, len(spoiled), {0x321})


def test_an_slcan_stream_is_joined_in_mid_line(locomode, make_pty, sending):
    pty = make_pty()

    def send(tick):
        os.write(pty.master, frame(tick).hex().encode() + b"\rt1208")

    sending(send)
    status, out, _ = locomode("monitor", f"can:slcan:{pty.name}", "--seconds=0.5")
    assert status == 0
    assert " LW " in out


def test_a_pipe_is_heard_until_it_ends():
    rows = "time_s,mode,confidence,status\n0,UNKNOWN,0,STARTING\nnoise\n0.01,\x1b[2J,0.9,OK\n0.02,SA,0.8,OK\n"
    command = [sys.executable, "-m", "locomode_host", "monitor", "-"]
    out = subprocess.run(command, input=rows, capture_output=True, text=True, check=True, timeout=60).stdout
    assert all(text in out for text in ("STARTING", r"\x1b[2J", " SA ", "3 frames", "1 rejected"))
    assert "\x1b" not in out


def test_silence_and_a_missing_port_name_their_causes(locomode, make_pty, tmp_path):
    assert "check that the daemon runs" in locomode("monitor", f"uart:{make_pty().name}", "--seconds=0.1")[2]
    assert "cannot open it" in locomode("monitor", f"uart:{tmp_path}/none", "--log", tmp_path / "a.csv")[2]
    assert not (tmp_path / "a.csv").exists()


def test_the_view_shows_a_stride_only_while_both_frames_come_and_the_status_is_ok():
    watch, views = CountingReceiver(0x120, [], print, 0x130), []
    for tick in range(60):
        watch.feed_can(0x120, frame(tick, Status.UNFAMILIAR if tick == 19 else Status.OK), tick / 100)
        if tick < 40:
            watch.feed_can(0x130, stride_frame(tick), tick / 100)
        if tick in (19, 39, 59):
            views.append(shown(watch, tick / 100))
    assert ["1.24 m/s, -2.5 degrees" in each for each in views] == [False, True, False]
    assert ["check that ?stride_id=" in each for each in views] == [False, False, True]
    assert "length 1.40 m, rise -0.06 m, duration 1.12 s" in views[1]
    assert (watch.frames, watch.rejected, watch.lost) == (60, 0, 0)
    assert "stride" not in shown(watching({0: frame(0)})[0], 0)


@pytest.mark.parametrize(("flags", "cells"), [((), ""), (("--strides",), ",1.240,-2.50,1.400,-0.060")])
def test_strides_on_a_uart_are_logged_only_on_request(locomode, make_pty, sending, tmp_path, flags, cells):
    pty, log = make_pty(), tmp_path / "log.csv"
    sending(lambda tick: os.write(pty.master, wrap_for_uart(frame(tick)) + wrap_for_uart(stride_frame(tick))))
    assert "--strides needs" in locomode("monitor", f"uart:{pty.name}", "--strides", "--log", log)[2]
    out = locomode("monitor", f"uart:{pty.name}?stride_id=0x130", "--seconds=1", "--log", log, *flags)[1]
    header, *rows = log.read_text().splitlines()
    assert header.endswith("sample_age_s" + ",speed_m_s,slope_deg,stride_length_m,stride_rise_m" * len(flags))
    assert any(row.endswith(f",OK,1,1,0.004{cells}") for row in rows)
    assert " 0 rejected" in out


def test_strides_from_a_pipe_are_logged(tmp_path):
    header = "time_s,mode,confidence,status,speed_m_s,slope_deg,stride_length_m,stride_rise_m\n"
    rows = "".join(f"0,LW,0.9,OK,{cells}\n" for cells in (",,,", "1,nan,1,0", "1,,,", "1", "1.2,3,1.4,0.07"))
    command = [
        sys.executable,
        "-m",
        "locomode_host",
        "monitor",
        "-",
        "--strides",
        "--log",
        tmp_path / "a.csv",
    ]
    assert "3 rejected" in subprocess.check_output(command, input=header + rows, text=True, timeout=60)
    logged = [row for row in (tmp_path / "a.csv").read_text().splitlines() if ",OK," in row]
    assert [row.split(",", 7)[7] for row in logged] == [",,,", "1.200,3.00,1.400,0.070"]
