"""A simulated leg whose ankle rests exactly in stance, so that integrating its IMU has one right answer.

    recording = ExactWalker(speed_m_s=1.2, slope_deg=5).recording(seconds=20)

The product's simulator cannot serve here: its ankle slides in stance, and its level walking climbs.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from locomode_host.simulation.gaits import GAITS, SWAY, TWIST
from locomode_shared.channels import GRAVITY, imu_channels
from locomode_shared.modes import WALKING_SPEEDS
from locomode_shared.recordings.recording import SIMULATED_COLUMN, SLOPE_COLUMN, SPEED_COLUMN, Recording

# As shares of a stride: the time from a heel strike to mid-stance, and the ankle's rest on each side of that.
MID_STANCE, REST = 0.22, 0.19
LEVERS_M = {"shank": (0.05, 0.0, 0.23), "foot": (0.07, 0.0, -0.03)}
_LIFT_M, _START_S, _STEP_S = 0.13, 0.2, 1e-4


@dataclass(frozen=True)
class ExactWalker:
    """Stride `n` runs from the mid-stance at `stand_s + n * stride_s` to the next."""

    # Each of these two is a number, or a list with one per stride whose last holds from then on.
    speed_m_s: float | list[float] = 1.2  # along the ground
    slope_deg: float | list[float] = 0.0
    place: str = "right_shank"  # or a foot, which lies still while the ankle rests
    stride_s: float = 1.1
    lever_m: tuple[float, float, float] | None = None  # from the ankle to the IMU: forward, left and up
    mounting: Rotation = field(default_factory=Rotation.identity)  # turns the chip's axes to the segment's
    mode: str = "MLW"  # whose angles a shank takes from the simulator, and the label
    stand_s: float = 0.0  # of standing before the first stride
    out_of_plane: float = 0.5  # scales the simulator's roll and yaw
    reach: float = 1.0  # scales the shank's pitch
    noise: float = 0.002  # in m/s², and a tenth of it in rad/s; without any, a still IMU counts as frozen

    def recording(self, seconds=20.0, rate_hz=100.0):
        """With the true speed and slope of the stride that each row lies in."""
        time_s = np.arange(round(seconds * rate_hz) + 1) / rate_hz
        before, (position, chip), after = (self.pose(time_s + step) for step in (-_STEP_S, 0, _STEP_S))
        acc = (before[0] - 2 * position + after[0]) / _STEP_S**2 + [0, 0, GRAVITY]
        gyro = (before[1].inv() * after[1]).as_rotvec() / (2 * _STEP_S)
        samples = np.hstack([chip.apply(acc, inverse=True), gyro])
        samples += self.noise * np.repeat([1, 0.1], 3) * np.random.default_rng(0).normal(size=samples.shape)
        walks, stride = time_s >= self.stand_s, self._strides(time_s).astype(int)
        columns = dict(zip(imu_channels(self.place), samples.T, strict=True)) | {
            SPEED_COLUMN: np.where(walks, _of_stride(self.speed_m_s, stride), np.nan),
            SLOPE_COLUMN: np.where(walks, _of_stride(self.slope_deg, stride), np.nan),
            SIMULATED_COLUMN: np.ones(len(time_s)),
        }
        labels = np.where(walks, "LW" if self.mode in WALKING_SPEEDS else self.mode, "STAND").astype(object)
        columns = {name: values.astype(np.float32) for name, values in columns.items()}
        return Recording(Path("simulated-exact/walk.csv"), time_s, columns, labels)

    def pose(self, time_s):
        """The IMU's position in metres, and the rotation from its axes to the world's, whose z is up."""
        strides, (side, segment) = self._strides(time_s), self.place.split("_")
        stride = np.maximum(strides, 0).astype(int)
        swing = np.clip((strides - stride - REST) / (1 - 2 * REST), 0, 1)
        arch = np.sin(np.pi * swing) ** 3

        every = np.arange(stride.max() + 1)
        way, slope = (
            self.stride_s * _of_stride(self.speed_m_s, every),
            np.radians(_of_stride(self.slope_deg, every)),
        )
        steps = np.column_stack([way * np.cos(slope), 0 * way, way * np.sin(slope)])
        left_to_go = 1 - swing + np.sin(2 * np.pi * swing) / (2 * np.pi)
        ankle = steps.cumsum(axis=0)[stride] - left_to_go[:, None] * steps[stride]
        ankle[:, 2] += _LIFT_M * arch * (1 + 0.8 * np.cos(np.pi * swing))

        gait, phase = GAITS[self.mode], strides + MID_STANCE
        size = self.out_of_plane * (1 if side == "right" else -1)
        yaw, roll = size * _periodic(TWIST, phase), size * _periodic(SWAY, phase)
        if segment == "foot":
            yaw, roll, pitch = yaw * arch, roll * arch, gait.slope - arch * (25 + 100 * np.cos(np.pi * swing))
        else:
            pitch = self.reach * gait.reach * _periodic(gait.pitch[1], phase)
        rotation = Rotation.from_euler("ZXY", np.column_stack([yaw, roll, -pitch]), degrees=True)
        lever = LEVERS_M[segment] if self.lever_m is None else self.lever_m
        return ankle + rotation.apply(lever), rotation * self.mounting

    def _strides(self, time_s):
        walked_s = time_s - self.stand_s
        if self.stand_s:  # a sudden start would need an infinite acceleration
            walked_s = np.logaddexp(0, 4 * walked_s / _START_S) * _START_S / 4
        return walked_s / self.stride_s


def _of_stride(values, stride):
    return np.take(np.asarray(values, float), stride, mode="clip")


def _periodic(knots, phase):
    return CubicSpline(np.linspace(0, 1, len(knots) + 1), [*knots, knots[0]], bc_type="periodic")(phase % 1)
