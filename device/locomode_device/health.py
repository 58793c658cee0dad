"""Judges samples, tick by tick: too old, too rare, frozen or impossible."""

import math
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter

from locomode_shared.channels import find_imus
from locomode_shared.modes import Status
from locomode_shared.timing import MIN_SENSOR_RATE_HZ, RATE_HZ, ticks_in

# Just above what three axes of a 16 g, 2000 degree a second chip can report together.
MAX_ACCELERATION = 300.0
MAX_ANGULAR_RATE = 65.0
MAX_OTHER_VALUE = 1e9
# An IMU is frozen once it has not changed for its age limit. A slow one, which by then has sent
# fewer repeats than this, could be still by chance, and gets some more ticks.
FROZEN_AFTER_REPEATS, FROZEN_GRACE_TICKS = 9, 10

_OK, _LOST, _FAULT = Status.OK, Status.SENSOR_LOST, Status.SENSOR_FAULT
_Picker = Callable[[Sequence[float]], Sequence[float]]


class RateCheck:
    """A leaky bucket that fills while samples come too rarely. One long gap alone cannot fill it."""

    _ALLOWED_TICKS = 1.02 * RATE_HZ / MIN_SENSOR_RATE_HZ
    _LONGEST_COUNTED, _TOO_SLOW, _FULL = 10.0, 10.0, 15.0

    def __init__(self) -> None:
        self.debt = 0.0

    def too_slow(self, ticks_since_last_sample: float) -> bool:
        debt = self.debt + min(ticks_since_last_sample, self._LONGEST_COUNTED) - self._ALLOWED_TICKS
        self.debt = min(max(debt, 0.0), self._FULL)
        return debt > self._TOO_SLOW


class _ImuState:
    __slots__ = ("acc", "changed_at", "gyro", "last", "limit", "needs_gravity", "place", "repeats")

    def __init__(self, place: str, acc: list[int], gyro: list[int], age_limit_s: float) -> None:
        self.limit = ticks_in(age_limit_s)
        self.place, self.acc, self.gyro = place, _picker(acc), _picker(gyro)
        self.needs_gravity = len(acc) > 1  # one axis alone may well read zero
        self.last: object = None
        self.changed_at = self.repeats = 0


class SampleHealth:
    def __init__(
        self, channels: Sequence[str], age_limit_s: float, own_limits_s: Mapping[str, float] | None = None
    ) -> None:
        """`own_limits_s` gives the places whose sensors have a shorter age limit."""
        imus = find_imus(channels)
        self._imus = [
            _ImuState(place, *imu, (own_limits_s or {}).get(place, age_limit_s))
            for place, imu in imus.items()
        ]
        in_imus = {index for imu in imus.values() for index in imu.acc + imu.gyro}
        self._others = [(index, name) for index, name in enumerate(channels) if index not in in_imus]
        self.age_limit_ticks = ticks_in(age_limit_s)
        self.reset()

    def reset(self) -> None:
        self._tick = self._sampled_at = 0
        self._rate = RateCheck()
        self._verdict = Status.STARTING
        for imu in self._imus:
            imu.last = None
        self.problem = ""
        self.unchanged_ticks = 0  # of the IMU that has gone longest without news
        self.angular_rate = 0.0  # of the IMU that turns fastest

    def check(self, sample: Sequence[float] | None) -> Status:
        """Call once a tick. `OK` means that the newest sample may be used, or held."""
        self._tick = tick = self._tick + 1
        age = tick - self._sampled_at
        if sample is None:
            self.unchanged_ticks += 1
            if age >= self.age_limit_ticks:
                self._verdict, self.problem = _LOST, "no new sample within the age limit"
            return self._verdict
        self._sampled_at = tick
        problem = self._inspect(sample, tick)
        if (age > 1 or self._rate.debt) and self._rate.too_slow(age):
            problem = f"samples come at under {MIN_SENSOR_RATE_HZ} Hz, which is too slow for gait"
        self.problem = problem
        self._verdict = verdict = _FAULT if problem else _OK
        return verdict

    def _inspect(self, sample: Sequence[float], tick: int) -> str:
        unchanged, fastest = 0, 0.0
        for imu in self._imus:
            reading = acc, gyro = imu.acc(sample), imu.gyro(sample)
            acceleration, angular_rate = math.hypot(*acc), math.hypot(*gyro)
            # Written so that NaN fails too.
            if not (acceleration <= MAX_ACCELERATION and angular_rate <= MAX_ANGULAR_RATE):
                if math.isfinite(acceleration + angular_rate):
                    return f"{imu.place} reads beyond any IMU's range; use m/s^2 and rad/s"
                return f"{imu.place} reads NaN or infinity"
            if not acceleration and imu.needs_gravity:
                return f"{imu.place} reads zeros, without even gravity"
            if reading != imu.last:
                imu.last, imu.changed_at, imu.repeats = reading, tick, 0
            else:
                imu.repeats += 1
                grace = FROZEN_GRACE_TICKS if imu.repeats < FROZEN_AFTER_REPEATS else 0
                if tick - imu.changed_at >= imu.limit + grace:
                    return f"{imu.place} is frozen: it repeats one sample"
                unchanged = max(unchanged, tick - imu.changed_at)
            if angular_rate > fastest:
                fastest = angular_rate
        for index, name in self._others:
            if not abs(sample[index]) <= MAX_OTHER_VALUE:
                return f"{name} reads NaN or a value beyond {MAX_OTHER_VALUE:g}"
        self.unchanged_ticks, self.angular_rate = unchanged, fastest
        return ""


def _picker(positions: list[int]) -> _Picker:
    if len(positions) > 1:
        return itemgetter(*positions)
    return lambda sample: [sample[index] for index in positions]
