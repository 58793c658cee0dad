"""The limits of the set-up rules, and how their evidence is weighed."""

import dataclasses

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.setup.signature_weights import SIGNATURES, Signatures
from locomode_shared.models.model_file import require


@dataclasses.dataclass(frozen=True, slots=True)
class SetupParameters(Parameters):
    """Rates are in rad/s."""

    # Fitted: for each IMU's place, the names of the rules that the model's training data keeps.
    rules: dict[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)

    # Estimate: two seconds of evidence make a verdict. A set-up that has proved sound gets a second more,
    # since sensors slip less often than wearers move oddly.
    lowest_score: float = -1.0
    score_for_verdict: float = 2.0
    # Estimate: a suspicion from one odd movement must not wait for the next, however long ago it was.
    fading_per_second: float = 0.3

    # Estimate: the mean acceleration, in g. While a leg swings, the centripetal acceleration adds to it.
    gravity_at_rest: tuple[float, float] = (0.8, 1.25)
    gravity_in_gait: tuple[float, float] = (0.65, 2.5)
    # Estimate: gait hides an error that rest shows, unless the mean is under this there too.
    gravity_is_sound_below: float = 1.5
    # Estimate: a swinging leg or a running foot can reach this as a mean over a second. A still one cannot.
    max_offset_at_rest: float = 0.4
    max_offset_in_gait: float = 1.3
    # Estimate: no leg moves in a perfect plane. A living axis has twice this share of the vector's deviation.
    dead_share: float = 0.02
    # Estimate: in a stride, the acceleration varies by this many m/s^2 for each rad/s by which the rate does.
    leg_shake_per_rate: float = 1.5
    trunk_shake_per_rate: float = 2.7
    # Estimate: the factors by which a gyroscope may seem to disagree with that.
    max_gyro_too_small: float = 3.6
    max_gyro_too_large: float = 3.0
    # Estimate: a sensor on the instep slopes by up to 65 degrees as it is.
    max_tilt_degrees: float = 70.0
    max_foot_tilt_degrees: float = 85.0
    max_roll_degrees: float = 48.0
    # Estimate: of the turning about y and one other axis, the least share about y. It is 0.5 at 45 degrees.
    min_pitch_share: float = 1 / 3
    # Estimate: the same for y and z on a foot. The instep slopes sideways, which tilts z towards the axis.
    min_foot_pitch_share: float = 0.22
    # Estimate: shuffling and turning on the spot are no strides. Evidence about the swing counts from the
    # first of these rates, and in full from the second, or for a thigh from the third.
    min_swing_rate: float = 0.7
    full_swing_rate: float = 2.0
    full_thigh_swing_rate: float = 1.2
    # Estimate: in walking, a thigh's acceleration varies by less than this share of its mean.
    max_thigh_shake: float = 0.5
    # Cross-validation: it also varies by fewer m/s^2 than this for each rad/s of swing. In small jumps, more.
    max_thigh_shake_per_swing: float = 4.3

    # Fitted: see `signature_weights.py`.
    signatures: Signatures = SIGNATURES
    # Estimate: the log odds against the set-up at which evidence begins, and those that each add a second.
    signature_margin: float = 2.0
    signature_scale: float = 2.0
    # Estimate: a sensor just above the ankle moves much like one on the foot, and so can a slow foot and a
    # thigh. Between those, the odds must be higher by this.
    similar_margin: float = 3.0
    # Estimate: on stairs a thigh and a shank move somewhat alike, so any other segment needs this much more.
    segment_margin: float = 1.0

    def __post_init__(self) -> None:
        divisors = (
            *(self.leg_shake_per_rate, self.trunk_shake_per_rate, self.max_gyro_too_large),
            *(self.full_swing_rate, self.full_thigh_swing_rate, self.signature_scale),
        )
        require(min(divisors) > 1e-3 and self.lowest_score <= 0 < self.score_for_verdict, "bad set-up limits")


DEFAULT_SETUP = SetupParameters()
