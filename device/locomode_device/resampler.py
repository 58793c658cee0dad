"""Puts the samples of several sensors on one 100 Hz time axis."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from locomode_device.sensors.driver import Sample
from locomode_shared.timing import RATE_HZ, TIME_TOLERANCE_S


class Resampler:
    """Each tick gets every sensor's newest sample that is not later than it.

    A tick waits for a sample that is overdue. So a burst lands where it was measured, and no
    delay is added while samples are on time.
    """

    def __init__(self, sensors: int) -> None:
        self._waiting: list[deque[Sample]] = [deque() for _ in range(sensors)]
        self._held = [Sample(-math.inf, -math.inf, ())] * sensors
        self._next_tick: int | None = None

    @property
    def stalest_s(self) -> float:
        """When the oldest part of the last tick's sample was measured."""
        return min([sample.time_s for sample in self._held])

    @property
    def tick_s(self) -> float:
        """The time of the tick that `ticks` has just given."""
        assert self._next_tick is not None
        return (self._next_tick - 1) / RATE_HZ

    def add(self, batches: Iterable[Sequence[Sample]]) -> None:
        for waiting, batch in zip(self._waiting, batches, strict=True):
            waiting.extend(batch)

    def skip_to(self, now: float) -> None:
        """Gives up on all ticks so far."""
        self._take(now)
        self._next_tick = None

    def ticks(self, now: float) -> Iterator[list[float] | None]:
        """All sensors' values, end to end, for each tick that is ready; None where none is new."""
        if self._next_tick is None:
            self._next_tick = round(now * RATE_HZ)
        newest = (
            waiting[-1] if waiting else held for waiting, held in zip(self._waiting, self._held, strict=True)
        )
        until = min(now + TIME_TOLERANCE_S, min(sample.next_s for sample in newest) - TIME_TOLERANCE_S / 2)
        while (time_s := self._next_tick / RATE_HZ) < until:
            self._next_tick += 1
            if self._take(time_s) and math.isfinite(self.stalest_s):
                yield [value for sample in self._held for value in sample.values]
            else:
                yield None

    def _take(self, time_s: float) -> bool:
        any_new = False
        for sensor, waiting in enumerate(self._waiting):
            while waiting and waiting[0].time_s <= time_s + TIME_TOLERANCE_S / 2:
                self._held[sensor], any_new = waiting.popleft(), True
        return any_new
