"""One sensor as the loop sees it: its new samples, rotated to the body's axes, and its status."""

import contextlib
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence

from locomode_device.clock import Clock, deadlines
from locomode_device.fault_log import FaultLog
from locomode_device.libraries import require_libraries
from locomode_device.recognition.health.rate_check import RateCheck
from locomode_device.sensors import Sensor
from locomode_device.sensors.driver import Sample
from locomode_device.sensors.reader import BackgroundReader, Reader
from locomode_shared.channels import META_PREFIX
from locomode_shared.errors import LocomodeError
from locomode_shared.modes import Status, new_tuple
from locomode_shared.timing import MIN_SENSOR_RATE_HZ, RATE_HZ, TICK_S, TIME_TOLERANCE_S

# Setting a chip up takes this long at most. Until then its silence is no loss.
START_UP_S = 1.0
RATE_MEASURED_OVER_S = 2.0
# How long to wait for each sensor, since Bluetooth ones connect in turn.
CONNECT_S = 8.0
# A sample is on time if the one before it is younger than this, and than the age limit.
_ON_TIME_S = 0.8 / MIN_SENSOR_RATE_HZ
# These aliases save time on every tick: in Python 3.11, looking up an enum member costs a call.
_OK, _LOST = Status.OK, Status.SENSOR_LOST


def rate_of(arrivals: Sequence[float]) -> float:
    """The sample rate in Hz, from each sample's arrival time in seconds.

    The samples that share the first arrival time only start the measurement, and are not counted.
    """
    later = [arrival for arrival in arrivals if arrival > arrivals[0]]
    return len(later) / (later[-1] - arrivals[0]) if later else 0.0


class Feed:
    """Reads one sensor and monitors its timing.

    After each `poll`, `fresh` holds the new samples, and `newest_s` is when the newest sample so far was
    measured. `status` says whether the samples are recent and frequent enough.
    """

    def __init__(
        self, sensor: Sensor, background_clock: Clock | None = None, polled_every_tick: bool = False
    ) -> None:
        """With a clock, a driver that may block gets a thread of its own; see `BackgroundReader`."""
        self.sensor, self.driver, self._mounting = sensor, sensor.driver, sensor.mounting
        self.faults = FaultLog(f"{sensor.place} ({sensor.source})")
        self.reader = (
            BackgroundReader(self.driver, self.faults, background_clock, polled_every_tick)
            if background_clock and self.driver.may_block
            else Reader(self.driver, self.faults)
        )
        self.fresh: Sequence[Sample] = ()
        self.newest_s = -math.inf
        self.status = Status.STARTING
        self.rate_hz = 0.0
        self._rate_check, self._too_slow = RateCheck(), False
        self._first_poll_s = self._counted_since = math.inf
        self._arrivals: list[float] = []
        self._on_time_s = min(_ON_TIME_S, self.driver.age_limit_s - TIME_TOLERANCE_S)
        self._is_steady = False  # the status is OK, and nothing is under suspicion

    def remount(self, sensor: Sensor) -> None:
        """Takes the same sensor with another calibration."""
        self.sensor, self._mounting = sensor, sensor.mounting

    def poll(self, deadline: float, now: float) -> None:
        """Takes what was measured up to `deadline`, and judges its age by the true time `now`."""
        self.fresh = fresh = self.reader.poll(deadline)
        if self._is_steady and len(fresh) == 1 and not self.reader.faulty:
            # The shortcut for one sample that is on time.
            ((time_s, next_s, values),) = fresh
            is_on_time = self.newest_s < time_s and now - self.newest_s < self._on_time_s
            if is_on_time and time_s <= now and deadline - self._counted_since < RATE_MEASURED_OVER_S:
                if self._mounting:
                    self.fresh = (new_tuple(Sample, (time_s, next_s, self._mounting.turn(values))),)
                self.newest_s = time_s
                self._arrivals.append(deadline)
                if self.faults.awaits_recovery:
                    self.faults.recovered()
                return
        if self._mounting:
            self.fresh = [Sample(at, then, self._mounting.turn(values)) for at, then, values in fresh]
        self._judge_timing(deadline, now)

    def _judge_timing(self, deadline: float, now: float) -> None:
        if deadline < self._first_poll_s:
            self._first_poll_s = self._counted_since = deadline
        has_gap = False
        for time_s, _, _ in self.fresh:
            if (interval := time_s - self.newest_s) < math.inf:
                self._too_slow = self._rate_check.too_slow(interval * RATE_HZ)
                # A late loop can miss a break, which then shows only in the samples' own times.
                has_gap |= interval > self.driver.age_limit_s + TICK_S and self.status is _OK
            if interval > 0:
                self.newest_s = time_s
            self._arrivals.append(deadline)
        if deadline - self._counted_since >= RATE_MEASURED_OVER_S:
            self._measure_rate(deadline)
        status = _LOST if has_gap else self._current_status(now)
        if status is _LOST and status is not self.status:
            self._report_loss(now)
        elif status is _OK and self.fresh and not self._rate_check.excess_ticks:
            self.faults.recovered()
        self.status = status
        self._is_steady = status is _OK and not self._rate_check.excess_ticks

    def is_within_age_limit(self, now: float) -> bool:
        return now - self.newest_s < self.driver.age_limit_s - TIME_TOLERANCE_S

    def _current_status(self, now: float) -> Status:
        if self.reader.faulty:
            return Status.SENSOR_FAULT
        if self.is_within_age_limit(now):
            return Status.SENSOR_FAULT if self._too_slow else _OK
        starting = self.status is Status.STARTING and not self.reader.failed
        return Status.STARTING if starting and now - self._first_poll_s < START_UP_S else _LOST

    def _report_loss(self, now: float) -> None:
        if not self.reader.failed and not self._too_slow:
            limit_ms = 1000 * self.driver.age_limit_s
            self.faults.report("losses", f"no sample for {limit_ms:.0f} ms; check its power and link", now)

    def _measure_rate(self, now: float) -> None:
        self.rate_hz = rate_of(self._arrivals)
        self._arrivals, self._counted_since = [], now
        if self._too_slow and 0 < self.rate_hz < MIN_SENSOR_RATE_HZ:
            need = f"gait needs at least {MIN_SENSOR_RATE_HZ} Hz, and {RATE_HZ} Hz is best"
            advice = self.driver.rate_advice
            self.faults.report("slow", f"measured {self.rate_hz:.1f} Hz; {need}; {advice}", now)


@contextlib.contextmanager
def open_feeds(
    sensors: Sequence[Sensor], clock: Clock | None, polled_every_tick: bool = False
) -> Iterator[list[Feed]]:
    """Yields a feed per sensor, and closes them afterwards. With no clock, no threads are started."""
    for name, count in Counter(name for sensor in sensors for name in sensor.driver.channels).items():
        if count > 1 and not name.startswith(META_PREFIX):
            raise LocomodeError(f"two sensors give the channel {name}; give each a place of its own")
    _require_own_addresses(sensors)
    for sensor in sensors:
        require_libraries(sensor.driver.libraries, sensor.source)
    with contextlib.ExitStack() as stack:
        feeds = [Feed(sensor, clock, polled_every_tick) for sensor in sensors]
        for feed in feeds:
            stack.callback(feed.reader.close)
        yield feeds


def _require_own_addresses(sensors: Sequence[Sensor]) -> None:
    """Refuses two places on one I2C chip. Each would get half of its samples, and no check would notice."""
    first_place: dict[tuple[str, int | None], str] = {}
    for place, _, driver, *_ in sensors:
        if driver.shares_device and driver.device:
            chip = os.path.realpath(driver.device), driver.i2c_address
            if first_place.setdefault(chip, place) != place:
                raise LocomodeError(
                    f"{first_place[chip]} and {place} both use one address on {driver.device}; "
                    "wire one chip's address pin the other way, and give its ?address="
                )


def polling(feeds: Sequence[Feed], clock: Clock) -> Iterator[float]:
    """Yields each tick's deadline, once all feeds have been polled for it."""
    for deadline in deadlines(clock):
        for feed in feeds:
            feed.poll(deadline, clock.now())
        yield deadline
