"""Notices samples that come too rarely for gait."""

from locomode_device.recognition.health.parameters import DEFAULT_HEALTH, HealthParameters
from locomode_shared.timing import MIN_SENSOR_RATE_HZ, RATE_HZ


class RateCheck:
    """A leaky bucket, which holds the ticks by which recent intervals were too long."""

    def __init__(self, parameters: HealthParameters = DEFAULT_HEALTH) -> None:
        self._limits, self.excess_ticks = parameters, 0.0
        self._allowed_ticks = (100 + parameters.rate_tolerance) * RATE_HZ / (100 * MIN_SENSOR_RATE_HZ)

    @property
    def is_full(self) -> bool:
        return self.excess_ticks > self._limits.too_slow_above_ticks

    def too_slow(self, ticks_since_last_sample: float) -> bool:
        if not self.excess_ticks and ticks_since_last_sample <= self._allowed_ticks:
            return False
        counted = min(ticks_since_last_sample, self._limits.longest_counted_ticks)
        excess_ticks = self.excess_ticks + counted - self._allowed_ticks
        self.excess_ticks = min(max(excess_ticks, 0.0), self._limits.max_excess_ticks)
        return self.is_full
