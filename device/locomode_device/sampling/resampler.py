"""Puts the samples of several sensors on one 100 Hz time axis."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from locomode_device.sensors.driver import Sample
from locomode_shared.channels import mean_sample
from locomode_shared.timing import RATE_HZ, TIME_TOLERANCE_S

_HALF_TOLERANCE_S = TIME_TOLERANCE_S / 2


class Resampler:
    """A zero-order hold: each tick gets every sensor's newest sample that is not later than the tick.

    A tick waits for a sample that is overdue. So the samples of a late burst go to the ticks at which they
    were measured, and no delay is added while samples are on time.
    """

    def __init__(self, sensors: int) -> None:
        self._waiting: list[deque[Sample]] = [deque() for _ in range(sensors)]
        self._held = [Sample(-math.inf, -math.inf, ())] * sensors
        self.next_tick, self.is_running = 0, False  # the ticks are counted on the samples' clock
        self.oldest_sample_s = -math.inf  # when the oldest part of the last tick's sample was measured
        # For the last tick, each sensor's mean, if any of them had several samples. Otherwise None.
        self.mean: list[float] | None = None

    def add(self, sensor: int, samples: Iterable[Sample]) -> None:
        self._waiting[sensor].extend(samples)

    def skip_to(self, now: float) -> None:
        """Drops all ticks up to `now`, and keeps each sensor's newest sample."""
        self._take(now)
        self.is_running = False

    def ticks(self, now: float, waits: bool = True) -> Iterator[list[float] | None]:
        """For each tick that is ready, yields all sensors' values as one list, or None if none is new."""
        if not self.is_running:
            self.next_tick, self.is_running = round(now * RATE_HZ), True
        until = now + TIME_TOLERANCE_S
        for sensor, waiting in enumerate(self._waiting if waits else ()):
            if (due := (waiting[-1] if waiting else self._held[sensor]).next_s - _HALF_TOLERANCE_S) < until:
                until = due
        while (time_s := self.next_tick / RATE_HZ) < until:
            self.next_tick += 1
            if self._take(time_s) and self.oldest_sample_s > -math.inf:
                values: list[float] = []
                for sample in self._held:
                    values += sample.values
                yield values
            else:
                yield None

    def pass_through(self, fresh: Sequence[Sample], now: float) -> Sequence[float] | None:
        """A shortcut for `add` and `ticks`, where the only sensor's one new sample is that of the next tick.

        Returns that sample's values. In any other case it does nothing, and returns None.
        """
        if len(fresh) != 1 or self._waiting[0] or not self.is_running:
            return None
        tick = self.next_tick
        time_s, next_s, values = sample = fresh[0]
        if (until := next_s - _HALF_TOLERANCE_S) > now + TIME_TOLERANCE_S:
            until = now + TIME_TOLERANCE_S
        if not time_s - _HALF_TOLERANCE_S <= tick / RATE_HZ < until <= (tick + 1) / RATE_HZ:
            return None
        self.next_tick, self._held[0], self.oldest_sample_s, self.mean = tick + 1, sample, time_s, None
        return values

    def _take(self, time_s: float) -> bool:
        held, any_new, self.oldest_sample_s, self.mean = self._held, False, math.inf, None
        means: dict[int, list[float]] = {}
        for sensor, waiting in enumerate(self._waiting):
            taken = []
            while waiting and waiting[0].time_s <= time_s + _HALF_TOLERANCE_S:
                held[sensor], any_new = waiting.popleft(), True
                taken.append(held[sensor].values)
            if len(taken) > 1:
                means[sensor] = mean_sample(taken)
            if held[sensor].time_s < self.oldest_sample_s:
                self.oldest_sample_s = held[sensor].time_s
        if means:
            self.mean = [
                value for sensor, each in enumerate(held) for value in means.get(sensor, each.values)
            ]
        return any_new
