"""Estimates when samples were measured, from their arrival times alone, and detects a backlog."""

import math
from collections import deque
from collections.abc import Sequence

from locomode_device.fault_log import FaultLog
from locomode_device.sensors.driver import Sample
from locomode_shared.modes import new_tuple
from locomode_shared.timing import TICK_S

# The sensor's clock and the board's differ by less than this. A slower backlog cannot be detected.
_MAX_CLOCK_RATIO = 1.03
# A backlog is likely after a gap, and must be detected before the model's window has filled.
# So a lower threshold applies for a while.
_STRICT_FOR_S, _STRICT_MAX_LEAD_S = 1.5, 0.06
# No link buffers more than this. It limits how long a raised sample rate is mistaken for a backlog.
_MAX_BACKLOG_S = 60.0
_RATE_OVER_S, _RATE_KNOWN_AFTER_S, _RATE_TRUSTED_AFTER_S = 3.0, 0.25, 1.0
# The lag is multiplied by this at each arrival, so a small error from a loss or clock drift fades.
_LAG_DECAY = 0.98
_BACKLOG_MESSAGE = (
    "samples come faster than they are made, so they are old; if you raised the rate, restart the daemon"
)


def _is_outage(pause_s: float, age_limit_s: float) -> bool:
    """Whether a tick has surely found the sensor lost. After a shorter pause, the mode may still be sent."""
    return pause_s > age_limit_s + TICK_S


class BacklogCheck:
    """Detects old samples that a link held back, and now delivers faster than the sensor's rate.

    For each arrival of `count` samples, `pause_s` after the previous arrival:

        received = count * period_s
        deficit  = deficit + pause_s - received
        lead     = max(lead + received - 1.03 * pause_s, 0)

    A backlog is draining if the lead exceeds the age limit (at most 60 ms, shortly after a gap), while the
    deficit is still over half the age limit.
    """

    def __init__(self, age_limit_s: float, period_s: float) -> None:
        self._limit_s = age_limit_s
        self.period_s = period_s  # of the sensor itself; while it is infinite, nothing is a backlog
        self._deficit_s = 0.0  # samples that have not come: lost, or still on their way
        self._lead_s = 0.0  # how far the samples have lately run ahead of the time
        self._strict_until = self._draining_until = -math.inf

    @property
    def period_is_too_long(self) -> bool:
        """Whether more samples have come than a backlog explains, so that `period_s` must be wrong."""
        return self._deficit_s <= -self._limit_s

    def is_draining(self, count: int, pause_s: float, now: float) -> bool:
        """Records an arrival, and returns whether its samples are old and must be dropped."""
        if math.isinf(self.period_s + pause_s):
            return False
        received_s = count * self.period_s
        self._deficit_s += pause_s - received_s
        if not -self._limit_s < self._deficit_s < _MAX_BACKLOG_S:
            self._deficit_s = min(max(self._deficit_s, -self._limit_s), _MAX_BACKLOG_S)
        lead_s = self._lead_s + received_s - _MAX_CLOCK_RATIO * pause_s
        self._lead_s = lead_s if lead_s > 0 else 0.0
        if _is_outage(pause_s, self._limit_s):
            self._strict_until = now + _STRICT_FOR_S
        allowed_s = min(self._limit_s, _STRICT_MAX_LEAD_S) if now < self._strict_until else self._limit_s
        if self._lead_s > allowed_s:
            self._lead_s = min(self._limit_s, _STRICT_MAX_LEAD_S)
            if self._deficit_s > self._limit_s / 2:
                # Long enough to count as a loss, so that the window refills.
                self._draining_until, self._strict_until = now + 1.5 * self._limit_s, now + _STRICT_FOR_S
        return now < self._draining_until


class SampleClock:
    """Gives timestamps to the samples of a byte stream, which carry neither a time nor a number.

    When `count` samples arrive at the time `now`:

        lag    = 0.98 * (now - newest - count * period), limited to 0 .. age_limit / 2
        newest = now - lag

    The earlier samples of that arrival are up to one period apart. The period is the mean over the last 3 s.
    Late samples and lost ones look alike at first: a lag that the next arrival does not reduce is taken as a
    loss, and removed. While late samples catch up, the lag does not decay, and it stays at its limit until
    the part beyond the limit has been made up.

    Keep one clock across reconnections, because a backlog can outlast a connection.
    """

    def __init__(self, age_limit_s: float, faults: FaultLog, set_period_s: float = math.inf) -> None:
        self._limit_s, self._faults, self._set_period_s = age_limit_s, faults, set_period_s
        self.period_s = set_period_s if math.isfinite(set_period_s) else TICK_S
        self._backlog, self._draining = BacklogCheck(age_limit_s, set_period_s), False
        self._arrivals: deque[tuple[float, int]] = deque()
        self._span_s, self._count, self._measured_s = 0.0, 0, 0.0
        self._arrived_at = self._newest_s = -math.inf
        self._lag_s = self._lag_beyond_limit_s = self._last_pause_s = 0.0

    def stamp(self, rows: Sequence[Sequence[float]], now: float) -> list[Sample]:
        """Returns the rows that arrived at `now` as samples, or none while a backlog drains."""
        if not rows:
            return []
        pause_s, self._arrived_at = now - self._arrived_at, now
        was_draining, self._draining = self._draining, self._backlog.is_draining(len(rows), pause_s, now)
        # Two long pauses in a row come from a slow sensor, and not from a link that holds samples back.
        is_slow = pause_s > self._limit_s and self._last_pause_s > self._limit_s / 2
        self._last_pause_s = pause_s
        if self._draining or was_draining or is_slow or _is_outage(pause_s, self._limit_s):
            self._lag_s = self._lag_beyond_limit_s = 0.0
        else:
            self._update_lag(len(rows), now)
            self._update_period(len(rows), pause_s)
        if self._draining:
            if not was_draining:
                self._faults.report("backlogs", _BACKLOG_MESSAGE, now)
            return []
        if (newest_s := now - self._lag_s) < self._newest_s:
            newest_s = self._newest_s
        if len(rows) == 1:
            self._newest_s = newest_s
            return [new_tuple(Sample, (newest_s, newest_s + self.period_s, rows[0]))]
        step_s = min(self.period_s, (newest_s - self._newest_s) / len(rows))
        self._newest_s = newest_s
        times = [newest_s - step_s * later for later in reversed(range(len(rows)))]
        return [Sample(time_s, time_s + self.period_s, row) for time_s, row in zip(times, rows, strict=True)]

    def _update_lag(self, count: int, now: float) -> None:
        lag_s = now - self._newest_s - count * self.period_s
        if lag_s <= 2 * self.period_s and lag_s <= self._limit_s / 2:  # a shortcut for the usual case
            self._lag_s, self._lag_beyond_limit_s = lag_s * _LAG_DECAY if lag_s > 0 else 0.0, 0.0
            return
        persistent_lag_s = min(lag_s, self._lag_s)
        if persistent_lag_s <= 2 * self.period_s:
            lag_s *= _LAG_DECAY
        elif lag_s > self._lag_s - self.period_s / 2:
            lag_s = (lag_s - persistent_lag_s) * _LAG_DECAY
        else:
            # The pause has made the mean period too long, which would overrate the progress.
            lag_s += self._lag_beyond_limit_s + count * max(self.period_s - self._backlog.period_s, 0.0)
        self._lag_s = min(max(lag_s, 0.0), self._limit_s / 2)
        self._lag_beyond_limit_s = max(lag_s - self._lag_s, 0.0)

    def _update_period(self, count: int, pause_s: float) -> None:
        self._arrivals.append((pause_s, count))
        self._span_s, self._count = self._span_s + pause_s, self._count + count
        self._measured_s += pause_s
        while self._span_s > _RATE_OVER_S:
            pause_s, count = self._arrivals.popleft()
            self._span_s, self._count = self._span_s - pause_s, self._count - count
        if self._span_s >= _RATE_KNOWN_AFTER_S:
            self.period_s = self._span_s / self._count
        # The backlog check takes its reference period from the first seconds. A faster rate later on
        # may be a backlog itself, so it is adopted only when no backlog can explain it.
        if _RATE_TRUSTED_AFTER_S <= self._measured_s <= _RATE_OVER_S:
            self._backlog.period_s = min(self._set_period_s, self.period_s)
        elif self._backlog.period_is_too_long:
            self._backlog.period_s = min(self._backlog.period_s, self.period_s)
