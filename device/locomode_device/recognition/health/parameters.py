"""The limits on a sample."""

import dataclasses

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

    # Estimate: a sensor's clock may be this many per cent slow.
    rate_tolerance: int = 2
    # Estimate: the levels of the bucket in `RateCheck`, in ticks. One long gap alone must not fill it.
    longest_counted_ticks: int = 10
    too_slow_above_ticks: int = 10
    max_excess_ticks: int = 15


DEFAULT_HEALTH = HealthParameters()
