"""What counts as rest, as a step, and as gait."""

import dataclasses

from locomode_device.recognition.common.parameters import Parameters
from locomode_shared.models.model_file import require


@dataclasses.dataclass(frozen=True, slots=True)
class MotionParameters(Parameters):
    """Rates are in rad/s. Those for a single tick are of the IMU that turns fastest."""

    # Cross-validation: the wearer is at rest after more than `rest_ticks` below this rate.
    rest_below: float = 0.3
    rest_ticks: int = 30
    # Estimate: a shank turns faster than this in a step, and slower when its wearer sits down.
    step_above: float = 2.0
    # Estimate: for a change of model, which must not come in gait. Below the first rate the wearer is still,
    # whatever the mode. Above the second the wearer is moving. Between them, the mode decides.
    surely_still_below: float = 0.15
    surely_moving_above: float = 1.5

    # Estimate: how much the acceleration varies within a second of rest, and within one of motion. These are
    # shares of the mean acceleration, so that they hold in any unit.
    resting_shake: float = 0.02
    moving_shake: float = 0.1
    # Estimate: a second in which the angular rate varies by more than this is motion too.
    moving_rate: float = 0.6
    # Estimate: sitting down or rising changes the mean acceleration by more than this share. Gait does not.
    new_posture: float = 0.4
    # Estimate: the weight that the average of the gait keeps, each time that a second is added.
    kept_per_second: float = 0.6
    # Estimate: the average starts anew if a second's turning or mean acceleration is under this share of it.
    shrunk_rate_share: float = 0.25
    shrunk_gravity_share: float = 0.65
    # Estimate: less than this holds no whole stride of a slow walker.
    min_gait_seconds: int = 2

    # Estimate: for `oscillation.py`, as shares of a standard deviation. About 99% of the training wearers'
    # seconds of walking lie above each. The low-pass filter keeps the first share of a wave at 2.8 Hz.
    min_slow_share: float = 0.46
    # Estimate: the shake over the acceleration's mean change between ticks. Aliased vibration reaches 0.25.
    min_shake_per_jitter: float = 0.4
    # Estimate: what is left when a sine wave is fitted. A leg that swings freely leaves less.
    min_distortion: float = 0.13

    # Estimate: weights of the newest row in the low-pass filters of `moments.py`, for 1.4 Hz and 0.12 Hz.
    # The set-up checks' signatures were fitted with these, and with `angle_kept`.
    fast_weight: float = 0.3
    slow_weight: float = 0.03
    # Estimate: the angle leaks away in half a second, so that a gyroscope's bias cannot add up.
    angle_kept: float = 0.92

    def __post_init__(self) -> None:
        weights = self.kept_per_second, self.fast_weight, self.slow_weight, self.angle_kept
        require(all(0 <= weight <= 1 for weight in weights), "a weight of the motion stage is not 0 to 1")


DEFAULT_MOTION = MotionParameters()
