"""The ankle's path since it last stood still, from a shank's IMU. The modes' network reads it on each hop.

A foot that is 0.3 m above its last foothold is on stairs in any laboratory, whatever the raw signals look
like. `strides/` measures whole strides more exactly, but only afterwards, and not a walk's first.

This is a Kalman filter with zero-velocity updates. All vectors are in the IMU's axes:

    up, velocity   turn against the angular rate
    velocity      += (acceleration - gravity * up) * step
    ankle          = velocity - lever * (angular rate x axis)       `axis` is the shank's: `up` in stance
    height, travel += the ankle's vertical and horizontal speed * step

There is no detector of stance. "The ankle stands still" is measured on every step, with a variance that grows
steeply with the leg's motion. The vertical error corrects `gravity`, and the horizontal error corrects `up`.
Height and travel fade to zero while the ankle is still. The height that fades is added to `climb`.

The code has no branch, so that training can run it on arrays, with one element for each stream.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from locomode_device.recognition.common.parameters import Parameters
from locomode_shared.channels import GRAVITY
from locomode_shared.models.model_file import Model, require

PATH = "path"  # its name in a model's settings
PATH_INPUTS = 10
ABSENT = -1  # the position of an axis that the model does not read. It counts as zero.

_State = tuple[float, ...]


@dataclasses.dataclass(frozen=True, slots=True)
class PathParameters(Parameters):
    """Fitted: all together, to tell level ground from stairs just before the training wearers land."""

    lever_m: float = 0.28
    # The weights of the squares that add up to the leg's motion: of the angular rate, of its forward part, of
    # its change per second, and of the acceleration.
    rate_weight: float = 0.003
    forward_weight: float = 0.5
    change_weight: float = 4e-5
    acceleration_weight: float = 4e-4
    # The measurement's least variance in (m/s)² s, and its growth with an ankle speed that seems real.
    still_variance: float = 2.5e-4
    moving_weight: float = 1.2
    # The variances that a second adds: to the two speeds for each (m/s²)², and to the vertical one at rest.
    horizontal_noise: float = 3e-4
    vertical_noise: float = 2e-3
    resting_noise: float = 4e-4
    # The same for the tilt, at rest and for each (rad/s)², and for the size of gravity. All are in (m/s²)².
    tilt_noise: float = 0.012
    turning_noise: float = 1.8
    gravity_noise: float = 1e-4
    # The measurement's variance at which height and travel fade by half in a step.
    half_still: float = 0.025
    # The weights of the newest step in the shank's axis, and in the usual height and travel.
    axis_weight: float = 0.0025
    usual_weight: float = 0.005
    # The share of the climb that a step keeps. It spans about one stride.
    climb_kept: float = 0.965

    def __post_init__(self) -> None:
        require(min(dataclasses.astuple(self)) > 0, "bad limits for the swing's path")


class PathSource(NamedTuple):
    """What a model's settings say: where acc x, y, z and gyro x, y, z are in a sample, and the parameters."""

    positions: Sequence[int]
    parameters: PathParameters = PathParameters()

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "PathSource":
        require(len(stored["channels"]) == 6, "bad channels for the swing's path")
        return cls(stored["channels"], PathParameters().with_values(stored["parameters"]))

    def stored(self) -> dict[str, Any]:
        return {"channels": list(self.positions), "parameters": dataclasses.asdict(self.parameters)}


def path_of(model: Model) -> PathSource | None:
    return PathSource.of(model.settings[PATH]) if PATH in model.settings else None


def first_state(axes: Sequence[float]) -> _State:
    """Up is where the accelerometer points if the shank is still, and along its z if it turns."""
    ax, ay, az, wx, wy, wz = axes
    az = az + GRAVITY * (wx * wx + wy * wy + wz * wz)
    scale = (ax * ax + ay * ay + az * az + 1e-6) ** -0.5
    up, velocity, axis = (ax * scale, ay * scale, az * scale), (0.0, 0.0, 0.0), (0.0, 0.0, 1.0)
    horizontal_variances, vertical_variances = (1.0, 0.0, 4.0), (1.0, 0.0, 0.05, 0.0)
    return *up, *velocity, *axis, wx, wy, wz, GRAVITY, *horizontal_variances, *vertical_variances, *[0.0] * 6


def advance(
    state: _State, axes: Sequence[float], step_s: float, limits: PathParameters
) -> tuple[_State, list[float]]:
    """Takes the mean of a hop's samples. Returns the new state, and the network's `PATH_INPUTS`.

    Of the covariances, h is the horizontal speed's error, t the tilt's, v the vertical speed's, g gravity's
    and p the height's. So `ht` is the covariance of the first two.
    """
    (
        ux, uy, uz, vx, vy, vz, sx, sy, sz, last_wx, last_wy, last_wz, gravity,
        hh, ht, tt, vv, vg, gg, pv, height, travel, usual_height, usual_travel, still_steps, climb,
    ) = state  # fmt: skip
    ax, ay, az, wx, wy, wz = axes

    # Predict. (a, b, c) is the rotation's Gibbs vector, which keeps lengths at any rate.
    quarter = -0.25 * step_s
    a, b, c = (wx + last_wx) * quarter, (wy + last_wy) * quarter, (wz + last_wz) * quarter
    scale = 2.0 / (1.0 + a * a + b * b + c * c)
    x, y, z = scale * (b * uz - c * uy), scale * (c * ux - a * uz), scale * (a * uy - b * ux)
    ux, uy, uz = ux + x + b * z - c * y, uy + y + c * x - a * z, uz + z + a * y - b * x
    x, y, z = scale * (b * vz - c * vy), scale * (c * vx - a * vz), scale * (a * vy - b * vx)
    vx, vy, vz = vx + x + b * z - c * y, vy + y + c * x - a * z, vz + z + a * y - b * x
    ax, ay, az = ax - gravity * ux, ay - gravity * uy, az - gravity * uz
    accelerating, turning = ax * ax + ay * ay + az * az, wx * wx + wy * wy + wz * wz
    hh = hh + step_s * (step_s * tt - 2.0 * ht + limits.horizontal_noise * accelerating)
    ht, tt = ht - step_s * tt, tt + step_s * (limits.tilt_noise + limits.turning_noise * turning)
    pv, noise = pv + step_s * vv, limits.resting_noise + limits.vertical_noise * accelerating
    vv = vv + step_s * (step_s * gg - 2.0 * vg + noise)
    vg, gg = vg - step_s * gg, gg + step_s * limits.gravity_noise

    # The ankle's velocity in the middle of this step: `rising`, and the horizontal rest (x, y, z).
    half, lever = 0.5 * step_s, limits.lever_m
    x = vx + half * ax - lever * (wy * sz - wz * sy)
    y = vy + half * ay - lever * (wz * sx - wx * sz)
    z = vz + half * az - lever * (wx * sy - wy * sx)
    rising = x * ux + y * uy + z * uz
    x, y, z = x - rising * ux, y - rising * uy, z - rising * uz
    moving, ahead = x * x + y * y + z * z, x * uz - z * ux
    # The sensor may face to one side, so its x gives only the sign.
    forward = moving**0.5 * ahead / (abs(ahead) + 0.05)

    # Correct.
    swinging, change = 0.5 * (wy - abs(wy)), (wy - last_wy) / step_s
    motion = limits.rate_weight * turning + limits.forward_weight * swinging * swinging
    motion = motion + limits.change_weight * change * change + limits.acceleration_weight * accelerating
    variance = (limits.still_variance + motion**1.5) / step_s
    variance = variance * (1.0 + limits.moving_weight * (moving + rising * rising) / (abs(hh) + 0.01))
    h_gain, t_gain = hh / (hh + variance), ht / (hh + variance)
    v_gain, error = vv / (vv + variance), rising / (vv + variance)
    gravity = gravity - vg * error - GRAVITY
    gravity = GRAVITY + 0.5 * (abs(gravity + 0.6) - abs(gravity - 0.6))  # within 0.6 m/s² of the true one
    stillness = limits.half_still / (limits.half_still + variance)
    height = height + step_s * rising - pv * error
    climb, height = climb * limits.climb_kept + stillness * height, height * (1.0 - stillness)
    travel = (travel + step_s * forward) * (1.0 - stillness)
    error = v_gain * rising
    vx = vx + step_s * ax - h_gain * x - error * ux
    vy = vy + step_s * ay - h_gain * y - error * uy
    vz = vz + step_s * az - h_gain * z - error * uz
    scale = t_gain / gravity
    ux, uy, uz = ux - scale * x, uy - scale * y, uz - scale * z
    scale = (ux * ux + uy * uy + uz * uz + 1e-9) ** -0.5
    ux, uy, uz = ux * scale, uy * scale, uz * scale
    tt, gg = tt - t_gain * ht, gg - vg * vg / (vv + variance)
    h_kept, v_kept = 1.0 - h_gain, 1.0 - v_gain
    hh, ht, vv, vg, pv = hh * h_kept, ht * h_kept, vv * v_kept, vg * v_kept, pv * v_kept * (1.0 - stillness)

    # Slow means. The axis starts as a plain mean.
    still_steps = still_steps * (1.0 - limits.axis_weight * stillness) + stillness
    scale = stillness / (still_steps + 1e-9)
    sx, sy, sz = sx + scale * (ux - sx), sy + scale * (uy - sy), sz + scale * (uz - sz)
    usual_height = usual_height + limits.usual_weight * (height - usual_height)
    usual_travel = usual_travel + limits.usual_weight * (travel - usual_travel)

    state = (
        ux, uy, uz, vx, vy, vz, sx, sy, sz, wx, wy, wz, gravity,
        hh, ht, tt, vv, vg, gg, pv, height, travel, usual_height, usual_travel, still_steps, climb,
    )  # fmt: skip
    # Each is scaled to about 1 in gait, and then bent so that it stays under 6.
    inputs = (
        8.0 * height, 3.0 * travel, 3.0 * (rising - error), forward * h_kept, 3.0 * (sx * uz - sz * ux),
        2.0 * stillness, 10.0 * vv, 12.0 * usual_height, 4.0 * usual_travel, 8.0 * climb,
    )  # fmt: skip
    return state, [6.0 * each / (6.0 + abs(each)) for each in inputs]
