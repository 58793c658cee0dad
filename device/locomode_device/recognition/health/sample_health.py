"""Judges samples, tick by tick: too old, too rare, frozen, looping or impossible."""

from collections.abc import Sequence
from math import dist, hypot, isfinite

from locomode_device.recognition.common.stage import Outage, Sensors
from locomode_device.recognition.health.frozen_imu import FrozenImuCheck
from locomode_device.recognition.health.parameters import DEFAULT_HEALTH, SPIKES, HealthParameters
from locomode_device.recognition.health.rate_check import RateCheck
from locomode_shared.channels import find_imus, outside_imus
from locomode_shared.modes import Status
from locomode_shared.timing import MIN_SENSOR_RATE_HZ, ticks_in

_FAULT = Status.SENSOR_FAULT
_TOO_OLD = Outage(Status.SENSOR_LOST, "no new sample within the age limit")
_TOO_RARE = Outage(_FAULT, f"samples come at under {MIN_SENSOR_RATE_HZ} Hz, which is too slow for gait")


class SampleHealth:
    """Says on each tick whether the newest sample may be used. `outage` is the last answer."""

    def __init__(
        self,
        channels: Sequence[str],
        sensors: Sensors,
        parameters: HealthParameters = DEFAULT_HEALTH,
        drops: bool = False,
    ) -> None:
        """With `drops`, an isolated bad sample counts as no new sample, and `dropped` has its problem.

        That covers NaN, spikes, and the zeros that some wireless sensors send in place of a lost packet.
        """
        self._limits, self._drops = parameters, drops
        self._imus = [
            FrozenImuCheck(place, imu, sensors.own_limits_s.get(place, sensors.age_limit_s), parameters)
            for place, imu in find_imus(channels).items()
        ]
        self._others = [(index, channels[index]) for index in outside_imus(channels)]
        self._age_limit_ticks = ticks_in(sensors.age_limit_s)
        self.reset()

    def reset(self) -> None:
        self._tick = self._sampled_at = 0
        self._rate = RateCheck(self._limits)
        for imu in self._imus:
            imu.reset()
        self.outage: Outage | None = Outage(Status.STARTING)
        self.dropped, self._bad_count = "", 0
        self.unchanged_ticks = 0  # of the IMU that has not changed for longest
        self.angular_rate = 0.0  # in rad/s, of the IMU that turns fastest

    def check(self, sample: Sequence[float] | None) -> Outage | None:
        """Call once a tick. None means that the newest sample may be used, or held."""
        self._tick = tick = self._tick + 1
        age = tick - self._sampled_at
        self.dropped = ""
        if sample is None:
            self.unchanged_ticks += 1
            if age >= self._age_limit_ticks:
                self.outage = _TOO_OLD
            return self.outage
        outage, limits = self._inspect(sample, tick), self._limits
        if outage and outage.is_bad_value:
            is_isolated = age <= limits.max_held_ticks and self._bad_count < limits.max_bad_count
            self._bad_count = min(self._bad_count + limits.bad_weight, 2 * limits.max_bad_count)
            if self._drops and is_isolated and not self.outage:
                self.dropped = outage.problem
                self.unchanged_ticks += 1
                return None
        elif self._bad_count:
            self._bad_count -= 1
        self._sampled_at = tick
        if (age > 1 or self._rate.excess_ticks) and self._rate.too_slow(age):
            outage = _TOO_RARE
        self.outage = outage
        return outage

    def _is_spike(self, acc_step: float, gyro_step: float, ticks: int) -> bool:
        is_recent = self._tick - self._sampled_at <= self._limits.max_held_ticks  # else any step may be real
        return self._drops and is_recent and bool(self._limits.is_spike(acc_step, gyro_step, ticks))

    def _inspect(self, sample: Sequence[float], tick: int) -> Outage | None:
        """Returns what is wrong with a new sample, if anything."""
        limits, unchanged, fastest = self._limits, 0, 0.0
        for imu in self._imus:
            acc, gyro = imu.acc(sample), imu.gyro(sample)
            acceleration, angular_rate = hypot(*acc), hypot(*gyro)
            # Written so that NaN fails too.
            if not (acceleration <= limits.max_acceleration and angular_rate <= limits.max_angular_rate):
                if isfinite(acceleration + angular_rate):
                    return imu.fault("reads beyond any IMU's range; use m/s^2 and rad/s", is_bad_value=True)
                return imu.fault("reads NaN or infinity", is_bad_value=True)
            if acceleration > limits.weightless_below:
                imu.gravity_seen_at = tick
            elif imu.needs_gravity and (
                not acceleration or tick - imu.gravity_seen_at >= imu.extended_limit_ticks
            ):
                return imu.fault("reads zeros, without even gravity", is_bad_value=not acceleration)
            acc_step = gyro_step = 0.0
            if imu.last_acc is not None and imu.last_gyro is not None:
                acc_step, gyro_step = dist(acc, imu.last_acc), dist(gyro, imu.last_gyro)
            is_large = gyro_step > limits.spike_rate or acc_step > limits.spike_acceleration
            if is_large and self._is_spike(acc_step, gyro_step, tick - imu.changed_at):
                return imu.fault(SPIKES, is_bad_value=True)
            if (acc_step and gyro_step and imu.is_changing) or imu.last_acc is None:
                imu.last_acc, imu.last_gyro, imu.changed_at = acc, gyro, tick
                imu.loop.add(hash((acc, gyro)), acc_step, gyro_step, tick)
            elif outage := imu.check_repeats(acc, gyro, acc_step, gyro_step, tick):
                return outage
            else:
                unchanged = max(unchanged, tick - imu.changed_at)
            if imu.loop.evidence and imu.loop.is_looping:
                return imu.fault("repeats the same few samples; check its driver's buffer")
            if angular_rate > fastest:
                fastest = angular_rate
        for index, name in self._others:
            if not abs(sample[index]) <= limits.max_other_value:
                return Outage(
                    _FAULT,
                    f"{name} reads NaN or a value beyond {limits.max_other_value:g}",
                    is_bad_value=True,
                )
        self.unchanged_ticks, self.angular_rate = unchanged, fastest
        return None
