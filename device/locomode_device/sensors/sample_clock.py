"""Works out when samples were measured, from nothing but when they arrived."""

import math
from collections import deque
from collections.abc import Sequence

from locomode_device.sensors.driver import Sample
from locomode_shared.timing import TICK_S

_RATE_OVER_S, _RATE_KNOWN_AFTER_S = 3.0, 0.25
# Per arrival, so that a small lag, be it a loss or a clock that differs, does not last.
_LAG_KEPT = 0.98
# Samples may come this much faster than they are made before they count as a backlog.
_SURPLUS_ALLOWED = 0.3


class SampleClock:
    """Counts forward a period per sample, but never past the arrival.

    Samples carry no number, so late ones and lost ones look alike at first. A lag that the next
    arrival does not make up was a loss.
    """

    def __init__(self, age_limit_s: float, set_period_s: float = math.inf) -> None:
        self._limit_s, self._set_period_s = age_limit_s, set_period_s
        self.period_s = set_period_s if math.isfinite(set_period_s) else TICK_S
        self._arrivals: deque[tuple[float, int]] = deque()
        self._span_s, self._count = 0.0, 0
        self._arrived_at = self._newest_s = self._muted_until = -math.inf
        self._lag_s = self._surplus_s = 0.0

    def stamp(self, rows: Sequence[Sequence[float]], now: float) -> list[Sample]:
        if not rows:
            return []
        pause_s, self._arrived_at = now - self._arrived_at, now
        if pause_s > self._limit_s:
            self._lag_s = self._surplus_s = 0.0
        else:
            self._follow(len(rows), pause_s, now)
        newest_s = max(now - self._lag_s, self._newest_s)
        step_s = min(self.period_s, (newest_s - self._newest_s) / len(rows))
        self._newest_s = newest_s
        if now < self._muted_until:
            return []
        times = [newest_s - step_s * later for later in reversed(range(len(rows)))]
        return [Sample(time_s, time_s + self.period_s, row) for time_s, row in zip(times, rows, strict=True)]

    def _follow(self, count: int, pause_s: float, now: float) -> None:
        ahead_s = count * min(self.period_s, self._set_period_s) - (1 + _SURPLUS_ALLOWED) * pause_s
        self._surplus_s = max(self._surplus_s + ahead_s, 0.0)
        if self._surplus_s > self._limit_s:
            # A backlog is draining, so these samples are old. The silence makes the window refill.
            self._surplus_s, self._muted_until = self._limit_s, now + self._limit_s + 2 * TICK_S
        lag_s = now - self._newest_s - count * self.period_s
        lasting_s = min(lag_s, self._lag_s)
        if lasting_s > 2 * self.period_s and lag_s > self._lag_s - self.period_s / 2:
            lag_s -= lasting_s
        self._lag_s = min(max(lag_s * _LAG_KEPT, 0.0), self._limit_s / 2)
        self._measure(count, pause_s)

    def _measure(self, count: int, pause_s: float) -> None:
        self._arrivals.append((pause_s, count))
        self._span_s, self._count = self._span_s + pause_s, self._count + count
        while self._span_s > _RATE_OVER_S:
            pause_s, count = self._arrivals.popleft()
            self._span_s, self._count = self._span_s - pause_s, self._count - count
        if self._span_s >= _RATE_KNOWN_AFTER_S:
            self.period_s = self._span_s / self._count
