"""Measures what the ready-made `shank` says when its sensor is set up wrongly, after 5 s of walking."""

import dataclasses
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.setup.offline import setup_problems
from locomode_host.scoring.playback import play
from locomode_shared.axes import rotations_about
from locomode_shared.channels import GRAVITY, imu_channels
from locomode_shared.modes import UNKNOWN
from locomode_shared.scoring.metrics import WARM_UP_S, steady_rows
from tools.accuracy.tasks import on_all_cores, recordings
from tools.tables import percent, publish_table

_Matrix = NDArray[np.float64]

PLACE, WALKED_S = "right_shank", 5


def _turned(*degrees: float) -> _Matrix:
    return np.kron(np.eye(2), rotations_about(np.radians([degrees]))[0])


def _scaled(acc: float, gyro: float) -> _Matrix:
    return np.diag([acc] * 3 + [gyro] * 3)


# For each mistake: the place that the sensor is really on, and the matrix that multiplies its six axes.
MISTAKES: dict[str, tuple[str, _Matrix]] = {
    "none": (PLACE, np.eye(6)),
    "back to front": (PLACE, _turned(0, 0, 180)),
    "on the side of the leg": (PLACE, _turned(0, 0, 90)),
    "upside down": (PLACE, _turned(180, 0, 0)),
    "rolled by 60°": (PLACE, _turned(60, 0, 0)),
    "pitched by 45°": (PLACE, _turned(0, 45, 0)),
    "on the thigh": ("right_thigh", np.eye(6)),
    "on the foot": ("right_foot", np.eye(6)),
    "gyro_x and gyro_y dead": (PLACE, np.diag([1.0, 1, 1, 0, 0, 1])),
    "acc_x dead": (PLACE, np.diag([0.0, 1, 1, 1, 1, 1])),
    "gyroscope reversed": (PLACE, _scaled(1, -1)),
    "gyro_y and gyro_z swapped": (PLACE, np.eye(6)[[0, 1, 2, 3, 5, 4]]),
    "acc_x and acc_y swapped": (PLACE, np.eye(6)[[1, 0, 2, 3, 4, 5]]),
    **{
        f"rates {factor:.0f} times too small": (PLACE, _scaled(1, 1 / factor))
        for factor in (math.degrees(1), 8, 4, 2)
    },
    **{f"rates {factor} times too large": (PLACE, _scaled(1, factor)) for factor in (2, 4)},
    "accelerations halved": (PLACE, _scaled(0.5, 1)),
    "accelerations in g": (PLACE, _scaled(1 / GRAVITY, 1)),
}


def _row(mistake: str) -> list[str]:
    model, (place, matrix) = load_model(Path("shank")).model, MISTAKES[mistake]
    rows = wrong = declined = named = 0
    for recording in recordings("hugadb", "test"):
        assert recording.labels is not None
        samples = (recording.samples(imu_channels(place)) @ matrix).astype(np.float32)
        spoiled = dataclasses.replace(recording, columns=dict(zip(model.channels, samples.T, strict=True)))
        walked_s = np.cumsum(np.isin(recording.labels, ["LW", "SA", "SD"])) / recording.rate_hz
        scored = steady_rows(recording.time_s, recording.labels, WARM_UP_S) & (walked_s >= WALKED_S)
        said, truth = play(model, spoiled).reported[scored], recording.labels[scored]
        rows, declined = rows + len(said), declined + int((said == UNKNOWN).sum())
        wrong += int(((said != truth) & (said != UNKNOWN)).sum())
        named += len(said) * any(setup_problems(spoiled))
    return [mistake, *(percent(count / rows) for count in (wrong, declined, named))]


def report_setup_mistakes() -> None:
    rows = on_all_cores(_row, [(mistake,) for mistake in MISTAKES])
    publish_table("a wrong set-up", ["Mistake", "Wrong mode", "No mode", "`inspect` names a cause"], rows)
