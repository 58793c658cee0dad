"""Times as sensors' programs write them."""

import re
from collections.abc import Sequence

import numpy as np

from locomode_host.recordings.importers.device import Values

DAY_S = 86_400
# The date is not needed, and programs and spreadsheets write it in every order.
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d{1,2}):(\d{1,2})(?:[.,:](\d{1,9}))?\s*([AP]M)?\s*(?:Z|[+-]\d\d:?\d\d)?\s*$",
    re.IGNORECASE,
)
# Samples that share a time are taken as one burst, up to this many on average.
_MAX_BURST = 12
# Where counters wrap around. The last two are 32 bits of microseconds, written in ms and in s.
_COUNTER_PERIODS = (2**8, 2**16, 2**24, 2**31, 2**32, 2**32 / 1e3, 2**32 / 1e6)


def is_time_of_day(cell: str) -> bool:
    return bool(_TIME_OF_DAY.search(cell))


def times_of_day(cells: Sequence[str]) -> Values | None:
    """Seconds from the first row's midnight, or None unless every cell is a time of day."""
    seconds, fractions = [], []
    for cell in cells:
        if not (match := _TIME_OF_DAY.search(cell)):
            return None
        hour = int(match[1]) % 12 + 12 * (match[5].upper() == "PM") if match[5] else int(match[1])
        seconds.append(3600 * hour + 60 * int(match[2]) + int(match[3]))
        fractions.append(match[4] or "0")
    whole = across_midnight(np.array(seconds, np.float64))
    readings = [whole + [float(f"0.{fraction}") for fraction in fractions]]
    if max(map(len, fractions)) <= 3:
        # The phone app does not pad its milliseconds: .36 is 36 ms. A spreadsheet's .36 is 360 ms.
        readings.append(whole + np.array(fractions, np.float64) / 1000)
    best: Values = min(readings, key=lambda times: float(np.square(np.diff(times)).sum()))
    return best


def across_midnight(seconds: Values) -> Values:
    return np.unwrap(seconds, period=DAY_S)


def unwrap_counter(counts: Values) -> tuple[Values, float]:
    """Continues a counter that wraps around. Also returns where it wraps, or 0 if it does not.

    A step back is a wrap only if adding the period makes it a usual step, or a short gap. A clock that was
    restarted is left as it is.
    """
    steps = np.diff(counts)
    if not (back := steps < 0).any() or not (steps > 0).any():
        return counts, 0
    usual = np.median(steps[steps > 0])
    for period in _COUNTER_PERIODS:
        longest = min(max(3 * usual, period / 32), 1000 * usual, period / 2)
        if np.ptp(counts) < period and (steps[back] + period <= longest).all():
            return counts + period * np.append(0, np.cumsum(back)), period
    return counts, 0


def is_fine_enough(times: Values) -> bool:
    """Whether the timestamps have enough resolution to tell the samples, or short bursts, apart."""
    return len(times) <= _MAX_BURST or len(np.unique(times)) * _MAX_BURST >= len(times)


def keeps_time(chip: Values, arrivals: Values) -> bool:
    """Whether a sensor's own clock ticks with each sample, and for as long as the recording took."""
    took = arrivals[-1] - arrivals[0]
    return bool((np.diff(chip) > 0).all() and abs(chip[-1] - chip[0] - took) < 0.5 + 0.02 * took)


def spread_bursts(arrivals: Values, first_too: bool = False) -> Values:
    """Estimates when samples were measured, from when they arrived. Both are in seconds.

    Samples that share an arrival time are spaced evenly over the time before it. The first burst has no
    time before it, and is spread only if `first_too` is set.
    """
    steps = np.diff(arrivals)
    if len(arrivals) < 2 or (steps < 0).any():
        return arrivals
    bursts, first, sizes = np.unique(arrivals, return_index=True, return_counts=True)
    spacing = np.minimum(steps.mean(), np.diff(bursts, prepend=-np.inf if first_too else bursts[0]) / sizes)
    later = np.repeat(first + sizes - 1, sizes) - np.arange(len(arrivals))
    spread: Values = arrivals - later * np.repeat(spacing, sizes)
    return spread
