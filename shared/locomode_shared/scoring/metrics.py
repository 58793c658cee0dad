"""The figures by which a model is judged. docs/evaluation.md defines them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_shared.errors import LocomodeError
from locomode_shared.modes import OTHER, UNKNOWN, UNLABELLED, WALKING_SPEEDS
from locomode_shared.scoring.accumulator import Accumulator

WARM_UP_S = 1.5
GAP_S = 0.25
AROUND_CHANGE_S = 0.5
HELD_FOR_S = 0.3
FORMATS = {
    "accuracy": "{:.1%}",
    "steady_accuracy": "{:.1%}",
    "wrong_while_ok": "{:.1%}",
    "declined": "{:.1%}",
    "balanced_accuracy": "{:.1%}",
    "worst_wearer": "{:.1%}",
    "wrong_switches_per_min": "{:.2f}",
    "median_delay_s": "{:.3f}",
    "missed_transitions": "{:.1%}",
    "missed_stretches": "{:.1%}",
    "strays_per_transition": "{:.3f}",
    "other_flagged": "{:.1%}",
    "calibration_error": "{:.3f}",
}
MEANINGS = {
    "accuracy": "of all labelled rows",
    "steady_accuracy": "of rows over 0.5 s from a change",
    "wrong_while_ok": "of those rows get a wrong mode",
    "declined": "of those rows get no mode",
    "balanced_accuracy": "mean recall over the modes",
    "worst_wearer": "the lowest steady accuracy",
    "wrong_switches_per_min": "what a wearer feels as stumbles",
    "median_delay_s": "from a change until it is reported",
    "missed_transitions": "changes never reported",
    "missed_stretches": "labelled stretches whose mode is never reported",
    "strays_per_transition": "third modes around a change",
    "other_flagged": "OTHER rows reported as UNKNOWN",
    "calibration_error": "how far the confidence is from the share of right rows",
}

NOT_MEASURED = "not measured"
SIT_APART = "with_sit_apart"  # the name of the same figures, with the SIT labels left blank

Confusion = Counter[tuple[str, str]]  # rows by true mode and reported mode
_Times = NDArray[np.float64]
_Modes = NDArray[np.object_]
_Mask = NDArray[np.bool_]


class Transition(NamedTuple):
    """One change of the true mode, and how long the model took to report it."""

    before: str
    after: str
    delay_s: float | None  # None if it was never reported


def accuracy(confusion: Confusion) -> float:
    return sum(count for (true, reported), count in confusion.items() if true == reported) / confusion.total()


def explained(value: str, meaning: str) -> str:
    """A figure in a terminal. Its meaning completes a sentence that begins with a number."""
    return value if value == NOT_MEASURED else f"{value:7} {meaning}".rstrip()


def formatted(name: str, value: float | None) -> str:
    return NOT_MEASURED if value is None else FORMATS[name].format(value)


def sit_apart_rows(figures: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """The name, the value and the meaning of the main figures without SIT, if `figures` has those."""
    apart = figures.get(SIT_APART)
    names = ("wrong_while_ok", "declined") if apart else ()
    return [
        (
            f"{name}, SIT apart",
            formatted(name, figures[SIT_APART][name]),
            "of the steady rows that are not SIT",
        )
        for name in names
    ]


def macro_f1(confusion: Confusion) -> float:
    return sum((scores := f1_per_mode(confusion)).values()) / len(scores)


def f1_per_mode(confusion: Confusion) -> dict[str, float]:
    """The F1 score of each mode that occurs as a true label."""
    involved: Counter[str] = Counter()
    for (true, reported), count in confusion.items():
        involved[true] += count
        involved[reported] += count
    modes = sorted({true for true, _ in confusion})
    return {mode: 2 * confusion[mode, mode] / involved[mode] for mode in modes}


def warm_rows(time_s: _Times, warm_up_s: float) -> _Mask:
    """One flag per row: True from `warm_up_s` after the start, and after each gap."""
    return np.concatenate([time_s[rows] - time_s[rows][0] >= warm_up_s for rows in between_gaps(time_s)])


def merged_speeds(modes: NDArray[np.object_]) -> NDArray[np.object_]:
    """With LW in place of SLW, MLW and FLW."""
    return np.where(np.isin(modes, WALKING_SPEEDS), "LW", modes)


def steady_rows(time_s: _Times, truth: _Modes, warm_up_s: float) -> _Mask:
    """One flag per row: True if it is labelled with a mode, past the warm-up, and not near a change."""
    parts = (_Stretch(time_s[rows], truth[rows], truth[rows], warm_up_s) for rows in between_gaps(time_s))
    return np.concatenate([part.steady for part in parts])


def between_gaps(time_s: _Times) -> Iterator[slice]:
    """Yields the rows of each part of a recording that has no gap longer than `GAP_S`."""
    bounds = [0, *(np.flatnonzero(np.diff(time_s) > GAP_S) + 1), len(time_s)]
    return map(slice, bounds, bounds[1:])


class MetricsAccumulator(Accumulator):
    """Accumulates true and reported modes, one recording at a time, and computes the metrics from them."""

    settings = ("_warm_up_s",)

    def __init__(self, warm_up_s: float = WARM_UP_S) -> None:
        self._warm_up_s = warm_up_s
        self.confusion = Confusion()  # of all scored rows
        self._other = self._other_flagged = self._wrong_switches = self._declined = 0
        self._steady_minutes = 0.0
        self._steady: Counter[tuple[str, str, bool]] = Counter()  # by wearer, true mode and rightness
        self.transitions: list[Transition] = []
        self._strays: list[int] = []
        self._stretches_found: list[bool] = []

    def add(self, wearer: str, time_s: _Times, truth: _Modes, reported: _Modes) -> list[float]:
        """Adds one recording, as arrays with one value per row.

        Returns the delay in seconds of each change of mode that the model reported.
        """
        known = len(self.transitions)
        for rows in between_gaps(time_s):
            if time_s[rows][-1] - time_s[rows][0] > self._warm_up_s:
                self._add_stretch(
                    wearer, _Stretch(time_s[rows], truth[rows], reported[rows], self._warm_up_s)
                )
        return [delay for _, _, delay in self.transitions[known:] if delay is not None]

    def _add_stretch(self, wearer: str, stretch: "_Stretch") -> None:
        right, steady = stretch.truth == stretch.reported, stretch.steady
        other = stretch.warm & (stretch.truth == OTHER)
        scored = stretch.truth[stretch.scored].tolist(), stretch.reported[stretch.scored].tolist()
        self.confusion.update(zip(*scored, strict=True))
        self._other += int(other.sum())
        self._other_flagged += int((other & (stretch.reported == UNKNOWN)).sum())
        self._declined += int((steady & (stretch.reported == UNKNOWN)).sum())
        self._wrong_switches += int((steady & stretch.switched & ~right).sum())
        self._steady_minutes += int(steady.sum()) * float(np.median(np.diff(stretch.time_s))) / 60
        rows = zip(stretch.truth[steady].tolist(), right[steady].tolist(), strict=True)
        self._steady.update((wearer, mode, is_right) for mode, is_right in rows)
        self.transitions += stretch.transitions()
        self._strays += stretch.strays()
        self._stretches_found += stretch.labels_found()

    @property
    def has_steady_rows(self) -> bool:
        return bool(self._steady_minutes)

    def require_steady_rows(self) -> None:
        if not self.has_steady_rows:
            is_window = self._warm_up_s > WARM_UP_S
            remedy = "try shorter --windows" if is_window else "label the rows in a column named mode"
            raise LocomodeError(
                f"nothing to score: no labelled rows lie over {self._warm_up_s:g} s after a start or gap "
                f"and over {AROUND_CHANGE_S} s from a change of label; {remedy}"
            )

    def figures(self) -> dict[str, Any]:
        """Returns the metrics by name. A metric is None if the recordings hold nothing to compute it from."""
        self.require_steady_rows()
        by_wearer, recall = self._accuracy_by(0), self._accuracy_by(1)
        caught = [delay for _, _, delay in self.transitions if delay is not None]
        steady_right = sum(count for (_, _, right), count in self._steady.items() if right)
        found = self._stretches_found
        figures = {
            "accuracy": accuracy(self.confusion),
            "steady_accuracy": steady_right / self._steady.total(),
            "wrong_while_ok": 1 - (steady_right + self._declined) / self._steady.total(),
            "declined": self._declined / self._steady.total(),
            "balanced_accuracy": sum(recall.values()) / len(recall),
            "worst_wearer": min(by_wearer.values()),
            "wrong_switches_per_min": self._wrong_switches / self._steady_minutes,
            "median_delay_s": float(np.median(caught)) if caught else None,
            "missed_transitions": 1 - len(caught) / len(self.transitions) if self.transitions else None,
            "missed_stretches": 1 - sum(found) / len(found) if found else None,
            "strays_per_transition": sum(self._strays) / len(self._strays) if self._strays else None,
            "other_flagged": self._other_flagged / self._other if self._other else None,
        }
        rounded: dict[str, Any] = {name: value and round(value, 4) for name, value in figures.items()}
        return rounded | {"recall": self.recall()}

    def counts(self) -> dict[str, int]:
        """What the figures rest on."""
        return {
            "scored_rows": self.confusion.total(),
            "steady_rows": self._steady.total(),
            "wrong_switches": self._wrong_switches,
            "transitions": len(self.transitions),
            "stretches": len(self._stretches_found),
            "other_rows": self._other,
        }

    def steady_rows_by_mode(self) -> dict[str, int]:
        rows = Counter[str]()
        for (_, mode, _), count in self._steady.items():
            rows[mode] += count
        return dict(sorted(rows.items()))

    def recall(self) -> dict[str, float]:
        """For each mode, the share of its steady rows that are right."""
        return {mode: round(value, 3) for mode, value in self._accuracy_by(1).items()}

    def _accuracy_by(self, field: int) -> dict[str, float]:
        right: Counter[str] = Counter()
        total: Counter[str] = Counter()
        for (*groups, is_right), count in self._steady.items():
            total[groups[field]] += count
            right[groups[field]] += count * is_right
        return {group: right[group] / total[group] for group in sorted(total)}


class _Stretch:
    """A part of a recording without a gap, with the masks that say which of its rows count."""

    def __init__(self, time_s: _Times, truth: _Modes, reported: _Modes, warm_up_s: float) -> None:
        self.time_s, self.truth, self.reported, self._warm_up_s = time_s, truth, reported, warm_up_s
        self._is_mode: _Mask = (truth != UNLABELLED) & (truth != OTHER)
        self._changes: list[int] = np.flatnonzero(_differs_from_last(truth)).tolist()
        self.switched = _differs_from_last(reported)
        self.warm: _Mask = time_s - time_s[0] >= warm_up_s
        self.scored: _Mask = self.warm & self._is_mode
        self.steady = self.scored.copy()
        for change in self._changes:
            self.steady[self._around(change)] = False
        starts = np.array([0, *np.flatnonzero(self.switched)])
        stops = np.append(starts[1:], len(time_s))
        held = time_s[stops - 1] - time_s[starts] >= HELD_FOR_S
        self._held_starts, self._held_stops = starts[held], stops[held]

    def transitions(self) -> Iterator[Transition]:
        time_s = self.time_s
        for change, end in zip(self._changes, [*self._changes[1:], len(time_s)], strict=False):
            lasts = time_s[end - 1] - time_s[change] >= 2 * AROUND_CHANGE_S
            if lasts and self.warm[change] and self._is_mode[change - 1] and self._is_mode[change]:
                hit = self._first_held(change, end)
                delay_s = None if hit is None else max(float(time_s[hit] - time_s[change]), -AROUND_CHANGE_S)
                yield Transition(self.truth[change - 1], self.truth[change], delay_s)

    def labels_found(self) -> Iterator[bool]:
        """For each run of one label that is long enough to score, whether its mode is ever held."""
        time_s = self.time_s
        for start, end in pairwise([0, *self._changes, len(time_s)]):
            scored_s = time_s[end - 1] - max(time_s[start], time_s[0] + self._warm_up_s)
            if self._is_mode[start] and scored_s >= 2 * AROUND_CHANGE_S:
                yield self._first_held(start, end) is not None

    def _first_held(self, start: int, end: int) -> int | None:
        """The row at which the label of rows `start` to `end` begins to be reported and held, if it does."""
        starts = self._held_starts
        overlapping = starts[self._held_stops.searchsorted(start, "right") : starts.searchsorted(end)]
        hits = overlapping[self.reported[overlapping] == self.truth[start]]
        return int(hits[0]) if len(hits) else None

    def strays(self) -> Iterator[int]:
        """For each change of label, how often the model switches to a third mode near it."""
        for change in self._changes:
            rows = self._around(change)
            if (
                self.time_s[change] - self.time_s[0] >= self._warm_up_s + AROUND_CHANGE_S
                and self._is_mode[rows].all()
            ):
                expected = set(self.truth[rows].tolist())
                yield sum(mode not in expected for mode in self.reported[rows][self.switched[rows]].tolist())

    def _around(self, change: int) -> slice:
        # Searched widely and then compared exactly, so that rounding cannot move a row across the edge.
        at = self.time_s[change]
        first, last = self.time_s.searchsorted([at - 2 * AROUND_CHANGE_S, at + 2 * AROUND_CHANGE_S])
        near = first + np.flatnonzero(np.abs(self.time_s[first : last + 1] - at) <= AROUND_CHANGE_S)
        return slice(near[0], near[-1] + 1)


def _differs_from_last(modes: _Modes) -> _Mask:
    return np.append(False, modes[1:] != modes[:-1])
