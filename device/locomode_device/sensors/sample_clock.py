"""Works out when samples were measured, from nothing but when they arrived."""

import math
from collections import deque
from collections.abc import Sequence

from locomode_device.fault_log import FaultLog
from locomode_device.sensors.backlog import BacklogCheck
from locomode_device.sensors.driver import Sample
from locomode_shared.timing import TICK_S

_RATE_OVER_S, _RATE_KNOWN_AFTER_S, _RATE_TRUSTED_AFTER_S = 3.0, 0.25, 1.0
# Per arrival, so that a small lag, be it a loss or a clock that differs, does not last.
_LAG_KEPT = 0.98
_BACKLOG = (
    "samples come faster than they are made, so they are old; if you raised the rate, restart the daemon"
)


class SampleClock:
    """Counts forward a period per sample, but never past the arrival.

    Samples carry no number, so late ones and lost ones look alike at first. A lag that the next
    arrival does not make up was a loss. Keep one clock across reconnections, as a backlog may last too.
    """

    def __init__(self, age_limit_s: float, faults: FaultLog, set_period_s: float = math.inf) -> None:
        self._limit_s, self._faults, self._set_period_s = age_limit_s, faults, set_period_s
        self.period_s = set_period_s if math.isfinite(set_period_s) else TICK_S
        self._backlog, self._draining = BacklogCheck(age_limit_s, set_period_s), False
        self._arrivals: deque[tuple[float, int]] = deque()
        self._span_s, self._count, self._measured_s = 0.0, 0, 0.0
        self._arrived_at = self._newest_s = -math.inf
        self._lag_s = 0.0

    def stamp(self, rows: Sequence[Sequence[float]], now: float) -> list[Sample]:
        if not rows:
            return []
        pause_s, self._arrived_at = now - self._arrived_at, now
        was_draining, self._draining = self._draining, self._backlog.is_draining(len(rows), pause_s, now)
        if self._draining or was_draining or pause_s > self._limit_s:
            self._lag_s = 0.0
        else:
            self._follow(len(rows), now)
            self._measure(len(rows), pause_s)
        if self._draining:
            if not was_draining:
                self._faults.report("backlogs", _BACKLOG, now)
            return []
        newest_s = max(now - self._lag_s, self._newest_s)
        step_s = min(self.period_s, (newest_s - self._newest_s) / len(rows))
        self._newest_s = newest_s
        times = [newest_s - step_s * later for later in reversed(range(len(rows)))]
        return [Sample(time_s, time_s + self.period_s, row) for time_s, row in zip(times, rows, strict=True)]

    def _follow(self, count: int, now: float) -> None:
        lag_s = now - self._newest_s - count * self.period_s
        lasting_s = min(lag_s, self._lag_s)
        if lasting_s > 2 * self.period_s and lag_s > self._lag_s - self.period_s / 2:
            lag_s -= lasting_s
        self._lag_s = min(max(lag_s * _LAG_KEPT, 0.0), self._limit_s / 2)

    def _measure(self, count: int, pause_s: float) -> None:
        self._arrivals.append((pause_s, count))
        self._span_s, self._count = self._span_s + pause_s, self._count + count
        self._measured_s += pause_s
        while self._span_s > _RATE_OVER_S:
            pause_s, count = self._arrivals.popleft()
            self._span_s, self._count = self._span_s - pause_s, self._count - count
        if self._span_s >= _RATE_KNOWN_AFTER_S:
            self.period_s = self._span_s / self._count
        # Later on, a faster pace may be a backlog's, and must not become the yardstick.
        if _RATE_TRUSTED_AFTER_S <= self._measured_s <= _RATE_OVER_S:
            self._backlog.period_s = min(self._set_period_s, self.period_s)
        elif self._backlog.period_is_too_long:
            self._backlog.period_s = min(self._backlog.period_s, self.period_s)
