"""All sensors side by side, as a recording's rows."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence

from locomode_device.sampling.feed import Feed
from locomode_device.sampling.resampler import Resampler
from locomode_device.sensors.driver import Sample
from locomode_shared.channels import META_PREFIX, is_trigger
from locomode_shared.recordings.csv_columns import STATUS
from locomode_shared.recordings.events import EVENT_COLUMN
from locomode_shared.recordings.recording import SIMULATED_COLUMN
from locomode_shared.timing import TICK_S

log = logging.getLogger(__name__)

# How long to wait for a sensor to name its channels. A microcontroller restarts when its port is opened.
HEADER_TIMEOUT_S = 3.0
# This very object stands for an empty cell. Any other NaN is what a sensor has read.
BLANK = float("nan")

Row = tuple[float, Sequence[float], Sequence[str]]  # time, values, and cells of text


class _Trigger:
    """Holds each change of one channel for a tick. Otherwise a short pulse could fall between two rows."""

    def __init__(self, position: int) -> None:
        self._position, self._value, self._changed_at = position, BLANK, -math.inf

    def stretched(self, sample: Sample) -> Sample:
        values = list(sample.values)
        if (
            sample.time_s - self._changed_at < TICK_S
            and self._value is not BLANK
            and values[self._position] is not BLANK
        ):
            values[self._position] = self._value
        elif values[self._position] != self._value:
            self._value, self._changed_at = values[self._position], sample.time_s
        return sample._replace(values=values)


class Rows:
    """Merges the feeds into one row of values per 10 ms tick."""

    def __init__(self, feeds: Sequence[Feed], other_columns: Sequence[str] = ()) -> None:
        self._reserved = (*other_columns, STATUS, EVENT_COLUMN, SIMULATED_COLUMN)
        self._feeds, self._resampler = feeds, Resampler(0)
        self._give_up_at = math.inf
        self._simulated_flag = [1.0] if any(feed.driver.simulated for feed in feeds) else []
        self._values: list[float] = []
        self.columns: list[str] = []  # empty until the sensors have named theirs

    def take(self, deadline: float) -> Iterator[tuple[int, list[float], bool]]:
        """Call after polling the feeds. Yields each tick's number and values, and whether any of them is new.

        A lost sensor reads `BLANK`.
        """
        if not self.columns and not self._choose_columns(deadline):
            return
        for sensor, feed in enumerate(self._feeds):
            samples = _or_blank(feed, deadline)
            for trigger in self._triggers[sensor]:
                samples = list(map(trigger.stretched, samples))
            self._resampler.add(sensor, samples)
        for values in self._resampler.ticks(deadline):
            self._values = values or self._values
            yield self._resampler.next_tick - 1, self._values + self._simulated_flag, values is not None

    def take_new(self, deadline: float) -> list[tuple[int, list[float]]]:
        """Only the ticks that have a new sample."""
        return [
            (tick, values)
            for tick, values, is_new in self.take(deadline)
            if is_new and self.has_sample(values)
        ]

    def has_sample(self, values: Sequence[float]) -> bool:
        return any(value is not BLANK for value in values[: len(self._values)])

    def _choose_columns(self, now: float) -> bool:
        self._give_up_at = min(self._give_up_at, now + HEADER_TIMEOUT_S)
        named = [feed for feed in self._feeds if feed.driver.channels]
        if not named or (len(named) < len(self._feeds) and now < self._give_up_at):
            return False
        for feed in self._feeds:
            if feed not in named:
                log.warning(
                    "%s is not recorded: it has not named its channels; give ?columns=", feed.sensor.place
                )
        self._feeds, self._resampler = named, Resampler(len(named))
        self._triggers = [
            [_Trigger(index) for index, name in enumerate(feed.driver.channels) if is_trigger(name)]
            for feed in named
        ]
        names = _column_names(named, self._reserved)
        self._values = [BLANK] * len(names)
        self.columns = names + [SIMULATED_COLUMN] * len(self._simulated_flag)
        return True


def _column_names(feeds: Sequence[Feed], reserved: Sequence[str]) -> list[str]:
    """The sensors' channels. A `meta_` column whose name is used twice gets its sensor's place."""
    uses = Counter([*reserved, *(name for feed in feeds for name in feed.driver.channels)])
    return [
        name.replace(META_PREFIX, f"{META_PREFIX}{feed.sensor.place}_", 1) if uses[name] > 1 else name
        for feed in feeds
        for name in feed.driver.channels
    ]


def _or_blank(feed: Feed, deadline: float) -> Sequence[Sample]:
    if feed.is_within_age_limit(deadline):
        return feed.fresh
    return [Sample(deadline, math.inf, [BLANK] * len(feed.driver.channels))]
