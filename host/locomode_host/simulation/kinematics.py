"""Moves two three-segment legs along a timeline. The hips follow from the foot on the ground."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from locomode_host.simulation import gaits
from locomode_host.simulation.route import Timeline
from locomode_host.simulation.wearer import Wearer
from locomode_shared.timing import RATE_HZ, TICK_S

_Array = NDArray[np.float64]
_HIP_SMOOTHING_S = 0.05
# How people differ from one sitting or standing to the next, per segment, in degrees.
_POSE_SPREAD = {"STAND": (3.0, 2.5, 0.5), "SIT": (5.0, 9.0, 2.0)}


class Segment(NamedTuple):
    """The motion of one thigh, shank or foot, with one entry per tick. `joint` is (ticks, 3), in metres."""

    rotation: Rotation
    joint: _Array  # its upper end, relative to the hips
    strikes: _Array  # the strength of the foot strike at each tick, mostly 0


class Body(NamedTuple):
    """The motion of both legs. `hip_velocity` is (ticks, 3), in m/s, and `segments` is keyed by place."""

    hip_velocity: _Array
    segments: dict[str, Segment]
    phase: _Array  # in strides since the start; it also runs while the wearer is still
    moving: _Array  # 0 while the wearer is still, and 1 while stepping


def move(wearer: Wearer, timeline: Timeline, random: np.random.Generator) -> Body:
    walk = _Walk(wearer, timeline, random)
    segments, velocity, total_support = {}, np.zeros((walk.ticks, 3)), np.zeros((walk.ticks, 1))
    for side, mirror, lag in (("right", 1, 0.0), ("left", -1, 0.5)):
        phase = walk.phase + lag
        pitch, strikes = walk.pitch(phase), walk.strikes(phase)
        joint = np.zeros((walk.ticks, 3))
        for index, name in enumerate(gaits.SEGMENTS):
            rotation = walk.rotation(phase, pitch[:, index], mirror)
            segments[f"{side}_{name}"] = Segment(rotation, joint, strikes)
            if name != "foot":
                joint = joint + rotation.apply([0, 0, -wearer.lengths[index]])
        # The ankle of a supporting leg stays put, except that it rises as the heel does.
        heel_rise = np.logaddexp(0, (walk.mixed("slope") - pitch[:, 2]) / 3) * 3
        contact = joint - np.outer(wearer.lengths[2] * np.sin(np.radians(heel_rise)), [0, 0, 1])
        support = 0.5 + walk.moving * (np.clip(_over_stride(gaits.SUPPORT, phase), 0, 1) - 0.5)
        velocity -= support[:, None] * np.gradient(contact, TICK_S, axis=0)
        total_support += support[:, None]
    hip_velocity = gaussian_filter1d(velocity / total_support, _HIP_SMOOTHING_S * RATE_HZ, axis=0)
    return Body(hip_velocity, segments, walk.phase, walk.moving)


def speed_and_slope(body: Body) -> tuple[_Array, _Array]:
    """The hips' speed along their path in m/s, and its slope in degrees, over the stride around each tick.

    Both are NaN unless the wearer steps through all of that stride.
    """
    time_s = np.arange(len(body.phase)) * TICK_S
    rates = np.column_stack([body.hip_velocity, 1 - body.moving])

    def change(totals: NDArray[np.floating]) -> _Array:
        start, end = (
            np.interp(body.phase + half, body.phase, totals, np.nan, np.nan) for half in (-0.5, 0.5)
        )
        return np.asarray(end - start)

    forward, left, rise, still_s = map(change, np.cumsum(rates, axis=0).T * TICK_S)
    length = np.where(still_s < TICK_S, np.hypot(forward, left), np.nan)
    return np.hypot(length, rise) / change(time_s), np.degrees(np.arctan2(rise, length))


class _Walk:
    """The gait phase, in strides, and the segment angles, in degrees, at each tick of a timeline."""

    def __init__(self, wearer: Wearer, timeline: Timeline, random: np.random.Generator) -> None:
        self._wearer, self._timeline, self._random = wearer, timeline, random
        self.ticks = len(timeline.labels)
        self._gaits = {mode: share for mode, share in timeline.shares.items() if mode in gaits.GAITS}
        self.moving: _Array = sum(self._gaits.values(), np.zeros(self.ticks))
        cadence = self.mixed("cadence") + (1 - self.moving) * gaits.CADENCE_RANGE[0]
        cadence = np.clip(
            cadence + wearer.cadence_offset + self._smooth_noise(1.5, 1.0), *gaits.CADENCE_RANGE
        )
        self.phase: _Array = random.uniform() + np.cumsum(cadence / 120) * TICK_S
        self._heading = np.cumsum(self.moving * self._smooth_noise(10.0, 1.0)) * TICK_S

    def mixed(self, field: str) -> _Array:
        """One field of `Gait` at each tick, weighted by the share that each mode has in that tick."""
        values = (share * getattr(gaits.GAITS[mode], field) for mode, share in self._gaits.items())
        return sum(values, np.zeros(self.ticks))

    def pitch(self, phase: _Array) -> _Array:
        pitch = np.zeros((self.ticks, 3))
        for mode, share in self._gaits.items():
            gait = gaits.GAITS[mode]
            angles = np.array(gait.pitch) * gait.reach * self._wearer.reach + self._wearer.angle_offsets[mode]
            pitch += share[:, None] * _over_stride(angles.T, phase)
        pitch *= 1 + self._smooth_noise(0.03, 0.5)[:, None]
        for mode, pose in gaits.POSES.items():
            if mode in self._timeline.shares:
                share = self._timeline.shares[mode]
                pitch += share[:, None] * (pose + self._per_bout(mode))
                if mode == "SIT":
                    pitch += np.outer(4 * share * (1 - share), gaits.RISING_LEAN)
        return pitch + np.column_stack([self._smooth_noise(0.4, 0.4) for _ in gaits.SEGMENTS])

    def rotation(self, phase: _Array, pitch: _Array, mirror: int) -> Rotation:
        size = mirror * self._wearer.out_of_plane * self.moving
        twist = size * _over_stride(gaits.TWIST, phase) + self._smooth_noise(1.0, 0.1) * (0.1 + self.moving)
        sway = size * _over_stride(gaits.SWAY, phase) + self._smooth_noise(0.5, 0.1) * (0.1 + self.moving)
        facing = Rotation.from_euler("ZXY", np.column_stack([self._heading, sway, -pitch]), degrees=True)
        return facing * Rotation.from_euler("z", twist[:, None], degrees=True)

    def strikes(self, phase: _Array) -> _Array:
        lands = np.diff(np.floor(phase), prepend=np.floor(phase[0]))
        strikes: _Array = lands * self.mixed("impact") * self._random.uniform(0.7, 1.3, self.ticks)
        return strikes * self._wearer.impact

    def _per_bout(self, mode: str) -> _Array:
        """A random offset from the pose, in degrees.

        It is constant through a bout and the fades at its ends.
        """
        bouts = self._timeline.bout
        starts_anew = np.diff((self._timeline.shares[mode] > 0).astype(int), prepend=0) > 0
        departures: _Array = self._random.normal(0, _POSE_SPREAD[mode], (bouts[-1] + 2, 3))
        return departures[np.cumsum(starts_anew)]

    def _smooth_noise(self, size: float, seconds: float) -> _Array:
        """Smooth noise with this standard deviation and time scale."""
        width = seconds * RATE_HZ
        noise: _Array = gaussian_filter1d(self._random.normal(size=self.ticks), width)
        return noise * size * float(np.sqrt(2 * width * np.sqrt(np.pi)))


def _over_stride(values: ArrayLike, phase: _Array) -> _Array:
    knots = np.asarray(values, float)
    closed = np.concatenate([knots, knots[:1]])
    curve: _Array = CubicSpline(np.linspace(0, 1, len(closed)), closed, bc_type="periodic")(phase % 1)
    return curve
