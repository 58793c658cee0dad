"""Tells old samples that a link had held back from current ones, by their pace."""

import math

# Clocks differ by less. A backlog that drains more slowly than this cannot be seen.
_PACE_ALLOWANCE = 1.03
# After a break a backlog is likely, and must be seen before a window has filled.
_WARY_FOR_S, _WARY_SURPLUS_S = 1.5, 0.06
# No link holds more. It bounds how long a rate that was raised passes for a backlog.
_MAX_BACKLOG_S = 60.0


class BacklogCheck:
    def __init__(self, age_limit_s: float, period_s: float) -> None:
        self._limit_s = age_limit_s
        self.period_s = period_s  # of the sensor itself; while it is infinite, nothing is a backlog
        self._owed_s = 0.0  # samples that have not come: lost, or still on their way
        self._surplus_s = 0.0  # how far the samples have lately run ahead of the time
        self._wary_until = self._draining_until = -math.inf

    @property
    def period_is_too_long(self) -> bool:
        """More samples have come than any backlog explains."""
        return self._owed_s <= -self._limit_s

    def is_draining(self, count: int, pause_s: float, now: float) -> bool:
        if math.isinf(self.period_s + pause_s):
            return False
        made_s = count * self.period_s
        self._owed_s = min(max(self._owed_s + pause_s - made_s, -self._limit_s), _MAX_BACKLOG_S)
        self._surplus_s = max(self._surplus_s + made_s - _PACE_ALLOWANCE * pause_s, 0.0)
        if pause_s > self._limit_s:
            self._wary_until = now + _WARY_FOR_S
        allowed_s = min(self._limit_s, _WARY_SURPLUS_S) if now < self._wary_until else self._limit_s
        if self._surplus_s > allowed_s:
            self._surplus_s = min(self._limit_s, _WARY_SURPLUS_S)
            if self._owed_s > self._limit_s / 2:
                # Long enough to count as a loss, so that the window refills.
                self._draining_until, self._wary_until = now + 1.5 * self._limit_s, now + _WARY_FOR_S
        return now < self._draining_until
