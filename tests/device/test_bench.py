import os

import pytest

import wire
from locomode_device import LocomodeError
from locomode_device.diagnostics.bench import fake_devices, tick_time
from locomode_device.diagnostics.bench.report import bench_rows
from locomode_device.diagnostics.bench.tick_time import time_steps, time_ticks
from locomode_device.home.status_socket import serve_status
from locomode_device.recognition.chain import Chain
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.step_time import no_pause
from locomode_host.emulators.clock import SimulatedClock
from support import FORMAT_1, LEGS_MODEL, SHANK_MODEL, altered_model, run_board


@pytest.fixture
def clock():
    return SimulatedClock()


def slow_down(monkeypatch, clock, target, name, seconds):
    original = getattr(target, name)
    monkeypatch.setattr(target, name, lambda *given: (clock.sleep(seconds), original(*given))[1])


@pytest.mark.parametrize(("step_us", "verdict"), [(400, "within"), (600, "OVER")])
def test_the_figures_are_the_work_without_the_waiting(monkeypatch, clock, step_us, verdict):
    slow_down(monkeypatch, clock, Chain, "tick", step_us / 1e6)
    slow_down(monkeypatch, clock, fake_devices.NullLink, "send", 1e-3)
    rows = dict(bench_rows(load_model(SHANK_MODEL), 5, clock, clock.now))
    for pace in ("back to back", "at 100 Hz"):
        assert rows[f"step, {pace}"].split() == [str(step_us)] * 4
        assert rows[f"whole tick, {pace}"].split() == [str(step_us + 1000)] * 4
    assert rows["budget"].startswith(f"{verdict}:")
    assert ('engine = "c"' in rows["budget"]) == (verdict == "OVER")
    assert f"{(step_us + 1000) / 100:.1f}%" in rows["load"]
    assert 10 < clock.now() < 13


def test_a_board_that_is_too_slow_still_does_all_the_work(monkeypatch, clock):
    slow_down(monkeypatch, clock, Chain, "tick", 0.3)
    assert time_ticks(load_model(SHANK_MODEL), 20, no_pause, clock.now) == pytest.approx([0.3] * 20)


@pytest.mark.parametrize("path", [SHANK_MODEL, LEGS_MODEL, FORMAT_1 / "kinds/gmm.lmw"])
def test_each_timed_tick_ends_in_a_frame_with_a_decision(monkeypatch, path):
    written, loaded = bytearray(), load_model(path)
    monkeypatch.setattr(os, "write", lambda _, data: written.extend(data))
    assert len(time_ticks(loaded, 200, no_pause)) == len(time_steps(loaded, 200, no_pause)) == 200
    statuses = [wire.decode(frame).status for frame in wire.uart_frames(bytes(written))]
    assert set(statuses[-202:-1]) == {"OK"}


def test_channels_outside_an_imu_get_a_stand_in_too(tmp_path):
    channels = (*load_model(SHANK_MODEL).model.channels[:4], "right_knee_angle", "load")
    assert len(time_ticks(load_model(altered_model(tmp_path / "a.lmw", channels=channels)), 5, no_pause)) == 5


def test_ticks_that_skip_the_model_give_no_figure(monkeypatch):
    def frozen(model):
        (sensor,) = fake_devices.fake_sensors(model)
        sensor.mounting.turn = lambda values: [1.0] * 6
        return [sensor]

    monkeypatch.setattr(tick_time, "fake_sensors", frozen)
    with pytest.raises(LocomodeError, match="frozen"):
        time_ticks(load_model(SHANK_MODEL), 5, no_pause)


def test_the_command_leaves_the_boards_links_and_folder_alone(home, make_pty):
    uart = make_pty().listen()
    (home / "board.toml").write_text(f'outputs = ["uart:{uart.name}"]')
    before = {path: path.read_bytes() for path in home.iterdir()}
    for named, model in (([], SHANK_MODEL), ([LEGS_MODEL], LEGS_MODEL)):
        said = run_board("bench", *named, "--home", home, "--seconds", 0.1, check=True).stdout
        assert load_model(model).fingerprint in said
    assert uart.close() == b""
    assert {path: path.read_bytes() for path in home.iterdir()} == before


def test_the_command_refuses_beside_a_daemon_and_without_a_model(home):
    with serve_status(home, lambda: {"pid": 1}):
        assert "already runs" in run_board("bench", "shank", "--home", home).stderr
    assert "bench shank" in run_board("bench", "--home", home / "nothing").stderr
