"""What one sensor recorded, in SI units and its own axes."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ACC, GYRO = ([f"{quantity}_{axis}" for axis in "xyz"] for quantity in ("acc", "gyro"))

Values = NDArray[np.float64]
Rows = NDArray[np.intp]  # positions among a file's rows


class UnknownUnit(NamedTuple):
    """A column whose unit the file does not state, or states in a way that is not understood."""

    heading: str
    guess: str = ""  # what the program that seems to have written the file uses
    written: str = ""  # the unit that is not understood


class Device(NamedTuple):
    """One sensor's samples, as an importer read them. Each array has one value per sample."""

    path: Path
    name: str  # empty if the file gives none
    columns: dict[str, Values]  # by a channel's name, with or without its place
    time_s: Values | None = None
    on_wall_clock: bool = False  # if so, `time_s` counts from a midnight
    date: str = ""  # of the first row, as written
    counter: Values | None = None  # of samples, where that is all the file has
    no_clock: str = "has no clock"  # why `time_s` is None
    labels: NDArray[np.object_] | None = None
    rate_hz: float | None = None  # as the file states it, in place of a clock
    unknown_units: Mapping[str, UnknownUnit] = {}  # by the name in `columns`, without a place

    @property
    def title(self) -> str:
        return self.name or self.path.name

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values())))

    def with_rows(self, rows: Rows | slice) -> "Device":
        return self._replace(
            columns={name: each[rows] for name, each in self.columns.items()},
            time_s=None if self.time_s is None else self.time_s[rows],
            counter=None if self.counter is None else self.counter[rows],
            labels=None if self.labels is None else self.labels[rows],
        )
