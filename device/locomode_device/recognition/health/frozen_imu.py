"""Notices an IMU that is frozen, in whole or in part."""

import math
from collections.abc import Callable, Sequence
from operator import itemgetter

from locomode_device.recognition.common.stage import Outage
from locomode_device.recognition.health.parameters import HealthParameters
from locomode_device.recognition.health.rate_check import RateCheck
from locomode_device.recognition.health.sample_loop import LoopCheck
from locomode_shared.channels import Imu
from locomode_shared.modes import Status
from locomode_shared.timing import MIN_SENSOR_RATE_HZ, ticks_in

_TOO_FEW_CHANGES = f"changes at under {MIN_SENSOR_RATE_HZ} Hz, which is too slow for gait"

_Selector = Callable[[Sequence[float]], Sequence[float]]


class FrozenImuCheck:
    """Remembers how one IMU's accelerometer and gyroscope last changed. `SampleHealth` drives it."""

    def __init__(self, place: str, imu: Imu, age_limit_s: float, parameters: HealthParameters) -> None:
        self._limits, self._limit = parameters, ticks_in(age_limit_s)
        self.extended_limit_ticks = self._limit + parameters.frozen_grace_ticks
        self._place, self.acc, self.gyro = place, channel_selector(imu.acc), channel_selector(imu.gyro)
        # One axis alone may well read zero, or stay at the end of its range.
        self.needs_gravity, self._is_whole = len(imu.acc) > 1, len(imu.acc) == len(imu.gyro) == 3
        self.reset()

    def fault(self, problem: str, is_bad_value: bool = False) -> Outage:
        return Outage(Status.SENSOR_FAULT, f"{self._place} {problem}", is_bad_value)

    def reset(self) -> None:
        self.last_acc: Sequence[float] | None = None
        self.last_gyro: Sequence[float] | None = None
        self.changed_at = self.gravity_seen_at = 0
        self.is_changing = True  # both parts changed with the last sample, and do so often enough
        self._repeats = self._acc_changed_at = self._gyro_changed_at = 0
        self._acc_when_gyro_changed: Sequence[float] = ()
        self._change_rate, self.loop = RateCheck(self._limits), LoopCheck(self._limits)

    def check_repeats(
        self, acc: Sequence[float], gyro: Sequence[float], acc_step: float, gyro_step: float, tick: int
    ) -> Outage | None:
        """Returns what is wrong, if anything. The steps are the distances from the last sample.

        This is the slow path. It is only called for a sample that repeats the last in whole or in part,
        and for those that follow, until `is_changing` is true again.
        """
        if self.is_changing:
            self._acc_changed_at = self._gyro_changed_at = self.changed_at
            self._acc_when_gyro_changed = self.last_acc or acc
        new_acc, new_gyro = acc_step > 0, gyro_step > 0
        turning, self.is_changing = math.hypot(*gyro) > self._limits.turning_above, False
        if not (new_acc or new_gyro):
            self._repeats += 1
            is_slow = self._repeats < self._limits.frozen_after_repeats
            if tick - self.changed_at >= (self.extended_limit_ticks if is_slow else self._limit):
                return self.fault("is frozen: it repeats one sample")
            return self.fault(_TOO_FEW_CHANGES) if self._change_rate.is_full else None
        # At rest, a coarse sensor may repeat itself by chance.
        too_slow = self._change_rate.too_slow(tick - self.changed_at if turning and self._repeats else 1)
        self.last_acc, self.last_gyro, self.changed_at, self._repeats = acc, gyro, tick, 0
        self.loop.add(hash((acc, gyro)), acc_step, gyro_step, tick)
        if new_acc or not turning:
            self._acc_changed_at = tick
        if new_gyro:
            self._gyro_changed_at, self._acc_when_gyro_changed = tick, acc
        self.is_changing = new_acc and new_gyro and not self._change_rate.excess_ticks
        return self.fault(_TOO_FEW_CHANGES) if too_slow else self._frozen_part(acc, turning, tick)

    def _frozen_part(self, acc: Sequence[float], turning: bool, tick: int) -> Outage | None:
        """Some gyroscopes read exactly zero at rest, so each part is judged by what the other feels."""
        if not self._is_whole:
            return None
        if tick - self._acc_changed_at >= self.extended_limit_ticks:
            return self.fault("has a frozen accelerometer")
        shaken = math.dist(acc, self._acc_when_gyro_changed) > self._limits.shaken_above
        if tick - self._gyro_changed_at >= self.extended_limit_ticks and (turning or shaken):
            self._acc_when_gyro_changed = (math.inf,) * 3  # and so it stays, until the gyroscope changes
            return self.fault("has a frozen gyroscope")
        return None


def channel_selector(positions: list[int]) -> _Selector:
    """Returns a function that takes the values at these positions out of a sample."""
    if len(positions) > 1:
        return itemgetter(*positions)
    return lambda sample: tuple(sample[index] for index in positions)
