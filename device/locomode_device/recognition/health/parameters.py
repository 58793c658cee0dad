"""The limits on a sample."""

import dataclasses
from typing import Any

from locomode_device.recognition.common.parameters import Parameters


@dataclasses.dataclass(frozen=True, slots=True)
class HealthParameters(Parameters):
    # Data sheets: just above what three axes of a 16 g, 2000 degree a second chip can report together.
    max_acceleration: float = 300.0  # m/s^2
    max_angular_rate: float = 65.0  # rad/s
    # Estimate: beyond any other sensor, in any unit, and far from where a float overflows.
    max_other_value: float = 1e9
    # Estimate: one interval of the slowest sensor that is allowed. A sample that is held for longer looks
    # like a leg that has stopped, so the decision is held instead.
    max_held_ticks: int = 5

    # Estimate: an IMU is frozen once it has not changed for its age limit. A slow one, which by then has sent
    # fewer repeats than this, could be still by chance, and gets some more ticks.
    frozen_after_repeats: int = 9
    frozen_grace_ticks: int = 10
    # Estimate: far above any noise and bias.
    turning_above: float = 0.5  # rad/s
    weightless_below: float = 0.5  # m/s^2
    shaken_above: float = 4.0  # m/s^2

    # Estimate: no IMU is coarser than this, in m/s^2 and rad/s, even when it is printed with few digits.
    coarsest_acceleration: float = 0.2
    coarsest_rate: float = 0.03
    # Estimate: for `LoopCheck`. Eight repeats are a loop, or 32 in which only one part of the IMU changes.
    full_repeat_weight: int = 4
    loop_evidence: int = 32

    # Cross-validation: a real impact reaches both parts of an IMU, and a spike only one. So each part may
    # step by a fixed amount, and by some more for each unit of the other's step. They are rad/s and m/s^2.
    spike_rate: float = 7.0
    spike_rate_per_acceleration: float = 0.25
    spike_acceleration: float = 65.0
    spike_acceleration_per_rate: float = 20.0
    # Estimate: those limits grow by this share with each further tick since the last sound sample.
    spike_growth: float = 0.15
    # Estimate: a bad sample adds this to a count, and a sound one takes 1 away. Above `max_bad_count`, bad
    # samples are no longer isolated. That happens when more than one in five is bad.
    bad_weight: int = 4
    max_bad_count: int = 40

    # Estimate: a sensor's clock may be this many per cent slow.
    rate_tolerance: int = 2
    # Estimate: the levels of the bucket in `RateCheck`, in ticks. One long gap alone must not fill it.
    longest_counted_ticks: int = 10
    too_slow_above_ticks: int = 10
    max_excess_ticks: int = 15

    def is_spike(self, acc_step: Any, gyro_step: Any, ticks: Any) -> Any:
        """Whether an IMU cannot truly step so far in so many ticks. It takes numbers or arrays."""
        room = 1 + self.spike_growth * (ticks - 1)
        most_rate = room * self.spike_rate + self.spike_rate_per_acceleration * acc_step
        most_acceleration = room * self.spike_acceleration + self.spike_acceleration_per_rate * gyro_step
        return (gyro_step > most_rate) | (acc_step > most_acceleration)


DEFAULT_HEALTH = HealthParameters()
SPIKES = "has spikes; check its cable, and the speed of its bus"
