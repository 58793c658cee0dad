"""Builds the Arduino library for real, and runs its sketch on a mock. `make test-cortex` runs this."""

import dataclasses
import math
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from exports import SMALL_TREE, changed, walk
from locomode_device import Status
from locomode_device.recognition.model_loader import load_model
from locomode_shared.channels import GRAVITY, imu_channels
from locomode_shared.wire.frame import decode_frame
from locomode_shared.wire.uart_framing import unwrap_from_uart
from support import changes
from tools.microcontroller.player import play_in_python, ticks_of
from tools.microcontroller.targets import HOST_CPP

MOCK = Path(__file__).parent / "arduino_mock"
SOUND, UNPLUGGED, SUPPLY_DIP, STALLED, BUS_HELD_LOW, PORT_NOT_READ = range(6)
SKETCH = "examples/send_frames/send_frames.ino"
PER_COUNT = np.repeat([GRAVITY / 2048, math.radians(1 / 16.4)], 3)
SETTLING_TICKS = 10


def test_arduinos_own_builder_takes_the_library_and_the_sketch(locomode, tmp_path):
    """Debian has only the core for AVR, where even a tiny model needs the ATmega2560's external RAM."""
    assert locomode("export", SMALL_TREE, "--arduino", "-o", tmp_path / "libraries/locomode")[0] == 0
    (tmp_path / "build").mkdir()
    command = [
        *("arduino-builder", "-compile", "-warnings", "all", "-fqbn", "arduino:avr:mega:cpu=atmega2560"),
        *("-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"),
        *("-tools", "/usr/bin", "-libraries", tmp_path / "libraries", "-build-path", tmp_path / "build"),
        # Debian 12's core needs this, and its compiler does not define it for C++.
        *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"),
        *("-prefs", "compiler.c.elf.extra_flags=-Wl,--defsym=__DATA_REGION_LENGTH__=0xfe00"),
        *("-prefs", "upload.maximum_data_size=65024"),
        tmp_path / "libraries/locomode" / SKETCH,
    ]
    built = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert built.returncode == 0, built.stdout
    assert not [
        line for line in built.stdout.splitlines() if "warning" in line.lower() and "locomode" in line
    ]
    assert (tmp_path / "build/send_frames.ino.hex").stat().st_size


def frames_of_sketch(folder, counts, events):
    """`counts` has the shape (ticks, 2 chips, 6 axes)."""
    target = HOST_CPP.with_flags(f"-I{MOCK}", f"-I{folder / 'src'}", f"-I{(folder / SKETCH).parent}")
    target.build(folder, [MOCK / "main.cpp", *(folder / "src").glob("*.c")])
    with_temperature = np.insert(counts, 3, 0, axis=2).reshape(len(counts), -1)
    sent = target.run(folder, np.column_stack([events, with_temperature]).astype("<i2").tobytes())
    return [decode_frame(unwrap_from_uart(packet), 0x120) for packet in sent.split(b"\0")[:-1]]


@pytest.mark.parametrize("name", ["shank", "shank-sagittal", "two IMUs"])
def test_the_sketch_sends_what_python_decides(name, locomode, tmp_path):
    places = ["right_thigh", "left_thigh"] if name == "two IMUs" else ["right_shank"]
    names = [channel for place in places for channel in imu_channels(place)]
    loaded = (
        changed("thigh", channels=(*names[:3], *names[9:])) if name == "two IMUs" else load_model(Path(name))
    )
    (tmp_path / "model.lmw").write_bytes(loaded.data)
    locomode("export", tmp_path / "model.lmw", "--arduino", "-o", tmp_path)
    motion = walk(dataclasses.replace(loaded.model, channels=names), 20, ["STAND", "LW"])["sample"]
    counts = np.round(motion.reshape(len(motion), -1, 6) / PER_COUNT)
    frames = frames_of_sketch(tmp_path, counts[:, [0, -1]], np.full(len(counts), SOUND))

    samples = (counts * PER_COUNT).reshape(len(counts), -1)[:, list(map(names.index, loaded.model.channels))]
    ticks = ticks_of([None] * SETTLING_TICKS + samples[SETTLING_TICKS:].tolist(), samples.shape[1])
    expected = play_in_python(loaded.model, ticks)["mode"].tolist()
    assert [frame.mode for frame in frames] == expected
    assert len(set(expected)) > 1


@pytest.mark.parametrize("event", [UNPLUGGED, SUPPLY_DIP, STALLED])
def test_the_sketch_reports_a_fault_and_recovers(event, locomode, tmp_path):
    locomode("export", "shank", "--arduino", "-o", tmp_path)
    sketch = tmp_path / SKETCH
    sketch.write_text(sketch.read_text().replace("{{1, 2, 3}, ", "{{3, 2, -1}, "))
    counts = np.round(walk(changed("shank").model, 12, ["LW"])["sample"] / PER_COUNT)
    turned = counts[:, [2, 1, 0, 5, 4, 3]] * [-1, 1, 1, -1, 1, 1]
    events = np.full(len(counts), SOUND)
    events[600:630] = event
    frames = frames_of_sketch(tmp_path, np.stack([turned] * 2, axis=1), events)
    assert len(frames) == len(events) - 30 * (event == STALLED)
    statuses = changes(frame.status for frame in frames[300:])
    assert statuses == [Status.OK, Status.SENSOR_LOST, Status.STARTING, Status.OK]
    assert (frames[-1].mode, frames[-1].live) == (3, True)


def frames_of_a_walk(locomode, folder, event):
    """12 s of walking, with `event` from 5 s to 8 s."""
    locomode("export", "shank", "--arduino", "-o", folder)
    counts = np.round(walk(changed("shank").model, 12, ["LW"])["sample"] / PER_COUNT)[:1200]
    events = np.full(1200, SOUND)
    events[500:800] = event
    return frames_of_sketch(folder, np.stack([counts] * 2, axis=1), events)


def test_a_pc_that_does_not_read_costs_its_frames_but_no_decision(locomode, tmp_path):
    frames = frames_of_a_walk(locomode, tmp_path, PORT_NOT_READ)
    assert len(frames) == 900
    assert {frame.status for frame in frames[300:]} == {Status.OK}


def test_frames_go_on_while_the_i2c_bus_is_held_low(locomode, tmp_path):
    frames = frames_of_a_walk(locomode, tmp_path, BUS_HELD_LOW)
    assert len(frames) >= 1190
    statuses = changes(frame.status for frame in frames[300:])
    assert statuses == [Status.OK, Status.SENSOR_LOST, Status.STARTING, Status.OK]


def test_a_failed_self_test_sends_no_mode(locomode, tmp_path):
    locomode("export", SMALL_TREE, "--arduino", "-o", tmp_path)
    weights = tmp_path / "src/locomode_weights.c"
    weights.write_text(re.sub(r"(checks_expected\[\d+\] = {)", r"\1 1.0f +", weights.read_text()))
    counts = np.random.default_rng(0).integers(500, 2000, (100, 2, 6))
    frames = frames_of_sketch(tmp_path, counts, np.full(100, SOUND))
    assert {(frame.status, frame.mode) for frame in frames} == {(Status.NO_MODEL, 0)}
