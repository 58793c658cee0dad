"""Listens to the sensors for a few seconds, all at once, as the daemon would."""

import math
import statistics
from collections.abc import Iterator, Sequence

from locomode_device.clock import Clock
from locomode_device.diagnostics.doctor.finding import Finding, Verdict
from locomode_device.diagnostics.doctor.walk_check import WalkCheck
from locomode_device.recognition.common.stage import Sensors
from locomode_device.recognition.health.sample_health import SampleHealth
from locomode_device.sampling.feed import CONNECT_S, Feed, polling, rate_of
from locomode_device.sensors.driver import Sample
from locomode_shared.axes import Rotation
from locomode_shared.channels import GRAVITY, find_imus, summarise
from locomode_shared.timing import MIN_SENSOR_RATE_HZ

# The first second is left out, since a sensor may still be changing its rate.
SETTLE_S, LISTEN_S = 1.0, 2.0
MAX_WALK_S = 30
GRAVITY_TOLERANCE = 0.15
MAX_TILT_DEGREES = 45
GOOD_RATE_HZ = 45
_MOVING_ABOVE = 0.5  # rad/s


def check_sensors(feeds: Sequence[Feed], clock: Clock, walk: bool = False) -> Iterator[Finding]:
    """With `walk`, or if the wearer walks anyway, it listens until it can judge the set-up too."""
    walks = {feed: WalkCheck(feed, walk) for feed in feeds}
    received: dict[Feed, list[Sample]] = {feed: [] for feed in feeds}
    started = clock.now()

    def is_done(feed: Feed, now: float) -> bool:
        if received[feed]:
            return now - received[feed][0].time_s >= SETTLE_S + LISTEN_S
        return feed.reader.finished or (feed.reader.failed and now - started >= SETTLE_S + LISTEN_S)

    for deadline in polling(feeds, clock):
        for feed in feeds:
            if feed.fresh and not received[feed]:
                # Connecting, or finding the baud rate, takes a while. That is no fault of the link.
                del feed.faults.counts["losses"]
            received[feed] += [sample._replace(time_s=deadline) for sample in feed.fresh]  # as they arrive
            walks[feed].listen()
        if deadline - started < MAX_WALK_S and any(each.wants_more for each in walks.values()):
            continue
        if deadline - started > CONNECT_S * len(feeds) or all(is_done(feed, deadline) for feed in feeds):
            break
    for feed, samples in received.items():
        yield from _check_sensor(feed, samples, walks[feed])


def _check_sensor(feed: Feed, samples: list[Sample], walk: WalkCheck) -> Iterator[Finding]:
    place, driver = feed.sensor.place, feed.driver
    if len(samples) < 2 or feed.reader.failed:
        cause = feed.faults.last_message or "no samples come; check its power and its link"
        yield Finding(Verdict.FAIL, place, f"{feed.sensor.source}: {cause}")
        return
    yield Finding(Verdict.OK, place, f"{feed.sensor.source} gives {summarise(driver.channels)}")
    settled = [sample for sample in samples if sample.time_s >= samples[0].time_s + SETTLE_S]
    samples = settled if len(settled) > 1 else samples
    rate_hz = round(rate_of([sample.time_s for sample in samples]))
    if rate_hz >= GOOD_RATE_HZ:
        yield Finding(Verdict.OK, f"{place} rate", f"{rate_hz} Hz")
    else:
        verdict = Verdict.WARN if rate_hz >= MIN_SENSOR_RATE_HZ else Verdict.FAIL
        need = f"gait needs {MIN_SENSOR_RATE_HZ} Hz and is best at 100"
        yield Finding(verdict, f"{place} rate", f"{rate_hz} Hz, where {need}; {driver.rate_advice}")
    if feed.faults.counts.keys() - {"slow"} and rate_hz >= MIN_SENSOR_RATE_HZ:
        breaks = feed.faults.counts["losses"] + feed.faults.counts["backlogs"] > 1
        yield Finding(Verdict.FAIL if breaks else Verdict.WARN, f"{place} link", feed.faults.last_message)
    health = SampleHealth(driver.channels, Sensors(driver.age_limit_s))
    if outage := next(filter(None, (health.check(sample.values) for sample in samples)), None):
        yield Finding(Verdict.FAIL, f"{place} samples", f"{outage.problem}; check its supply, or replace it")
        return
    for name, imu in find_imus(driver.channels).items():
        if len(imu.acc) == 3 and not walk.has_walked(name):
            mean = [statistics.fmean(sample.values[index] for sample in samples) for index in imu.acc]
            rates = [math.hypot(*(sample.values[index] for index in imu.gyro)) for sample in samples]
            rotation = feed.sensor.mounting.rotations.get(name) if feed.sensor.mounting else None
            yield _check_gravity(f"{name} gravity", mean, statistics.median(rates) > _MOVING_ABOVE, rotation)
    yield from walk.findings()


def _check_gravity(subject: str, mean: Sequence[float], moving: bool, rotation: Rotation | None) -> Finding:
    """`mean` is the mean acceleration (x, y, z) in m/s^2, after the mounting's `rotation`."""
    size = math.hypot(*mean)
    reads = f"{size:.1f} m/s^2"
    if moving:
        return Finding(
            Verdict.WARN, subject, f"{reads}, but the sensor is moving; stand still and check again"
        )
    if abs(size / GRAVITY - 1) > GRAVITY_TOLERANCE:
        remedy = "it must send m/s^2; if it is a chip, its scale is wrong, so replace it"
        return Finding(Verdict.FAIL, subject, f"{reads} at rest, not {GRAVITY:.1f}; {remedy}")
    tilt = math.degrees(math.atan2(math.hypot(*mean[:2]), mean[2]))
    if tilt > MAX_TILT_DEGREES:
        on_chip = mean if rotation is None else rotation.T @ mean
        axis = max(range(3), key=lambda index: abs(on_chip[index]))
        up = f"{'-' if on_chip[axis] < 0 else ''}{'xyz'[axis]}"
        remedy = f"if it is on a standing wearer, run `locomode-board calibrate`, or end ?axes= in {up}"
        return Finding(Verdict.WARN, subject, f"{reads}, but the chip's {up} points up; {remedy}")
    return Finding(Verdict.OK, subject, f"{reads}, {tilt:.0f} degrees from upright")
