"""The adapter and `convert`, with the real opensourceleg and MSCL. `make test-opensourceleg` runs these."""

import math
import os
import re
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from opensourceleg.logging import Logger
from opensourceleg.sensors import imu as imu_classes

from frameworks import microstrain
from frameworks.examples import example, running, wait_until
from frameworks.leg_motion import AXES, BODY, CHIP, DEPHY_NAMES, IMU_NAMES, MICROSTRAIN_NAMES
from locomode_device import LocomodeError, OpenSourceLegRecognizer, Recognizer
from locomode_shared.channels import GRAVITY, imu_channels
from locomode_shared.recordings.csv_file import read_recording
from support import changes

ROWS = 700
# A Dephy actuator counts in steps of 1/8192 g and 1/32.8 degrees a second.
DEPHY_COUNTS = (CHIP * np.repeat([8192 / GRAVITY, math.degrees(32.8)], 3)).round()


@pytest.fixture(autouse=True)
def logger(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (logger := Logger(log_path=str(tmp_path), file_name="log", buffer_size=50)).reset()
    return logger


@pytest.fixture
def lord(make_pty):
    """An IMU that is not started, a function that makes it measure a row of the walk, and what to track."""
    with microstrain.emulated(pty := make_pty()):
        imu = imu_classes.LordMicrostrainIMU(tag="shank", port=pty.name, max_packets=0, update_timeout=5000)
        yield imu, lambda row: os.write(pty.master, microstrain.sample_packet(row)), MICROSTRAIN_NAMES
        if imu._connection:
            imu._connection.disconnect()


@pytest.fixture
def bno055(monkeypatch):
    for name in ("adafruit_bno055", "board", "busio"):
        monkeypatch.setitem(sys.modules, name, mock.Mock())
    chip = sys.modules["adafruit_bno055"].BNO055_I2C()

    def measure(row):
        chip.acceleration, chip.gyro = CHIP[row].reshape(2, 3).tolist()

    with pytest.raises(TypeError, match=r"abstract method '?data"):  # as the manual says
        imu_classes.BNO055()
    return type("Bno", (imu_classes.BNO055,), {"data": None})(tag="shank"), measure, IMU_NAMES


class FlexseaDevice:
    """Stands in for flexsea, which downloads its libraries when a device is made."""

    def __init__(self, **settings):
        self.port = "nowhere"

    def open(self, **settings):
        if settings:  # as the old flexsea does
            self.is_streaming = True

    def read(self):
        return self.reading

    start_streaming = stop_motor = command_motor_voltage = send_motor_command = lambda *_, **__: None


def _dephy(monkeypatch, class_name, as_reading):
    monkeypatch.setitem(sys.modules, "flexsea.device", SimpleNamespace(Device=FlexseaDevice))
    from opensourceleg.actuators import dephy

    actuator = getattr(dephy, class_name)(tag="shank")

    def measure(row):
        counts = dict(zip(DEPHY_NAMES, DEPHY_COUNTS[row], strict=True))
        actuator.reading = as_reading(**counts, mot_cur=0, temperature=25, status_ex=0)

    measure(0)
    return actuator, measure, DEPHY_NAMES


@pytest.fixture
def dephy(monkeypatch):
    return _dephy(monkeypatch, "DephyActuator", dict)


@pytest.fixture
def legacy_dephy(monkeypatch):
    return _dephy(monkeypatch, "DephyLegacyActuator", SimpleNamespace)


@pytest.fixture(params=["lord", "bno055", "dephy", "legacy_dephy"])
def device(request):
    return request.getfixturevalue(request.param)


def on_shank(imu):
    return OpenSourceLegRecognizer("shank", {"right_shank": imu}, axes={"right_shank": AXES})


def walk(imu, measure, rows=ROWS):
    imu.start()
    for row in range(rows):
        measure(row)
        imu.update()
        yield row / 100


def test_every_imu_class_is_tried_here():
    names = {each.__name__ for each in imu_classes.IMUBase.__subclasses__()}
    assert names == {"LordMicrostrainIMU", "BNO055"}


def test_each_imu_gives_the_mode_and_phase_of_the_true_motion(device):
    imu, measure, _ = device
    leg, reference, modes, phase_errors = on_shank(imu), Recognizer.load("shank"), [], []
    for time_s, sample in zip(walk(imu, measure), BODY, strict=False):
        modes.append((leg.update(time_s).mode, reference.step(sample).mode))
        if leg.gait and reference.gait:
            phase_errors.append(abs((leg.gait.phase - reference.gait.phase + 0.5) % 1 - 0.5))
    assert {"STAND", "LW"} <= {mode for mode, _ in modes}
    assert sum(mode != expected for mode, expected in modes) <= 2
    assert len(phase_errors) > 200
    assert max(phase_errors) < 0.01


def test_an_imu_that_is_not_started_or_not_updated_gets_a_message(device):
    imu, measure, _ = device
    leg = on_shank(imu)
    assert changes(leg.update(tick / 100).mode for tick in range(-200, 0)) == ["UNKNOWN"]
    assert "call its start()" in leg.problem
    assert [leg.update(time_s).mode for time_s in walk(imu, measure, 200)][-1] == "STAND"
    assert changes([leg.update(tick / 100).mode for tick in range(200, 400)][10:]) == ["UNKNOWN"]
    assert "call its update()" in leg.problem


def test_an_offline_imu_gets_a_message(device):
    imu, _, names = device
    leg = on_shank(type(imu)(offline=True, **({"max_packets": 0} if "roll" in names else {})))
    assert changes(leg.update(tick / 100).mode for tick in range(200)) == ["UNKNOWN"]
    assert "is offline" in leg.problem


def test_a_microstrain_takes_its_oldest_packet_by_default_and_so_is_refused(lord):
    imu, measure, _ = lord
    imu.start()
    imu.set_max_packets(imu_classes.LordMicrostrainIMU().max_packets)
    for row in range(50):
        measure(row)
    time.sleep(0.5)
    imu.update()
    assert imu.timestamp == 20
    with pytest.raises(LocomodeError, match="max_packets=0"):
        on_shank(imu)
    imu.set_max_packets(0)
    imu.update()
    assert imu.timestamp == pytest.approx(20.49)


def write_log(logger, imu, measure, names, rows=ROWS):
    times = walk(imu, measure, rows)
    now = next(times)
    logger.track_function(lambda: now, "Time")
    logger.track_attributes(imu, list(names))
    with logger:
        logger.update()
        for now in times:  # noqa: B007
            logger.update()
    return logger.csv_path


def test_the_loggers_file_converts_to_the_true_motion(device, logger, locomode):
    log = write_log(logger, *device)
    status, _, errors = locomode("convert", log, "-o", "walk.csv", "--place", "shank=trunk", "--axes", AXES)
    assert (status, errors) == (0, "")
    recording = read_recording(Path("walk.csv"))
    assert recording.samples(imu_channels("trunk")) == pytest.approx(BODY[:ROWS], abs=2e-3)
    assert recording.time_s == pytest.approx(np.arange(ROWS) / 100)


def test_a_log_of_a_microstrains_stubs_is_refused(lord, logger, locomode):
    log = write_log(logger, *lord[:2], IMU_NAMES, rows=20)
    assert "has no vel_x" in locomode("convert", log, "-o", "walk.csv", "--place", "trunk")[2]


@pytest.mark.parametrize("fails_from", [10, 80])
def test_a_log_that_lost_a_variable_is_refused(bno055, logger, locomode, fails_from):
    logger.track_function(iter(range(fails_from)).__next__, "Force")
    log = write_log(logger, *bno055, rows=200)
    assert "the logger drops a variable" in locomode("convert", log, "-o", "walk.csv", "--place", "trunk")[2]


def test_the_manuals_example_runs_in_real_time(tmp_path, make_pty, locomode):
    pty, shown = make_pty(), tmp_path / "shown.txt"
    source = example("opensourceleg.md", "python").replace("/dev/ttyUSB0", pty.name)
    with microstrain.emulated(pty, streams=True), running([sys.executable, "-uc", source], shown) as process:
        wait_until(lambda: len(set(re.findall(r"^LW (0\.\d)", shown.read_text(), re.M))) == 10)
        wait_until(lambda: "m/s on a slope of" in shown.read_text())
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    assert "use the safe controller: STARTING" in shown.read_text()
    assert locomode("convert", "walk.csv", "-o", "a.csv", "--place", "right_shank", "--axes", AXES)[0] == 0
    assert ",LW," in locomode("predict", "shank", "a.csv")[1]
