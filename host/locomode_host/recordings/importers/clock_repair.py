"""Repairs a clock where it is plain what went wrong, and says what was repaired."""

import bisect
import logging
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_host.recordings.importers.device import Device, Rows, Values
from locomode_host.recordings.importers.timestamps import runs_backwards, spread_bursts, stalls, usual_step
from locomode_shared.recordings.row_runs import true_runs

log = logging.getLogger(__name__)

# A row whose time is off by less than this was measured about where it stands in the file.
JITTER_S = 0.3
# More stray rows in a row, or in all, are a clock that was set or restarted. That is not repaired.
_MAX_STRAYS_IN_A_ROW, _MAX_STRAY_SHARE = 10, 0.1
_MIN_ROWS = 10
_LONE_ROW_STEPS = 100  # a first or last row this far from the rest is a stray too


class Repair(NamedTuple):
    """The rows to keep, in their right order, and their times."""

    rows: Rows
    time_s: Values


def with_repaired_clock(device: Device) -> Device:
    if device.time_s is None:
        return device
    title = f"{device.path}: {device.name}" if device.name else str(device.path)
    rows, time_s = repair_clock(device.time_s, title)
    return (
        device if time_s is device.time_s else device.with_rows(rows)._replace(time_s=spread_bursts(time_s))
    )


def repair_clock(time_s: Values, title: str) -> Repair:
    """What cannot be repaired stays as it is, for the caller to refuse. `title` starts each warning."""
    repair = Repair(np.arange(len(time_s)), time_s)
    if np.isfinite(time_s).sum() < _MIN_ROWS:
        return repair
    if runs_backwards(time_s):
        report_reversal(title)
        repair = Repair(repair.rows[::-1], time_s[::-1])
    for step, problem in (
        (_fill_missing, "no time in %s; each gets one from its neighbours, or else is left out"),
        (_drop_strays, "times far from those of their neighbours in %s, which are left out"),
        (_continue_stalls, "a clock that stands still in %s, which are spaced at the usual rate"),
        (_sort_overtaken, "%s that overtook each other, which are sorted by their times"),
        (_smooth_jitter, "times that step back a little in %s, which keep their order and are spaced evenly"),
    ):
        is_affected, repaired = step(repair)
        if count := int(is_affected.sum()):
            where = (
                f"{count:,} row{'s' * (count > 1)} (the first is sample {repair.rows[is_affected].min() + 1})"
            )
            log.warning("%s has %s", title, problem % where)
            repair = repaired
    return repair


def report_reversal(title: str) -> None:
    log.warning("%s has its newest row first, so the order of its rows is reversed", title)


_Outcome = tuple[NDArray[np.bool_], Repair]  # which rows were wrong, and the rows afterwards


def _fill_missing(repair: Repair) -> _Outcome:
    rows, times = repair
    if not 0 < (missing := ~np.isfinite(times)).mean() <= _MAX_STRAY_SHARE:
        return np.zeros_like(missing), repair
    known, everywhere = np.flatnonzero(~missing), np.arange(len(times))
    # No time is made up across a gap, or beyond either end.
    steps = np.concatenate([[np.inf], np.diff(times[known]) / np.diff(known), [np.inf]])
    kept = ~missing | (np.abs(steps[known.searchsorted(everywhere)]) < 2 * usual_step(times))
    return missing, Repair(rows[kept], np.interp(everywhere, known, times[known])[kept])


def _drop_strays(repair: Repair) -> _Outcome:
    """A logger's ring buffer may give a row of a later round, and a damaged time may lie anywhere."""
    rows, times = repair
    strays = np.zeros(len(times), bool)
    if not np.isfinite(times).all():
        return strays, repair
    inner = np.flatnonzero(~_are_far_out_of_order(times))
    for end, neighbour in (inner[:2], inner[:-3:-1]) if len(inner) > _MIN_ROWS else ():
        distance_s = abs(times[end] - times[neighbour])
        strays[end] = distance_s > 1 and distance_s > _LONE_ROW_STEPS * usual_step(times)
    strays[~strays] = _are_far_out_of_order(times[~strays])
    longest = max((stop - first for first, stop in true_runs(strays)), default=0)
    if longest > _MAX_STRAYS_IN_A_ROW or strays.mean() > _MAX_STRAY_SHARE:
        strays[:] = False
    return strays, Repair(rows[~strays], times[~strays])


def _are_far_out_of_order(times: Values) -> NDArray[np.bool_]:
    if not (np.diff(times) < -JITTER_S).any():
        return np.zeros(len(times), bool)
    ordered = _longest_ordered(times)
    after = ordered.searchsorted(np.arange(len(times)))
    earliest, latest = (times[ordered.take(each, mode="clip")] for each in (after - 1, after))
    return (times < earliest - JITTER_S) | (times > latest + JITTER_S)


def _longest_ordered(times: Values) -> Rows:
    """The most rows whose times never step back (the longest increasing subsequence)."""
    last_times: list[float] = []  # of the best sequence of each length
    lengths = []
    for time in times.tolist():
        lengths.append(length := bisect.bisect_right(last_times, time))
        last_times[length : length + 1] = [time]
    rows: list[int] = []
    for row in reversed(range(len(times))):
        if lengths[row] == len(last_times) - 1 - len(rows):
            rows.append(row)
    return np.array(rows[::-1])


def _continue_stalls(repair: Repair) -> _Outcome:
    times, stalled = repair.time_s.copy(), np.zeros(len(repair.rows), bool)
    runs = stalls(times)
    step_s = usual_step(times) if runs else 0.0
    for run in runs:
        times[run] += step_s * np.arange(run.stop - run.start)
        if len(later := times[run.stop :]):  # a clock that did not catch up has lost this time for good
            later += max(0, times[run.stop - 1] + step_s - later[0])
        stalled[run] = True
    return stalled, Repair(repair.rows, times)


def _sort_overtaken(repair: Repair) -> _Outcome:
    """If sorting gives evenly spaced times, then the times are right and the order is wrong."""
    order, times = np.arange(len(repair.rows)), repair.time_s
    runs = _disordered_runs(times)
    step_s = usual_step(times) if runs else 0.0
    for run in runs:
        around = np.sort(times[max(run.start - 1, 0) : run.stop + 1])
        if (np.abs(np.diff(around) - step_s) < step_s / 4).all():
            order[run] = run.start + times[run].argsort()
    return order != np.arange(len(order)), Repair(repair.rows[order], times[order])


def _smooth_jitter(repair: Repair) -> _Outcome:
    times, moved = repair.time_s.copy(), np.zeros(len(repair.rows), bool)
    runs = _disordered_runs(times)
    step_s = usual_step(times) if runs else 0.0
    for run in runs:
        own = times[run]
        if (np.maximum.accumulate(own) - own).max() <= JITTER_S:
            # The neighbours are the anchors, unless a gap lies between.
            before = max(times[run.start - 1], own.min() - 2 * step_s) if run.start else own.min() - step_s
            later = times[run.stop : run.stop + round(JITTER_S / step_s) + 1]
            after = min(later.min(), own.max() + 2 * step_s) if len(later) else own.max() + step_s
            times[run], moved[run] = np.linspace(before, after, len(own) + 2)[1:-1], True
    return moved, Repair(repair.rows, times)


def _disordered_runs(times: Values) -> list[slice]:
    """The shortest runs of rows such that sorting each would sort all."""
    if not np.isfinite(times).all():
        return []
    is_crossed = np.maximum.accumulate(times)[:-1] > np.minimum.accumulate(times[::-1])[::-1][1:]
    return [slice(first, stop + 1) for first, stop in true_runs(is_crossed)]
