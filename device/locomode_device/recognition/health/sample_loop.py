"""Notices a driver that hands out the same few samples again and again."""

from collections import deque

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
        self._period = self.evidence = 0

    def add(self, key: int, acc_step: float, gyro_step: float, tick: int) -> None:
        """Takes the hash of a sample that differs from the last, and how far it is from that one."""
        if key in (seen_at := self._seen_at):
            self._weigh(acc_step, gyro_step, tick - seen_at[key])
        else:
            self._order.append(key)
            self.evidence = 0
            if len(seen_at) == REMEMBERED_SAMPLES:
                del seen_at[self._order.popleft()]
        seen_at[key] = tick

    @property
    def is_looping(self) -> bool:
        return self.evidence >= self._limits.loop_evidence

    def _weigh(self, acc_step: float, gyro_step: float, period: int) -> None:
        limits = self._limits
        if self.is_looping:
            return
        if acc_step > limits.coarsest_acceleration or gyro_step > limits.coarsest_rate:
            self.evidence += limits.full_repeat_weight
        elif abs(period - self._period) <= 1:
            self.evidence += limits.full_repeat_weight if acc_step and gyro_step else 1
        else:
            self.evidence = 0
        self._period = period
