"""Files and helpers that many tests share. Imports only what a board has."""

import contextlib
import dataclasses
import functools
import io
import itertools
import json
import math
import os
import select
import subprocess
import sys
import threading
import tty
from pathlib import Path

import numpy as np
import pytest

from locomode_device import Recognizer, Status
from locomode_device.recognition.common.stage import Record, Sensors
from locomode_device.recognition.model_loader import load_model
from locomode_host.scoring.playback import play_ticks
from locomode_shared.channels import imu_channels
from locomode_shared.models.model_file import encode_model
from locomode_shared.recordings.csv_file import read_recording, write_recording
from locomode_shared.wire.result import FIELDS, Result

ROOT = Path(__file__).parent.parent
FORMAT_2 = ROOT / "tests/fixtures/format2"
FORMAT_1 = ROOT / "tests/fixtures/format1"
SHANK_MODEL, SECOND_MODEL = FORMAT_1 / "board/current.lmw", FORMAT_1 / "board/previous.lmw"
LEGS_MODEL, WALK_FILE = FORMAT_1 / "legs.lmw", FORMAT_1 / "walk.csv.gz"
WALK = read_recording(WALK_FILE)
PLACES = ("right_thigh", "right_shank", "left_thigh", "left_shank")
WINDOW = 121
# What `evaluate --json` gives after the figures.
DETAILS = ("counts", "steady_rows", "confusion", "transitions", "by_wearer", "confidence_intervals")
REPLAY = f"right_shank=replay:{WALK_FILE}"
BOARD = [sys.executable, "-m", "locomode_device"]


def clock_in_gyro(time_s):
    """A motion from whose samples `measured_at` reads when they were taken, up to 60 s."""
    return [0.0, 0.008 * math.sin(200 * time_s), 9.8, time_s % 60 - 30, 0.0, 0.0]


def measured_at(values):
    return values[3] + 30


def shared_material(relative):
    path = Path(os.environ.get("LOCOMODE_DATA", ROOT.parent / "shared"), relative)
    if not path.exists():
        pytest.skip(f"there is no {relative} in LOCOMODE_DATA")
    return path


@functools.cache
def evaluated(model, recordings):
    """What `evaluate --json` prints. It runs once, for a guard and for the aim beside it."""
    from locomode_host.cli import main

    with contextlib.redirect_stdout(io.StringIO()) as shown:
        assert main(["evaluate", str(model), str(recordings), "--json"]) == 0
    return shown.getvalue()


# Strict, so that reaching an aim fails the test until the mark is removed.
unmet_aim = pytest.mark.xfail(strict=True, raises=AssertionError, reason="this aim is not met")


def altered_model(path, source=SHANK_MODEL, **changes):
    path.write_bytes(encode_model(dataclasses.replace(load_model(source).model, **changes)))
    return path


def model_with_mode(path, name, code):
    """The shank model, with another mode in place of LW."""
    settings = json.loads(json.dumps(load_model(SHANK_MODEL).model.settings).replace("LW", name))
    return altered_model(path, modes={"STAND": 1, name: code}, settings=settings)


def as_results(columns):
    """A `Result` for each tick, from the arrays that playback gives."""
    said = []
    for mode, confidence, status, *numbers in zip(*(columns[name].tolist() for name in FIELDS), strict=True):
        phase, contact, *stride = (None if math.isnan(each) else each for each in numbers)
        said.append(
            Result(
                mode, confidence, Status(status), phase, None if contact is None else bool(contact), *stride
            )
        )
    return said


def results(recognizer, recording):
    return as_results(play_ticks(recognizer, recording).columns)


def decisions(recognizer, recording):
    return [result.decision for result in results(recognizer, recording)]


def predicted(recording=WALK, model=SHANK_MODEL):
    return decisions(Recognizer.load(model), recording)


def started(stage, model, **sensors):
    """One stage by itself, and a record in which it has something to decide."""
    stage, record = stage(model, Sensors(**sensors)), Record(decides=True)
    stage.interrupt(record)
    return stage, record


def runs(values):
    """Each stretch of equal values, as (value, length)."""
    return [(value, len(list(group))) for value, group in itertools.groupby(values)]


def changes(values):
    return [value for value, _ in runs(values)]


def part_of_walk(path, rows, **changes):
    columns = {name: values[rows].copy() for name, values in WALK.columns.items()}
    fields = {"path": path, "time_s": WALK.time_s[rows], "columns": columns, "labels": WALK.labels[rows]}
    return dataclasses.replace(WALK, **fields | changes)


def misjudged_walk(path, channels=tuple(WALK.columns)):
    """Writes the walk forwards, and backwards as stairs, so that adapting has something to gain."""
    columns = {name: np.tile(np.append(WALK.columns[name], WALK.columns[name][::-1]), 3) for name in channels}
    labels = np.tile(np.append(WALK.labels, np.where(WALK.labels == "LW", "SA", WALK.labels)[::-1]), 3)
    write_recording(
        dataclasses.replace(
            WALK, path=path, time_s=np.arange(len(labels)) / 100, columns=columns, labels=labels
        )
    )
    return path


def turned(recording, rotation, places=PLACES):
    """As chips would record it whose axes `rotation` turns to forward, left and up."""
    columns = dict(recording.columns)
    for names in (imu_channels(place)[first:][:3] for place in places for first in (0, 3)):
        columns |= dict(zip(names, (recording.samples(names) @ rotation).astype("f4").T, strict=True))
    return dataclasses.replace(recording, columns=columns)


def degrees_between(first, second):
    return math.degrees(math.acos(min(1, ((first * second).sum() - 1) / 2)))


def run_board(*arguments, **options):
    return subprocess.run(
        [*BOARD, *map(str, arguments)], capture_output=True, text=True, timeout=90, **options
    )


class Pty:
    """A serial line. The product opens `name`, and the test holds the other end."""

    def __init__(self):
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.name = os.ttyname(self._slave)
        self.received = bytearray()
        self._thread, self._closed = None, False

    def read(self, timeout=0.0):
        data = b""
        while select.select([self.master], [], [], timeout)[0]:
            data, timeout = data + os.read(self.master, 65536), 0
        return data

    def listen(self):
        def collect():
            while (data := self.read(0.05)) or not self._closed:
                self.received += data

        self._thread = threading.Thread(target=collect, daemon=True)
        self._thread.start()
        return self

    def close(self):
        if not self._closed:
            self._closed = True
            if self._thread:
                self._thread.join()
            os.close(self.master)
            os.close(self._slave)
        return bytes(self.received)
