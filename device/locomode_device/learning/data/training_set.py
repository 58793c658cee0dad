"""Turns recordings into the labelled 100 Hz ticks that a network learns from.

A recording becomes `LabelledTicks`, and then a `Clip`. A `TrainingSet` lays clips end to end.

The samples are most of a training's memory. So they are held once, at the rate at which they were recorded,
and are never copied as a whole for resampling, mirroring or joining.
"""

import dataclasses
import logging
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.common.stage import Sensors
from locomode_device.recognition.health.sample_health import SampleHealth
from locomode_shared.channels import gyro_positions
from locomode_shared.modes import OTHER, STILL_MODES, UNLABELLED, Status
from locomode_shared.recordings.recording import MODEL_LABELLED_COLUMN, SIMULATED_COLUMN, Recording
from locomode_shared.timing import RATE_HZ

log = logging.getLogger(__name__)

_Ticks = NDArray[np.intp]
_Floats = NDArray[np.float32]

MAX_RISING_S = 5
NO_LABEL = -1
# The ticks from which a stretch's means are taken.
_LOOK_AHEAD = np.arange(0, 300, 7)


class TickRanges:
    """The ticks from each start up to its stop, one range after the other. An empty range adds none."""

    def __init__(self, starts: _Ticks, stops: _Ticks) -> None:
        self._stops, self._counts_so_far = stops, np.cumsum(np.maximum(stops - starts, 0))

    def __len__(self) -> int:
        return int(self._counts_so_far[-1]) if len(self._stops) else 0

    def __getitem__(self, positions: _Ticks) -> _Ticks:
        ranges = self._counts_so_far.searchsorted(positions, "right")
        ticks: _Ticks = self._stops[ranges] - (self._counts_so_far[ranges] - positions)
        return ticks


@dataclass(frozen=True)
class TickSamples:
    """One recording. `samples[ticks]` is a new array: `table[rows[ticks]][..., order] * signs`."""

    table: _Floats  # recorded rows x channels
    rows: NDArray[np.int32]  # per tick: the row of its sample
    order: _Ticks | None = None
    signs: _Floats | None = None

    @classmethod
    def of(cls, recording: Recording, channels: Sequence[str]) -> "TickSamples":
        return cls(shared_table(recording, channels), recording.ticks()[1].astype(np.int32))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, ticks: slice | NDArray[Any]) -> _Floats:
        samples: _Floats = self.table.take(self.rows[ticks], axis=0)
        if self.order is not None:
            samples = samples.take(self.order, axis=-1)
        if self.signs is not None:
            samples *= self.signs
        return samples


# Made-up samples are a plain array with a row per tick.
Samples = TickSamples | _Floats


def shared_table(recording: Recording, channels: Sequence[str]) -> _Floats:
    """Like `recording.samples`, but takes no more memory.

    The recording's columns become views of the result. They keep their values.
    """
    table = recording.samples(channels)
    for name, column in zip(channels, table.T, strict=True):
        if column.dtype == recording.columns[name].dtype:
            recording.columns[name] = column
    return table


class JoinedSamples:
    """Several parts, with their ticks numbered as if they lay end to end."""

    def __init__(self, parts: Sequence[Samples]) -> None:
        self._parts = parts
        self._starts = np.cumsum([0, *map(len, parts[:-1])])

    def part_of(self, ticks: _Ticks) -> _Ticks:
        return self._starts.searchsorted(ticks, "right") - 1

    def stretches(self, ticks: _Ticks) -> _Floats:
        """Takes stretches x ticks, each within one part. Returns stretches x ticks x channels."""
        numbers = self.part_of(ticks[:, 0])
        pairs = zip(numbers.tolist(), ticks - self._starts[numbers, None], strict=True)
        stretches = [self._parts[number][own] for number, own in pairs]
        return np.array(stretches) if stretches else self._parts[0][ticks]

    def at(self, ticks: _Ticks) -> _Floats:
        """Takes ticks in any order. Returns ticks x channels."""
        order = np.argsort(ticks, kind="stable")
        per_part = np.split(ticks[order], ticks[order].searchsorted(self._starts[1:]))
        parts = zip(self._parts, per_part, self._starts, strict=True)
        in_order = np.concatenate([part[own - start] for part, own, start in parts])
        samples = np.empty_like(in_order)
        samples[order] = in_order
        return samples


def keep_columns(recording: Recording, names: Iterable[str]) -> Recording:
    """Returns a copy that holds the values of only these columns, and of those that say where it came from.

    The other columns keep their names, because messages list them. Asking for their samples is an error.
    """
    unused = recording.columns.keys() - {*names, SIMULATED_COLUMN, MODEL_LABELLED_COLUMN}
    blank = np.broadcast_to(np.float32("nan"), len(recording.time_s))
    return dataclasses.replace(
        recording,
        columns={name: blank if name in unused else column for name, column in recording.columns.items()},
        defects=recording.defects | dict.fromkeys(unused, f"{recording.path} was read for other sensors"),
    )


class LabelledTicks(NamedTuple):
    """One recording, resampled to 100 Hz. A tick is valid if the board would accept its sample."""

    recording: Recording
    samples: TickSamples
    history: NDArray[np.int32]  # per tick: how many valid ticks in a row end with it
    names: NDArray[np.object_]  # per tick: the label that it should get


def labelled_ticks(
    recordings: Sequence[Recording], channels: Sequence[str], ahead: int
) -> list[LabelledTicks]:
    """Each tick gets the label that holds `ahead` ticks later."""
    problems: Counter[str] = Counter()
    parts = []
    for recording in recordings:
        samples, history = TickSamples.of(recording, channels), valid_history(recording, channels, problems)
        labels = np.full(len(samples) + ahead, UNLABELLED, object)
        if recording.labels is not None:
            labels[: len(samples)] = recording.labels[samples.rows]
        _label_changes_of_posture(labels)
        # Beyond a gap may lie another walk altogether.
        unbroken = np.append(history, np.zeros(ahead, np.int32))[ahead:] >= ahead
        names = np.where(unbroken, labels[ahead:], UNLABELLED)
        parts.append(LabelledTicks(recording, samples, history, names))
    for problem, ticks in problems.most_common():
        log.warning(
            "%.2f s of samples, and the windows over them, are left out: %s", ticks / RATE_HZ, problem
        )
    return parts


def valid_history(recording: Recording, channels: Sequence[str], problems: Counter[str]) -> NDArray[np.int32]:
    """Counts, for each tick, the valid ticks in a row that end with it. Adds the others to `problems`."""
    health, history, valid = SampleHealth(channels, Sensors()), [], 0
    for sample in recording.tick_samples(channels):
        outage = health.check(sample)
        history.append(valid := 0 if outage else valid + 1)
        if outage and outage.status is Status.SENSOR_FAULT:
            problems[outage.problem] += 1
    return np.array(history, np.int32)


def valid_runs(history: NDArray[np.int32]) -> list[slice]:
    """The stretches of ticks over which a board would keep its state."""
    stops = 1 + np.flatnonzero((history > 0) & (np.append(history[1:], 0) <= 1))
    return [slice(int(stop - history[stop - 1]), int(stop)) for stop in stops]


def _label_changes_of_posture(labels: NDArray[np.object_]) -> None:
    """Sitting down and rising are often left blank. A model that never saw them takes them for stairs."""
    known = np.flatnonzero(labels != UNLABELLED)
    for gap in np.flatnonzero(np.diff(known) > 1):
        before, after = known[gap], known[gap + 1]
        if {labels[before], labels[after]} == set(STILL_MODES) and after - before <= MAX_RISING_S * RATE_HZ:
            middle = (before + after + 1) // 2
            labels[before:middle], labels[middle:after] = labels[before], labels[after]


class Clip(NamedTuple):
    """One recording, its mirror image or a prototype, with its labels as output positions."""

    samples: Samples
    history: NDArray[np.int32]  # per tick: how many valid ticks in a row end with it
    targets: NDArray[np.int16]  # per tick: a mode's position, one past the last for OTHER, or NO_LABEL
    wearer: str
    is_mirrored: bool = False

    @classmethod
    def of(cls, ticks: LabelledTicks, modes: Mapping[str, int]) -> "Clip":
        position = {name: index for index, name in enumerate((*modes, OTHER))}
        targets = np.array([position.get(name, NO_LABEL) for name in ticks.names.tolist()], np.int16)
        return cls(ticks.samples, ticks.history, targets, ticks.recording.wearer)


class TrainingSet:
    """Clips, with their ticks numbered end to end. Only `targets` is held as an array with a row per tick."""

    def __init__(self, clips: Sequence[Clip], channels: Sequence[str], modes: Sequence[str]) -> None:
        self.clips, self.channels, self.modes = clips, channels, modes
        self.samples = JoinedSamples([clip.samples for clip in clips])
        self.targets = np.full(sum(len(clip.history) for clip in clips), NO_LABEL, np.int16)
        runs, first = [], 0
        for clip in clips:
            np.copyto(self.targets[first : first + len(clip.history)], clip.targets, where=clip.history > 0)
            runs += [(first + run.start, first + run.stop) for run in valid_runs(clip.history)]
            first += len(clip.history)
        # Of each run of valid ticks.
        self.starts, self.stops = np.array(runs, np.intp).reshape(-1, 2).T.copy()
        # Each leg of each wearer has its sensors strapped on in its own way.
        legs = [(clip.wearer, clip.is_mirrored) for clip in clips]
        number = {leg: index for index, leg in enumerate(dict.fromkeys(legs))}
        self.leg_of_clip = np.array([number[leg] for leg in legs])

    def run_of(self, ticks: _Ticks) -> _Ticks:
        """For valid ticks, the positions of their runs in `starts` and `stops`."""
        return self.stops.searchsorted(ticks, "right")

    def labelled_stretches(self) -> tuple[_Ticks, _Ticks]:
        """The starts and stops of the stretches that have one label and lie in one run."""
        changes = 1 + np.flatnonzero(self.targets[1:] != self.targets[:-1])
        edges = np.unique(np.concatenate([changes, self.starts, self.stops]))
        is_labelled = self.targets[edges[:-1]] != NO_LABEL
        return edges[:-1][is_labelled], edges[1:][is_labelled]

    def look_ahead(self, at: _Ticks, stops: _Ticks) -> NDArray[np.float32]:
        """Samples from the 3 s after each tick, whose run ends at `stops`. Zeros for an invalid tick."""
        samples = self.samples.stretches(np.minimum(at[:, None] + _LOOK_AHEAD, stops[:, None] - 1))
        samples[self.starts.searchsorted(at, "right") == self.run_of(at)] = 0
        return samples

    def turning(self, stretches: NDArray[np.float32]) -> NDArray[np.float32]:
        """The mean square of each stretch's angular rates."""
        turning: NDArray[np.float32] = (
            np.square(stretches[..., gyro_positions(self.channels)]).sum(axis=2).mean(axis=1)
        )
        return turning

    def are(self, names: Sequence[str]) -> NDArray[np.bool_]:
        """A lookup table: for each target, whether it is one of these modes."""
        return np.array([mode in names for mode in self.modes] + [False, False])
