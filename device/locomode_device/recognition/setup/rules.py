"""What holds for any sound IMU on a leg. Each rule looks at a second of rest, or at the recent gait."""

import math
from collections.abc import Callable
from typing import NamedTuple

from locomode_device.recognition.motion.seconds import Motion
from locomode_device.recognition.setup import signature
from locomode_device.recognition.setup.parameters import SetupParameters
from locomode_shared.channels import GRAVITY

# For a segment, the others that can move much like it.
_SIMILAR = {"shank": ("foot",), "foot": ("shank", "thigh")}
CALIBRATE = "run `locomode-board calibrate`, or for a file `locomode convert --axes auto`"


class Imu(NamedTuple):
    """What the rules know of an IMU besides its motion."""

    segment: str  # the last word of its place, such as "shank"
    is_whole: bool  # if not, only acc_x, acc_z and gyro_y are read, and the other axes are zero
    limits: SetupParameters
    scorer: signature.SignatureScorer


class Evidence(NamedTuple):
    weight: float  # from -1, for a sound set-up, to 1, for a wrong one
    problem: str = ""  # completes a sentence that begins with the IMU's place


_SOUND, _NONE = Evidence(-1), Evidence(0)


def gravity(imu: Imu, motion: Motion) -> Evidence:
    """The accelerometer must feel gravity."""
    low, high = imu.limits.gravity_in_gait if motion.is_gait else imu.limits.gravity_at_rest
    # Without its y axis, a leg that leans sideways shows only a part of gravity.
    if (low if imu.is_whole else low / 2) * GRAVITY < motion.gravity < high * GRAVITY:
        return _SOUND if motion.gravity < imu.limits.gravity_is_sound_below * GRAVITY else _NONE
    return Evidence(1, wrong_gravity(motion.gravity))


def wrong_gravity(size: float) -> str:
    return (
        f"reads {size:.2g} where gravity is {GRAVITY:.1f} m/s^2; check the accelerometer's unit "
        "and range, that its three axes work, and that gravity is not taken out"
    )


def dead_axes(imu: Imu, motion: Motion) -> Evidence:
    """In gait every axis varies, and none is a copy of the others."""
    if not (motion.is_gait and imu.is_whole):
        return _NONE
    for sensor, covariance in (("gyro", motion.gyro_covariance), ("acc", motion.acc_covariance)):
        (xx, xy, xz), (_, yy, yz), (_, _, zz) = covariance
        least = imu.limits.dead_share**2 * (xx + yy + zz)
        if dead := [f"{sensor}_{axis}" for axis, own in (("x", xx), ("y", yy), ("z", zz)) if own <= least]:
            names = " and ".join(dead)
            return Evidence(1, f"has {names} dead while it moves; check the driver, or replace the sensor")
        # The determinant over the sum of the minors is close to the variance in the quietest direction.
        minors = yy * zz - yz * yz, xx * zz - xz * xz, xx * yy - xy * xy
        determinant = xx * minors[0] - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
        if determinant <= least * sum(minors):
            return Evidence(
                1, f"has a {sensor} axis that is dead or copies another; check the driver and chip"
            )
    return _SOUND


def gyro_scale(imu: Imu, motion: Motion) -> Evidence:
    """The gyroscope must explain how much the acceleration, and gravity in it, swings about."""
    if not motion.is_gait or _jumps(imu, motion):
        return _NONE
    usual = (
        imu.limits.leg_shake_per_rate
        if imu.segment in signature.SEGMENTS
        else imu.limits.trunk_shake_per_rate
    )
    factor = max(motion.shake / usual, 1e-6) / max(motion.turning, 1e-6)
    if 1 / imu.limits.max_gyro_too_large < factor < imu.limits.max_gyro_too_small:
        return _SOUND
    error = f"{factor:.0f} times too small" if factor > 1 else f"{1 / factor:.0f} times too large"
    cause = "converted to rad/s only once" if factor > 1 else "in rad/s, not deg/s"
    return Evidence(
        1,
        f"has angular rates roughly {error} to explain how gravity turns; check the gyroscope's range, and "
        f"that its rates are {cause}",
    )


def gyro_offset(imu: Imu, motion: Motion) -> Evidence:
    """If gravity keeps its direction, the leg can only be turning about the vertical."""
    (ax, ay, az), (wx, wy, wz) = motion.acc, motion.gyro
    rate = math.hypot(ay * wz - az * wy, az * wx - ax * wz, ax * wy - ay * wx) / max(motion.gravity, 1e-6)
    if rate < (imu.limits.max_offset_in_gait if motion.is_gait else imu.limits.max_offset_at_rest):
        return _SOUND
    return Evidence(
        1,
        f"turns at {rate:.2g} rad/s by its gyroscope, but gravity does not turn; check the gyroscope's unit, "
        "and zero its offset while it lies still",
    )


def upright(imu: Imu, motion: Motion) -> Evidence:
    """In gait, z points up on average."""
    if not motion.is_gait:
        return _NONE
    limit = imu.limits.max_foot_tilt_degrees if imu.segment == "foot" else imu.limits.max_tilt_degrees
    leans_sideways = abs(motion.acc[1]) > math.sin(math.radians(imu.limits.max_roll_degrees)) * motion.gravity
    if motion.acc[2] > math.cos(math.radians(limit)) * motion.gravity and not leans_sideways:
        return _SOUND
    if motion.acc[2] < -motion.gravity / 2:
        return Evidence(1, f"seems to be upside down, or to give gravity the other sign; {CALIBRATE}")
    return Evidence(1, f"seems to be strapped on with z not pointing up; {CALIBRATE}")


def swing_axis(imu: Imu, motion: Motion) -> Evidence:
    """A leg swings about y. The rate is low-passed, since a leg also twists and rings at each landing."""
    if not (_swings(imu, motion) and imu.is_whole) or _jumps(imu, motion):
        return _NONE
    about_x, about_y, about_z = motion.swing
    swing = math.sqrt(max(about_x + about_y + about_z, 0))
    if imu.segment == "thigh" and motion.shake > imu.limits.max_thigh_shake_per_swing * swing:
        return _NONE
    if about_y > imu.limits.min_pitch_share * (about_x + about_y):
        share = imu.limits.min_foot_pitch_share if imu.segment == "foot" else imu.limits.min_pitch_share
        # A thigh may well twist more than it swings.
        if imu.segment == "thigh" or about_y > share * (about_y + about_z):
            return _SOUND
        return Evidence(
            _certainty(imu, imu.segment, motion),
            f"swings about z, not y; check the order of its axes, and {CALIBRATE}",
        )
    return Evidence(
        _certainty(imu, imu.segment, motion),
        f"swings about x, not y, so it seems to be on the side of the leg; {CALIBRATE}",
    )


def stride_shape(imu: Imu, motion: Motion) -> Evidence:
    """The strides must look like those of this segment, seen with x forward."""
    if not _swings(imu, motion):
        return _NONE
    scores, own = imu.scorer.scores(motion.moments), signature.SEGMENTS.index(imu.segment)
    expected, scores[own][signature.AS_EXPECTED] = scores[own][signature.AS_EXPECTED], -math.inf
    for row, segment in enumerate(signature.SEGMENTS):
        if row != own:
            is_similar = segment in _SIMILAR.get(imu.segment, ())
            margin = imu.limits.similar_margin if is_similar else imu.limits.segment_margin
            scores[row] = [score - margin for score in scores[row]]
    best_row = max(scores, key=max)
    weight = (max(best_row) - expected - imu.limits.signature_margin) / imu.limits.signature_scale
    if weight <= 0:
        return Evidence(max(weight, -1))
    if (seen := signature.SEGMENTS[scores.index(best_row)]) != imu.segment:
        problem = (
            f"moves like a {seen}, so it seems to be on the {seen}; "
            f"strap it to the {imu.segment}, or correct the name of its place"
        )
    else:
        problem = _REVERSED[best_row.index(max(best_row))]
    return Evidence(min(weight, _certainty(imu, seen, motion)), problem)


_REVERSED = {
    signature.BACK_TO_FRONT: f"seems to be strapped on back to front; {CALIBRATE}",
    signature.GYRO_REVERSED: "seems to have gyro_y reversed; check the signs in its driver",
    signature.ACC_REVERSED: "seems to have acc_x reversed; check the signs in its driver",
}


def _swings(imu: Imu, motion: Motion) -> bool:
    return motion.is_gait and imu.segment in signature.SEGMENTS and motion.turning > imu.limits.min_swing_rate


def _jumps(imu: Imu, motion: Motion) -> bool:
    """A jump shakes a thigh hard, and turns it little and about any axis."""
    return imu.segment == "thigh" and motion.shake > imu.limits.max_thigh_shake * motion.gravity


def _certainty(imu: Imu, segment: str, motion: Motion) -> float:
    full_rate = imu.limits.full_thigh_swing_rate if segment == "thigh" else imu.limits.full_swing_rate
    return min(motion.turning / full_rate, 1) ** 2


# By the names that model files use. One fault can break several rules, and the first of them names it best.
RULES: dict[str, Callable[[Imu, Motion], Evidence]] = {
    rule.__name__: rule
    for rule in (dead_axes, gravity, gyro_scale, gyro_offset, upright, swing_axis, stride_shape)
}
