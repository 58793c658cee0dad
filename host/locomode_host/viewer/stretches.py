"""Labels as stretches of rows, which is how they are edited, sent to the page and kept until saved."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_host.recordings.labelling.labeller import Labels
from locomode_shared.files.text import csv_cell
from locomode_shared.modes import UNLABELLED
from locomode_shared.recordings.recording import MODEL_LABELLED_COLUMN, Recording
from locomode_shared.timing import TICK_S

Mask = NDArray[np.bool_]


class Stretch(NamedTuple):
    """The rows from `first` up to, but without, `stop`, which all have one mode."""

    first: int
    stop: int
    mode: str
    by_model: bool = False


def labels_of(recording: Recording) -> Labels:
    """A copy of the recording's labels."""
    rows = len(recording.time_s)
    modes = np.full(rows, UNLABELLED, object) if recording.labels is None else recording.labels.copy()
    return Labels(modes, recording.columns.get(MODEL_LABELLED_COLUMN, np.zeros(rows)) == 1)


def differences(one: Labels, other: Labels) -> Mask:
    rows: Mask = (one.modes != other.modes) | (one.by_model != other.by_model)
    return rows


def stretches_of(labels: Labels, within: Mask | None = None) -> list[Stretch]:
    """The stretches that cover all rows, or just the rows `within`."""
    modes, by_model = labels
    within = np.ones(len(modes), bool) if within is None else within
    changes = (modes[1:] != modes[:-1]) | np.diff(by_model) | np.diff(within)
    bounds = [0, *(np.flatnonzero(changes) + 1).tolist(), len(modes)]
    return [
        Stretch(first, stop, modes[first], bool(by_model[first]))
        for first, stop in pairwise(bounds)
        if within[first]
    ]


def with_stretches(labels: Labels, stretches: Iterable[Stretch]) -> Labels:
    """A changed copy."""
    changed = Labels(labels.modes.copy(), labels.by_model.copy())
    for first, stop, mode, by_model in stretches:
        changed.modes[first:stop], changed.by_model[first:stop] = mode, by_model
    return changed


def apply(labels: Labels, stretches: Iterable[Stretch]) -> list[Stretch]:
    """Changes `labels` in place. Returns the stretches that undo the change."""
    changed = with_stretches(labels, stretches)
    undoing = stretches_of(labels, differences(labels, changed))
    labels.modes[:], labels.by_model[:] = changed
    return undoing


def as_table(stretches: Iterable[Stretch], time_s: NDArray[np.float64]) -> str:
    """The text that `locomode label --table` reads."""
    lines = ["start,end,mode\n"]
    for first, stop, mode, _ in stretches:
        start_s, end_s = time_s[first], time_s[stop] if stop < len(time_s) else time_s[-1] + TICK_S
        if stop == len(time_s) - 1:  # a span that ends at the last row would take that row in
            end_s = (time_s[-2] + end_s) / 2
        if start_s < end_s:
            lines.append(f"{start_s:.6f},{end_s:.6f},{csv_cell(mode)}\n")
    return "".join(lines)
