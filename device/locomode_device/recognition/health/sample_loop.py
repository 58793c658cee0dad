"""Notices a driver that hands out the same few samples again and again."""

from collections import deque
from collections.abc import Sequence
from math import dist

from locomode_device.recognition.health.parameters import HealthParameters

REMEMBERED_SAMPLES = 64


class LoopCheck:
    """Gathers evidence while each of an IMU's samples has been seen before. A new sample clears it.

    At rest, a coarse sensor repeats old samples by chance. So after a small step, a repeat counts only if
    it comes after as many ticks as the last one did.
    """

    def __init__(self, parameters: HealthParameters) -> None:
        self._limits, self._order = parameters, deque[int]()
        self._seen_at: dict[int, int] = {}
        self._last: tuple[Sequence[float], Sequence[float]] = (), ()
        self._period = self.evidence = 0

    def add(self, acc: Sequence[float], gyro: Sequence[float], tick: int) -> None:
        """Takes a sample that differs from the last."""
        seen_at, sample = self._seen_at, (acc, gyro)
        if (key := hash(sample)) in seen_at:
            self._weigh(acc, gyro, tick - seen_at[key])
        else:
            self._order.append(key)
            self.evidence = 0
            if len(seen_at) == REMEMBERED_SAMPLES:
                del seen_at[self._order.popleft()]
        seen_at[key], self._last = tick, sample

    @property
    def is_looping(self) -> bool:
        return self.evidence >= self._limits.loop_evidence

    def _weigh(self, acc: Sequence[float], gyro: Sequence[float], period: int) -> None:
        limits, acc_step, gyro_step = self._limits, dist(acc, self._last[0]), dist(gyro, self._last[1])
        if self.is_looping:
            return
        if acc_step > limits.coarsest_acceleration or gyro_step > limits.coarsest_rate:
            self.evidence += limits.full_repeat_weight
        elif abs(period - self._period) <= 1:
            self.evidence += limits.full_repeat_weight if acc_step and gyro_step else 1
        else:
            self.evidence = 0
        self._period = period
