"""Finds how an IMU is mounted, from some standing and some walking. See docs/mounting.md.

up              gravity while the wearer stands, if that agrees with the posture in walking
left, on a leg  the horizontal axis about which the segment turns most
its sign        the asymmetry of a stride: the skewness of pitch and pitch rate, and their correlation
                with the upward acceleration. Each few seconds of walking cast one vote
trunk, forward  the direction in which the body slows as it rises over the stance leg
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_shared.axes import Rotation
from locomode_shared.channels import GRAVITY, imu_channels
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.recording import Recording
from locomode_shared.recordings.row_runs import true_runs
from locomode_shared.timing import DEFAULT_AGE_LIMIT_S, RATE_HZ

# Thresholds on the standard deviation over one second, in m/s^2 (ACC) and rad/s (RATE).
STILL_ACC, STILL_RATE, WALKING_ACC, WALKING_RATE = 0.7, 0.15, 1.2, 0.35
MIN_WALK_S, MIN_STAND_S, STAND_BESIDE_WALK_S = 3, 0.3, 3
# A stretch counts as running if its mean acceleration is this many times that of the gentler walking.
RUNNING_FACTOR = 1.25
_SAME_POSTURE = math.cos(math.radians(20))
# The angular rate about the swing axis must have this many times the variance of the other level axis.
MIN_DOMINANCE = 2.0
# Walking is cut into parts of about _VOTE_S. Each part votes on the sign of the swing axis, and the
# median vote must be this far from zero. On the trunk, this is the least correlation that shows forward.
MIN_VOTE = 0.1
_VOTE_S = 4
_FROZEN_ACC = 1e-3

_Signal = NDArray[np.float64]  # a row per tick


class _Segment(NamedTuple):
    # The weights of the four values of `_cues` in a vote.
    cues: tuple[float, float, float, float]
    # How far the mean acceleration of walking leans forward of that of standing.
    lean_degrees: float


_SEGMENTS = {
    "thigh": _Segment((-0.5, 0, 0, 2), 8),
    "shank": _Segment((-0.5, 1, 1, 0), -13),
    "foot": _Segment((0, 1, 0, 0), -11),
    "trunk": _Segment((0, 0, 0, 0), 0),
}


class Orientation(NamedTuple):
    """The result of `find_orientation`. The rows of `rotation` are forward, left and up in chip axes."""

    rotation: Rotation
    stood: bool  # if not, upright is estimated from the walking alone
    walked_s: float


def can_find(place: str) -> bool:
    """Whether the place is a body segment for which `find_orientation` works."""
    return place.rpartition("_")[2] in _SEGMENTS


def find_orientation(recording: Recording, place: str) -> Orientation:
    """Estimates the mounting of the IMU at `place`, from a recording in the chip's own axes.

    up      = the direction of the mean acceleration while standing; without standing, that
              while walking, corrected by the segment's usual lean
    left    = on a leg: the level axis with the most variance of angular rate, signed by `_cues`
              on the trunk: up x forward, with forward from `_trunk_forward`
    forward = left x up
    """
    if not can_find(place):
        raise LocomodeError(
            f"the axes of {place} cannot be found, only those of a {', '.join(_SEGMENTS)}; give them yourself"
        )
    name = place.rpartition("_")[2]
    times, rows = recording.ticks()
    # A sample that is held through a gap would pass for standing.
    ticks = recording.samples(imu_channels(place))[rows[times - recording.time_s[rows] < DEFAULT_AGE_LIMIT_S]]
    acc, gyro = np.hsplit(ticks[np.isfinite(ticks).all(axis=1)].astype(np.float64), 2)
    walks, rests = _walks_and_rests(place, acc, gyro, WALKING_RATE * (name != "trunk"))
    up = _unit(np.concatenate([acc[walk] for walk in walks]).mean(axis=0))
    if name == "trunk":
        left = np.cross(up, _trunk_forward(place, [acc[walk] for walk in walks], up))
    else:
        left = _swing_axis(place, np.concatenate([gyro[walk] for walk in walks]), up)
        votes = [np.dot(_SEGMENTS[name].cues, _cues(gyro[walk] @ left, acc[walk] @ up)) for walk in walks]
        if abs(vote := np.median(votes)) < MIN_VOTE:
            raise _unclear(place)
        left *= np.sign(vote)
    lean = math.radians(_SEGMENTS[name].lean_degrees)
    up = math.cos(lean) * up - math.sin(lean) * np.cross(left, up)
    if (standing_up := _standing_up(acc, walks, rests, up)) is not None:
        up, left = standing_up, _unit(left - (left @ standing_up) * standing_up)
    walked_s = sum(walk.stop - walk.start for walk in walks) / RATE_HZ
    return Orientation(np.array([np.cross(left, up), left, up]), standing_up is not None, walked_s)


def _walks_and_rests(
    place: str, acc: _Signal, gyro: _Signal, walking_rate: float
) -> tuple[list[slice], list[slice]]:
    """The ticks of walking, in parts of a few strides, and the ticks of rest. Signals are (ticks, 3)."""
    sizes = np.linalg.norm(acc, axis=1)
    if len(acc) and not GRAVITY / 2 < (size := np.median(sizes)) < 5 * GRAVITY:
        raise LocomodeError(f"{place} reads {size:.3g} where gravity is {GRAVITY:.1f}; it must be in m/s^2")
    acc_deviation, gyro_deviation = _moving_deviation(acc), _moving_deviation(gyro)
    moving = _stretches((acc_deviation > WALKING_ACC) & (gyro_deviation > walking_rate), MIN_WALK_S)
    # Sitting down and rising also shake a leg, but they change its posture.
    if not (walks := [part for whole in moving for part in _parts(whole) if _keeps_its_posture(acc[part])]):
        raise LocomodeError(
            f"{place} shows no walking, so its axes cannot be found; stand still, then walk ten steps"
        )
    mean_accelerations = [sizes[walk].mean() for walk in walks]
    running_above = RUNNING_FACTOR * np.quantile(mean_accelerations, 0.2)
    walks = [walk for walk, each in zip(walks, mean_accelerations, strict=True) if each < running_above]
    return walks, _stretches(
        (acc_deviation > _FROZEN_ACC) & (acc_deviation < STILL_ACC) & (gyro_deviation < STILL_RATE),
        MIN_STAND_S,
    )


def _keeps_its_posture(acc: _Signal) -> bool:
    first, second = (_unit(half.mean(axis=0)) for half in np.array_split(acc, 2))
    return bool(first @ second > _SAME_POSTURE)


def _standing_up(acc: _Signal, walks: list[slice], rests: list[slice], expected: _Signal) -> _Signal | None:
    """The up direction while standing, or None if no rest is near the `expected` direction.

    A shank is also still and upright while the wearer sits, so the rests next to a walk are preferred.
    """
    found = []
    for rest in rests:
        if (up := _unit(acc[rest].mean(axis=0))) @ expected > _SAME_POSTURE:
            found.append((min(max(walk.start - rest.stop, rest.start - walk.stop) for walk in walks), up))
    if not found:
        return None
    within = max(STAND_BESIDE_WALK_S * RATE_HZ, min(distance for distance, _ in found))
    return _unit(np.median([up for distance, up in found if distance <= within], axis=0))


def _swing_axis(place: str, gyro: _Signal, up: _Signal) -> _Signal:
    variances, axes = np.linalg.eigh(np.cov(gyro - np.outer(gyro @ up, up), rowvar=False))
    if variances[2] < MIN_DOMINANCE * variances[1]:
        raise _unclear(place)
    return _unit(axes[:, 2])


def _cues(rate: _Signal, upward: _Signal) -> list[float]:
    """Four statistics of a stride's asymmetry. Each changes its sign if left and right are swapped.

    They are the skewness of the pitch rate and of the pitch, and the correlation of each with the upward
    acceleration. Both arguments have the shape (ticks,).
    """
    rate, pitch, upward = map(_standardised, (rate, _integral(rate, 3 * RATE_HZ // 2), upward))
    return [float(cue.mean()) for cue in (rate**3, pitch**3, rate * upward, pitch * upward)]


def _trunk_forward(place: str, walks: list[_Signal], up: _Signal) -> _Signal:
    """The level direction whose acceleration has the most negative covariance with upward velocity.

    The body moves over the stance leg like an inverted pendulum: it slows down as it rises. Sideways sway has
    half that frequency, so it averages out.
    """
    rising = _standardised(np.concatenate([_integral(acc @ up, RATE_HZ // 2) for acc in walks]))
    acc = np.concatenate(walks)
    level = acc - np.outer(acc @ up, up)
    forward = -rising @ level / len(level)
    if np.linalg.norm(forward) < MIN_VOTE * np.linalg.norm(level.std(axis=0)):
        raise _unclear(place)
    return _unit(forward)


def _unclear(place: str) -> LocomodeError:
    return LocomodeError(
        f"the walking does not show which way {place} faces; check that the place is right and that the "
        "sensor is firm. This needs ten steps straight ahead on level ground"
    )


def _parts(walk: slice) -> list[slice]:
    count = max(1, (walk.stop - walk.start) // (_VOTE_S * RATE_HZ))
    edges = np.linspace(walk.start, walk.stop, count + 1).astype(int).tolist()
    return list(map(slice, edges, edges[1:]))


def _stretches(holds: NDArray[np.bool_], min_s: float) -> list[slice]:
    """The runs of consecutive True that last at least `min_s`."""
    return [slice(start, stop) for start, stop in true_runs(holds) if stop - start >= min_s * RATE_HZ]


def _moving_mean(signal: _Signal, ticks: int) -> _Signal:
    """A centred moving average along the first axis. Near the ends it covers fewer ticks."""
    sums = np.cumsum(np.insert(signal, 0, 0, axis=0), axis=0)
    first, last = (np.clip(np.arange(len(signal)) + side * (ticks // 2), 0, len(signal)) for side in (-1, 1))
    means: _Signal = ((sums[last] - sums[first]).T / (last - first)).T
    return means


def _moving_deviation(signal: _Signal) -> _Signal:
    variances = _moving_mean(signal**2, RATE_HZ) - _moving_mean(signal, RATE_HZ) ** 2
    deviation: _Signal = np.sqrt(np.maximum(variances.sum(axis=1), 0))
    return deviation


def _integral(signal: _Signal, without_drift_over: int) -> _Signal:
    """The running sum, high-pass filtered by subtracting its mean over `without_drift_over` ticks."""
    total: _Signal = np.cumsum(signal - signal.mean())
    total -= _moving_mean(total, without_drift_over)
    return total


def _standardised(signal: _Signal) -> _Signal:
    standardised: _Signal = (signal - signal.mean()) / max(float(signal.std()), 1e-9)
    return standardised


def _unit(vector: _Signal) -> _Signal:
    unit: _Signal = vector / max(float(np.linalg.norm(vector)), 1e-9)
    return unit
