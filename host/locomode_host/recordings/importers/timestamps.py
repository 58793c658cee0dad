"""Times as sensors' programs write them."""

import re
from collections.abc import Sequence

import numpy as np

from locomode_host.recordings.importers.device import Values

DAY_S = 86_400
# The date is not needed, and programs and spreadsheets write it in every order.
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d{1,2}):(\d{1,2})(?:[.,:](\d{1,9}))?\s*([AP]M)?\s*"
    r"(?:Z|UTC|([+-])(\d\d)(?::?(\d\d))?)?\s*$",
    re.IGNORECASE,
)
# Samples that share a time are taken as one burst, up to this many on average.
MAX_BURST = 12
_ROWS_AFTER_SILENCE = 200
# Where counters wrap around. The last two are 32 bits of microseconds, written in ms and in s.
_COUNTER_PERIODS = (2**8, 2**16, 2**24, 2**31, 2**32, 2**32 / 1e3, 2**32 / 1e6)


def times_of_day(cells: Sequence[str]) -> Values | None:
    """Seconds from the first row's midnight, and NaN for other text. None if most cells are other text.

    If the offset from UTC changes, as summer time begins, all times are given in the first row's.
    """
    matches = list(map(_TIME_OF_DAY.search, cells))
    known = [match for match in matches if match]
    if 2 * len(known) < len(cells) or not known:
        return None
    seconds, first_zone_s = [], _zone_s(known[0])
    for match in known:
        hour = int(match[1]) % 12 + 12 * (match[5].upper() == "PM") if match[5] else int(match[1])
        seconds.append(3600 * hour + 60 * int(match[2]) + int(match[3]) - _zone_s(match) + first_zone_s)
    whole, fractions = across_midnight(np.array(seconds, np.float64)), [match[4] or "0" for match in known]
    readings = [whole + [float(f"0.{fraction}") for fraction in fractions]]
    if max(map(len, fractions)) <= 3:
        # The phone app does not pad its milliseconds: .36 is 36 ms. A spreadsheet's .36 is 360 ms.
        readings.append(whole + np.array(fractions, np.float64) / 1000)
    times = np.full(len(cells), np.nan)
    times[list(map(bool, matches))] = min(readings, key=lambda each: float(np.square(np.diff(each)).sum()))
    return times


def _zone_s(match: re.Match[str]) -> int:
    return int(f"{match[6]}{3600 * int(match[7]) + 60 * int(match[8] or 0)}") if match[6] else 0


def across_midnight(seconds: Values) -> Values:
    return np.unwrap(seconds, period=DAY_S)


def unwrap_counter(counts: Values) -> tuple[Values, float]:
    """Continues a counter that wraps around. Also returns where it wraps, or 0 if it does not.

    A step back is a wrap only if adding the period makes it a usual step, or a short gap. A clock that was
    restarted is left as it is.
    """
    steps = np.diff(counts)
    if not (steps < 0).any() or not (steps > 0).any():
        return counts, 0
    usual = np.median(steps[steps > 0])
    for period in _COUNTER_PERIODS:
        longest = min(max(3 * usual, period / 32), 1000 * usual, period / 2)
        back = steps < -period / 2  # a smaller step back is jitter
        if (
            np.nanmax(counts) - np.nanmin(counts) < period
            and 0 < back.sum() == (steps + period <= longest).sum()
        ):
            return counts + period * np.append(0, np.cumsum(back)), period
    return counts, 0


def runs_backwards(times: Values) -> bool:
    """Whether the newest row comes first."""
    steps = np.diff(times[np.isfinite(times)])
    return bool((steps < 0).sum() > max(1, 10 * (steps > 0).sum()))


def stalls(times: Values) -> list[slice]:
    """The runs of rows in which a clock stands still for longer than a burst of samples can explain.

    A burst arrives soon after a silence, in which its samples were measured.
    """
    steps = np.diff(times, prepend=times[:1])
    starts = np.flatnonzero(np.concatenate([[True], steps[1:] != 0, [True]]))
    runs = [slice(*starts[at : at + 2].tolist()) for at in np.flatnonzero(np.diff(starts) > MAX_BURST)]
    step_s = usual_step(times) if runs else 0.0
    return [
        run
        for run in runs
        if run.start
        and steps[max(0, run.start - _ROWS_AFTER_SILENCE) : run.start + 1].max()
        < step_s * (run.stop - run.start) / 3
    ]


def usual_step(times: Values) -> float:
    """The median time from one row to the next, with each burst spread out. 0 if time never advances."""
    distinct, sizes = np.unique(times[np.isfinite(times)], return_counts=True)
    return float(np.median(np.diff(distinct) / sizes[1:])) if len(distinct) > 1 else 0.0


def is_fine_enough(times: Values) -> bool:
    """Whether the timestamps have enough resolution to tell the samples, or short bursts, apart."""
    return len(times) <= MAX_BURST or len(np.unique(times)) * MAX_BURST >= len(times)


def keeps_time(chip: Values, arrivals: Values) -> bool:
    """Whether a sensor's own clock ticks with each sample, and for as long as the recording took."""
    took = arrivals[-1] - arrivals[0]
    return bool((np.diff(chip) > 0).all() and abs(chip[-1] - chip[0] - took) < 0.5 + 0.02 * took)


def spread_bursts(arrivals: Values, first_too: bool = False) -> Values:
    """Estimates when samples were measured, from when they arrived. Both are in seconds.

    Samples that share an arrival time are spaced evenly over the time before it. The first burst has no
    time before it, and is spread only if `first_too` is set. Times that need repair are left as they are.
    """
    steps = np.diff(arrivals)
    if len(arrivals) < 2 or not (steps >= 0).all() or stalls(arrivals):
        return arrivals
    bursts, first, sizes = np.unique(arrivals, return_index=True, return_counts=True)
    spacing = np.minimum(steps.mean(), np.diff(bursts, prepend=-np.inf if first_too else bursts[0]) / sizes)
    later = np.repeat(first + sizes - 1, sizes) - np.arange(len(arrivals))
    spread: Values = arrivals - later * np.repeat(spacing, sizes)
    return spread
