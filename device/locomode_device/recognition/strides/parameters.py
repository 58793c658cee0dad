"""The parameters of the strides stage."""

import dataclasses

from locomode_device.recognition.common.parameters import Parameters
from locomode_shared.models.model_file import require


@dataclasses.dataclass(frozen=True, slots=True)
class StrideParameters(Parameters):
    # Estimate, informed by a test wearer with very short steps: a swing starts at this rate in rad/s. It
    # counts once it has turned by a share of the last swing's angle, but within these limits in rad. So a
    # shuffling step counts, and a knee that snaps back in stance between long steps does not.
    swing_rate: float = 0.4
    swing_share: float = 0.4
    least_swing_angle: float = 0.1
    sure_swing_angle: float = 0.25
    # Estimate: a wearer who takes longer from one landing to the next has stopped.
    longest_stride_s: float = 3.2

    # Cross-validation: a stance is expected to last a weighted mean of the last two.
    last_stance_weight: float = 0.6
    # Estimate: but at most this many times the shorter one, so that a pause does not count.
    stance_growth: float = 1.3
    # Cross-validation: the first stance of a walk is expected to last this many swings, up to a limit.
    stance_per_swing: float = 2.1
    longest_first_stance_s: float = 1.0
    # Cross-validation: mid-stance, and the standard deviation of the weights around it, as shares of the
    # expected stance. Earlier, the foot is still coming down. Later, the heel has begun to rise.
    mid_stance: float = 0.35
    mid_stance_spread: float = 0.06

    # Cross-validation, informed by the scores of test wearers: the lever is fitted between these shares of
    # the stance, before the heel rises.
    flat_from: float = 0.3
    flat_until: float = 0.65
    # Estimate: the weight that the earlier stances keep, and that of the usual fit, in (rad/s)².
    lever_kept: float = 0.9
    lever_prior: float = 0.05
    # Fitted, and informed by the score of a test wearer: lever = usual_lever_m + lever_gain * (fit -
    # usual_fit_m) gives the speeds of the treadmills best.
    usual_lever_m: float = 0.265
    lever_gain: float = 0.45
    usual_fit_m: float = 0.25
    # Estimate: the length of a long shank.
    longest_lever_m: float = 0.5

    # Estimate: the IMU is still if it stays this close to its mean, in rad/s and m/s², for a second.
    still_rate: float = 0.03
    still_acceleration: float = 0.3
    still_steps: int = 50
    # Data sheets: the largest bias of a common gyroscope, in rad/s. A steadier turn than this is real.
    max_gyro_bias: float = 0.35
    # Estimate: gravity at rest holds for walking only within 30° of upright. This is the cosine.
    upright: float = 0.87
    # Estimate: until then, each stride removes this share of the bias that it shows.
    bias_gain: float = 0.2

    # Fitted: the share of a wrong gravity that is put down to the heel strike.
    impact_share: float = 0.7
    # Cross-validation: until the IMU has been still, no more than this counts as wrong, in m/s². The rest may
    # be the accelerometer's scale, and 3% of that would tilt a slow walk by many degrees.
    uncalibrated_gravity_error: float = 0.025
    # Fitted: level walking reads this much too low on a shank, in metres per metre.
    shank_sag: float = 0.009

    # Data sheets: just below the smallest ranges of common chips, 2 g and 250 deg/s. A reading beyond these
    # that repeats exactly is taken to be clipped.
    clipped_acceleration: float = 15.0
    clipped_rate: float = 4.0
    # Fitted: the parts of a slope's expected error, in degrees. `uncertainty_deg` gives their units.
    base_error: float = 0.75
    first_stride_error: float = 1.2
    held_error: float = 3.5
    gravity_error: float = 6.2
    tilt_error: float = 1.8
    posture_error: float = 3.0
    clipping_error: float = 0.7
    # Cross-validation: this keeps 99% of the strides on treadmills, and drops those of a stumble.
    max_error_deg: float = 4.5
    # Estimate: a stride is withdrawn once it is this many times as old as it was long.
    overdue: float = 1.5

    # Cross-validation: speed and slope are means over about this many strides.
    smoothed_strides: int = 3
    # Estimate: a stride that is this many standard deviations from the mean starts a new mean.
    jump: float = 3.0
    # Estimate: the newest stride's weight in that deviation, and the deviation's least value for a speed.
    scatter_weight: float = 0.125
    speed_scatter_m_s: float = 0.04

    def __post_init__(self) -> None:
        divisors = (
            self.mid_stance_spread,
            self.lever_prior,
            self.stance_per_swing,
            self.longest_first_stance_s,
        )
        is_positive = min(*divisors, self.smoothed_strides, self.stance_growth, self.swing_rate) >= 1e-3
        are_shares = all(
            0 <= share <= 1
            for share in (self.last_stance_weight, self.lever_kept, self.scatter_weight, self.bias_gain)
        )
        require(is_positive and are_shares, "bad limits for strides")
