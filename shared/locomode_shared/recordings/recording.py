"""A recording in memory, and its place on the 100 Hz time axis."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_shared.channels import META_PREFIX, is_default_channel, summarise
from locomode_shared.errors import LocomodeError
from locomode_shared.modes import Status
from locomode_shared.recordings.wearers import wearer_folder
from locomode_shared.timing import RATE_HZ, TIME_TOLERANCE_S

SIMULATED_COLUMN = f"{META_PREFIX}simulated"
MODEL_LABELLED_COLUMN = f"{META_PREFIX}model_labelled"
CONTACT_COLUMNS = {side: f"{META_PREFIX}{side}_contact" for side in ("right", "left")}
SPEED_COLUMN, SLOPE_COLUMN = f"{META_PREFIX}speed_m_s", f"{META_PREFIX}slope_deg"
# In a run file, before a channel's name: the mean of a tick's samples, of which the row has the newest.
MEAN_PREFIX = f"{META_PREFIX}mean_"
_TICKS_PER_BLOCK = 8192


class Ticks(NamedTuple):
    """A recording as a recognizer gets it. Each array has a row for each 10 ms tick."""

    samples: NDArray[np.float32]  # the newest, with a column for each channel
    has_sample: NDArray[np.bool_]  # whether that one is new
    means: NDArray[np.float32]  # of the samples since the tick before
    has_mean: NDArray[np.bool_]  # whether there were several
    outages: dict[int, Status]  # in a run file: the ticks at which one of the channels had failed


@dataclass(frozen=True)
class Recording:
    """One file's samples, at their own rate. `time_s`, each column and `labels` have the shape (rows,)."""

    path: Path
    time_s: NDArray[np.float64]
    columns: dict[str, NDArray[np.float32]]
    labels: NDArray[np.object_] | None = None
    # Why a column cannot be trusted. That matters only once somebody asks for it.
    defects: dict[str, str] = field(default_factory=dict)
    bridged_cells: int = 0
    # In the daemon's run files: the rows in which some sensor had failed, and the status that this caused.
    outages: dict[int, Status] = field(default_factory=dict)
    texts: dict[str, NDArray[np.object_]] = field(default_factory=dict)  # the `RUN_COLUMNS` of those files
    given_wearer: str = ""  # if the path does not tell

    @cached_property
    def wearer(self) -> str:
        return self.given_wearer or wearer_folder(self.path).name

    @property
    def simulated(self) -> bool:
        return SIMULATED_COLUMN in self.columns and bool((self.columns[SIMULATED_COLUMN] == 1).any())

    @property
    def model_labelled_rows(self) -> int:
        return int(np.sum(self.columns.get(MODEL_LABELLED_COLUMN, 0) == 1))

    @property
    def rate_hz(self) -> float:
        """The mean rate, leaving out gaps: intervals of over three times the 95th percentile."""
        intervals = np.sort(np.diff(self.time_s))
        usual = intervals[intervals <= 3 * intervals[: len(intervals) - len(intervals) // 20].max(initial=0)]
        return len(usual) / float(usual.sum()) if usual.any() else 0.0

    def samples(self, channels: Sequence[str]) -> NDArray[np.float32]:
        """An array of shape (rows, channels), with `channels` in the order given."""
        if missing := [name for name in channels if name not in self.columns]:
            # Renaming a shank's columns as a thigh's would give wrong modes without a warning.
            remedy = (
                "Choose a model, --sensors or columns to suit those"
                if any(map(is_default_channel, self.columns))
                else "Give its channels their place, with `locomode convert --place`"
            )
            raise LocomodeError(
                f"{self.path} lacks {summarise(missing)}; it has {summarise(self.columns)}. {remedy}"
            )
        for name in channels:
            if name in self.defects:
                raise LocomodeError(self.defects[name])
        return np.stack([self.columns[name] for name in channels], axis=1)

    def contact(self, side: str) -> NDArray[np.float32] | None:
        """A foot's true contact in each row: 1, 0, or NaN where it is unknown. None if there is no column."""
        if (name := CONTACT_COLUMNS[side]) not in self.columns:
            return None
        contact = self.samples([name])[:, 0]
        if (wrong := ~(np.isnan(contact) | (contact == 0) | (contact == 1))).any():
            raise LocomodeError(
                f"{self.path} has {contact[wrong][0]:g} in {name} at {self.time_s[wrong][0]:g} s; "
                "use 1, 0 or a blank there. `label --contact` makes that column from forces"
            )
        return contact

    def digest(self, channels: Sequence[str]) -> str:
        """A CRC-32 of the samples, which identifies the recording under any file name."""
        return f"{zlib.crc32(self.samples(channels).astype('<f4').tobytes()):08x}"

    def ticks(self) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """For each 10 ms tick: its time in seconds, and the row of the newest sample not later than it."""
        elapsed = self.time_s - self.time_s[0]
        offsets = np.arange(int((elapsed[-1] + TIME_TOLERANCE_S) * RATE_HZ) + 1) / RATE_HZ
        rows = np.searchsorted(elapsed, offsets + TIME_TOLERANCE_S / 2, side="right") - 1
        return np.round(self.time_s[0] + offsets, 6), rows

    def tick_samples(self, channels: Sequence[str]) -> Iterator[list[float] | None]:
        """Each tick's newest sample, or None where there is no new one."""
        _, rows = self.ticks()
        return rows_or_none(self.samples(channels)[rows], np.diff(rows, prepend=-1) > 0)

    def on_ticks(self, channels: Sequence[str]) -> Ticks:
        samples, (_, rows) = self.samples(channels), self.ticks()
        newest, counts, is_stored = samples[rows], np.diff(rows, prepend=-1), np.zeros(len(samples), bool)
        for index, name in enumerate(channels):
            if (stored := self.columns.get(MEAN_PREFIX + name)) is not None:
                samples[:, index] = np.where(np.isnan(stored), samples[:, index], stored)
                is_stored |= ~np.isnan(stored)
        has_new, means = counts > 0, np.zeros_like(newest)
        if (has_mean := (counts > 1) | (has_new & is_stored[rows])).any():
            with np.errstate(all="ignore"):
                sums = np.add.reduceat(
                    samples[: rows[-1] + 1], (rows - counts + 1)[has_new], dtype=np.float64
                )
                means[has_new] = sums / counts[has_new, None]
        failed = np.flatnonzero(np.isin(rows, list(self.outages)))
        failed = failed[np.isnan(newest[failed]).any(axis=1)]
        return Ticks(
            newest, has_new, means, has_mean, {tick: self.outages[rows[tick]] for tick in failed.tolist()}
        )


def rows_or_none(table: NDArray[np.float32], is_wanted: NDArray[np.bool_]) -> Iterator[list[float] | None]:
    """Lists take far more memory than an array, so only a block of them is made at a time."""
    for start in range(0, len(table), _TICKS_PER_BLOCK):
        wanted = is_wanted[start : start + _TICKS_PER_BLOCK]
        rows = iter(table[start : start + _TICKS_PER_BLOCK][wanted].tolist())
        yield from (next(rows) if each else None for each in wanted.tolist())
