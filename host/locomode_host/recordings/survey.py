"""Summarises recordings for `locomode inspect`: their length, modes, gaps, clipping and defects."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.setup.offline import setup_problems
from locomode_shared.channels import META_PREFIX, find_imus, summarise
from locomode_shared.modes import STANDARD_CODES, UNLABELLED
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.metrics import GAP_S

# Just under the narrowest ranges that chips have: 2 g and 125 degrees a second.
_LOWEST_FULL_SCALE = {"acc": 19.0, "gyro": 2.1}
_MAX_SETUP_ROWS = 8
_SATURATION_TOLERANCE, _MIN_SATURATED_ROWS = 1e-3, 3


class Survey(NamedTuple):
    """The summary of one recording. It holds no samples, so that many fit in memory."""

    path: Path
    wearer: str
    simulated: bool
    rows: int
    rate_hz: float
    columns: list[str]
    seconds: dict[str, float]  # per label, without the gaps
    gaps: list[tuple[float, float]]  # how long, and from when
    clipped: dict[str, int]  # rows, per sensor and quantity
    counts: dict[str, int]
    defects: list[str]
    setup_problems: list[str]

    @classmethod
    def of(cls, recording: Recording) -> "Survey":
        time_s, intervals = recording.time_s, np.diff(recording.time_s)
        channels = [values for name, values in recording.columns.items() if not name.startswith(META_PREFIX)]
        return cls(
            recording.path,
            recording.wearer,
            recording.simulated,
            len(time_s),
            recording.rate_hz,
            list(recording.columns),
            seconds_per_label(recording),
            [(float(intervals[row]), float(time_s[row])) for row in np.flatnonzero(intervals > GAP_S)],
            clipped_rows(recording),
            {
                "bridged cells": recording.bridged_cells,
                "missing cells": sum(int((~np.isfinite(values)).sum()) for values in channels),
                "model-labelled rows": recording.model_labelled_rows,
            },
            list(recording.defects.values()),
            list(setup_problems(recording)),
        )


def seconds_per_label(recording: Recording) -> dict[str, float]:
    intervals = np.diff(recording.time_s, append=recording.time_s[-1])
    # In a recording that is too slow, every interval would be a gap.
    intervals[intervals > max(GAP_S, 2 * float(np.median(intervals)))] = 0
    if (labels := recording.labels) is None:
        return {UNLABELLED: float(intervals.sum())}
    return total({label: float(intervals[labels == label].sum())} for label in set(labels.tolist()))


def clipped_rows(recording: Recording) -> dict[str, int]:
    """The rows in which an axis stands at the end of its chip's range."""
    names, found = list(recording.columns), {}
    for place, imu in find_imus(names).items():
        for quantity, positions in imu._asdict().items():
            saturated = [
                _saturated_rows(sign * recording.columns[names[at]], _LOWEST_FULL_SCALE[quantity])
                for at in positions
                for sign in (1, -1)
            ]
            if count := int(np.any(saturated, axis=0).sum()):
                found[f"{place}_{quantity}"] = count
    return found


def _saturated_rows(values: NDArray[np.float32], lowest: float) -> NDArray[np.bool_]:
    """Marks the samples at which the sensor saturates.

    A true peak is reached once. A saturation limit is reached far more often than the values just under
    it.
    """
    top = float(np.max(values, where=np.isfinite(values), initial=lowest))
    at_limit: NDArray[np.bool_] = np.abs(values - top) <= _SATURATION_TOLERANCE * top
    just_under = int((np.abs(values - top) <= 10 * _SATURATION_TOLERANCE * top).sum()) - at_limit.sum()
    return at_limit & bool(top > lowest and at_limit.sum() >= max(_MIN_SATURATED_ROWS, just_under))


def total(amounts: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """Adds up the amounts by name. Modes come in the order of their wire codes."""
    sums: dict[str, float] = defaultdict(float)
    for each in amounts:
        for name, amount in each.items():
            sums[name] += amount
    return dict(
        sorted(sums.items(), key=lambda pair: (not pair[0], STANDARD_CODES.get(pair[0], 99), pair[0]))
    )


def summary_rows(surveys: Sequence[Survey]) -> list[tuple[str, str]]:
    """The name and the text of each line of the summary of all the recordings."""
    rows, seconds = sum(each.rows for each in surveys), total(each.seconds for each in surveys)
    common = [name for name in surveys[0].columns if all(name in each.columns for each in surveys)]
    others = [
        name
        for name in dict.fromkeys(name for each in surveys for name in each.columns)
        if name not in common
    ]
    gaps, worst = [(*gap, each.path) for each in surveys for gap in each.gaps], "none"
    if gaps:
        worst = "{:,} of over {} s; the longest lasts {:.2f} s, from {:.2f} s in {}".format(
            len(gaps), GAP_S, *max(gaps)
        )
    clipped = total(each.clipped for each in surveys)
    what = str(surveys[0].path) if len(surveys) == 1 else f"{len(surveys):,}"
    return [
        ("recordings", what + ", SIMULATED" * any(each.simulated for each in surveys)),
        ("wearers", ", ".join(sorted({each.wearer for each in surveys}))),
        ("length", f"{sum(seconds.values()) / 60:.2f} minutes, {rows:,} rows at {_rates(surveys)} Hz"),
        ("columns", summarise(common)),
        *[("only in some", summarise(others))] * bool(others),
        (
            "minutes",
            ", ".join(f"{mode or 'unlabelled'} {amount / 60:.2f}" for mode, amount in seconds.items()),
        ),
        ("gaps", worst),
        (
            "clipping",
            ", ".join(f"{name} in {count / rows:.2%} of rows" for name, count in clipped.items()) or "none",
        ),
        *((name, f"{count:,.0f}") for name, count in total(each.counts for each in surveys).items() if count),
        *(("defect", defect) for each in surveys for defect in each.defects),
        *_setup_rows(surveys),
    ]


def _setup_rows(surveys: Sequence[Survey]) -> list[tuple[str, str]]:
    found = [("set-up", f"{each.path}: {problem}") for each in surveys for problem in each.setup_problems]
    more = len(found) - _MAX_SETUP_ROWS
    return found[:_MAX_SETUP_ROWS] + [("set-up", f"and {more:,} more such findings")] * (more > 0)


def by_wearer(surveys: Sequence[Survey]) -> dict[str, list[Survey]]:
    return {
        name: [each for each in surveys if each.wearer == name]
        for name in sorted({each.wearer for each in surveys})
    }


def wearer_table(surveys: Sequence[Survey]) -> list[list[str]]:
    """Headings, and a row per wearer with their minutes of each mode."""
    modes = list(total(each.seconds for each in surveys))
    rows = [["wearer", "files", "Hz", "gaps", *(mode or "unlabelled" for mode in modes)]]
    for wearer, own in by_wearer(surveys).items():
        seconds, gaps = total(each.seconds for each in own), sum(len(each.gaps) for each in own)
        minutes = (f"{seconds[mode] / 60:.1f}" if mode in seconds else "-" for mode in modes)
        rows.append([wearer, str(len(own)), _rates(own), str(gaps), *minutes])
    return rows


def _rates(surveys: Sequence[Survey]) -> str:
    rates = [each.rate_hz for each in surveys]
    return " to ".join(dict.fromkeys(f"{rate:.1f}" for rate in (min(rates), max(rates))))
