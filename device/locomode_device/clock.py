"""Time as an argument, and the fixed deadlines of a 100 Hz loop."""

import math
import time
from collections.abc import Iterator
from typing import Protocol

from locomode_shared.timing import RATE_HZ

# Up to here missed ticks are made up for. Later than that they would only be a burst of old news.
MAX_LATENESS_S = 0.05


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class MonotonicClock:
    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


def deadlines(clock: Clock, lead_s: float = 0.0) -> Iterator[float]:
    """Wait for each whole 10 ms of the clock, less `lead_s`, and yield it. Lateness never adds up."""
    tick = math.ceil((clock.now() + lead_s) * RATE_HZ)
    while True:
        if (wait := tick / RATE_HZ - lead_s - clock.now()) > 0:
            clock.sleep(wait)
        if (late := clock.now() + lead_s - tick / RATE_HZ) > MAX_LATENESS_S:
            tick += int(late * RATE_HZ)
        yield tick / RATE_HZ - lead_s
        tick += 1
