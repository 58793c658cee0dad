"""Scores gait phase and foot contact against a recording's true contact. See docs/evaluation.md."""

import itertools

import numpy as np
from numpy.typing import NDArray

from locomode_host.scoring.figure_table import FigureTable
from locomode_shared.scoring.accumulator import Accumulator

_Numbers = NDArray[np.float64]

WARM_UP_S = 1.25
# A true and a reported event are the same if they are this close.
SAME_EVENT_S = 0.15
HEEL_STRIKE, TOE_OFF = 1, -1  # as changes of the contact
GAIT_FIGURES = FigureTable(
    phase_coverage=("{:.1%}", "of the rows between two true heel strikes get a phase"),
    phase_rmse=("{:.3f}", "of a stride is the phase's root mean square error"),
    contact_accuracy=("{:.1%}", "of the rows have the right foot contact"),
    heel_strike_error_s=("{:.3f}", "s from a true heel strike to the nearest reported one (median)"),
    toe_off_error_s=("{:.3f}", "s from a true toe-off to the nearest reported one (median)"),
    missed_events=("{:.1%}", f"of the true events have no reported one within {SAME_EVENT_S} s"),
    false_events=("{:.1%}", "reported events have no true one, per true event"),
)


def phase_error(reported: _Numbers, true: _Numbers) -> _Numbers:
    """As a share of a stride, the short way round."""
    return np.asarray((reported - true + 0.5) % 1 - 0.5)


def event_times(time_s: _Numbers, contact: _Numbers, change: int) -> _Numbers:
    """A change to or from NaN is no event."""
    return np.asarray(time_s[1:][np.diff(contact) == change])


def true_phase(time_s: _Numbers, contact: _Numbers) -> _Numbers:
    """NaN before the first heel strike and after the last, and in a stride with a row of unknown contact."""
    phase = np.full(len(time_s), np.nan)
    for start, stop in itertools.pairwise(1 + np.flatnonzero(np.diff(contact) == HEEL_STRIKE)):
        if not np.isnan(contact[start:stop]).any():
            phase[start:stop] = (time_s[start:stop] - time_s[start]) / (time_s[stop] - time_s[start])
    return phase


class GaitAccumulator(Accumulator):
    """`add` each recording, then read `figures`."""

    def __init__(self) -> None:
        self._stride_rows, self._covered_rows, self._squared_errors = 0, 0, 0.0
        self._distances: dict[int, list[_Numbers]] = {HEEL_STRIKE: [], TOE_OFF: []}
        self._rows = self._right_rows = self._false_events = 0

    def add(self, time_s: _Numbers, truth: _Numbers, phase: _Numbers, contact: _Numbers) -> None:
        """Each has one value per row, which is NaN where it is unknown or absent."""
        warm, wanted = time_s - time_s[0] >= WARM_UP_S, true_phase(time_s, truth)
        errors = phase_error(phase, wanted)[warm & ~np.isnan(wanted)]
        self._stride_rows += len(errors)
        self._covered_rows += int(np.isfinite(errors).sum())
        self._squared_errors += float(np.nansum(errors**2))
        self._rows += int((warm & ~np.isnan(truth)).sum())
        self._right_rows += int((warm & (contact == truth)).sum())
        first, last = time_s[0] + WARM_UP_S + SAME_EVENT_S, time_s[-1] - SAME_EVENT_S
        for change, found in self._distances.items():
            true, reported = event_times(time_s, truth, change), event_times(time_s, contact, change)
            nearest, distances = _nearest(reported, true)
            found.append(distances[(first < true) & (true < last)])
            is_false = (
                (first < reported) & (reported < last) & ~np.isnan(truth[time_s.searchsorted(reported)])
            )
            is_false[nearest[distances <= SAME_EVENT_S]] = False
            self._false_events += int(is_false.sum())

    def figures(self) -> dict[str, float | None]:
        """Empty if no recording had a true contact."""
        if not self._rows:
            return {}
        strikes, toe_offs = (np.concatenate(self._distances[change]) for change in (HEEL_STRIKE, TOE_OFF))
        events = np.append(strikes, toe_offs)
        values = (
            self._covered_rows / (self._stride_rows or np.nan),
            np.sqrt(self._squared_errors / (self._covered_rows or np.nan)),
            self._right_rows / self._rows,
            *(np.median(each) if len(each) else np.nan for each in (strikes, toe_offs)),
            np.mean(events > SAME_EVENT_S) if len(events) else np.nan,
            self._false_events / len(events) if len(events) else np.nan,
        )
        return GAIT_FIGURES.named(values)


def _nearest(offered: _Numbers, times: _Numbers) -> tuple[NDArray[np.intp], _Numbers]:
    """For each of `times`, the position of the nearest of the sorted `offered`, and the distance to it."""
    padded = np.concatenate([[-np.inf], offered, [np.inf]])
    after = padded.searchsorted(times)
    nearest = after - (times - padded[after - 1] <= padded[after] - times)
    return nearest - 1, np.abs(padded[nearest] - times)
