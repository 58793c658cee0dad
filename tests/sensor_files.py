"""Writes one known walk in the layouts of sensors' own files, and checks that it reads back as that."""

import math

import numpy as np
import pytest

from locomode_shared.channels import GRAVITY, imu_channels
from support import WALK

ROWS = 120
TIME_S = np.arange(ROWS) / 100
SHANK, THIGH = (
    WALK.samples(imu_channels(p))[450:][:ROWS].astype(float) for p in ("right_shank", "right_thigh")
)
PER_SI_UNIT = {"m/s^2": 1, "g": 1 / GRAVITY, "mg": 1000 / GRAVITY, "rad/s": 1, "deg/s": 180 / math.pi}
PER_SI_UNIT |= {"ft/s^2": 1 / 0.3048, "rpm": 60 / math.tau, "mrad/s": 1000, "mdps": 180_000 / math.pi}
PER_SI_UNIT |= {"s": 1, "ms": 1e3, "µs": 1e6}
BOTH = ("1=right_shank", "2=right_thigh")


def acc(heading, unit="m/s^2", imu=SHANK):
    return [(heading.format(axis), imu[:, at] * PER_SI_UNIT[unit]) for at, axis in enumerate("XYZ")]


def gyro(heading, unit="deg/s", imu=SHANK):
    return acc(heading, unit, imu[:, 3:])


def table(columns, above="", under=(), delimiter=","):
    """A short column ends in empty cells. Between semicolons, numbers have decimal commas."""
    rows = [[heading for heading, _ in columns], *filter(None, [under])]
    for row in range(max(len(values) for _, values in columns)):
        cells = [str(values[row]) if row < len(values) else "" for _, values in columns]
        rows.append([cell.replace(".", ",") for cell in cells] if delimiter == ";" else cells)
    return above + "".join(delimiter.join(cells) + "\n" for cells in rows)


def interleaved(first, second):
    return [(name, np.stack([a, b], axis=1).ravel()) for (name, a), (_, b) in zip(first, second, strict=True)]


def assert_is_the_walk(recording, rows=slice(None), **imus):
    assert recording.time_s == pytest.approx(TIME_S[rows] - TIME_S[rows][0], abs=2e-6)
    for place, imu in (imus or {"right_shank": SHANK}).items():
        assert recording.samples(imu_channels(place)) == pytest.approx(imu[rows], abs=1e-4)
