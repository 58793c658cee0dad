"""Makes a leg that shifts, trembles or dangles on the spot, out of the still standing in the training clips.

People who wait on their feet relax a knee, which tilts the shank forward much as sitting down does. Few
recordings show that, so a network that reads only the lower leg would take every such tilt for sitting down.
Freezing of gait, clonus and a restless heel are rhythmic, so a network would take them for gait.
So is a shank that a seated wearer swings to and fro. That one is to be declined.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from locomode_device.learning.data.training_set import NO_LABEL, Clip
from locomode_shared.axes import rotations_about
from locomode_shared.channels import GRAVITY, find_imus
from locomode_shared.recordings.row_runs import true_runs
from locomode_shared.timing import RATE_HZ, TICK_S

_Numbers = NDArray[np.float64]

# The length of each kind, as a share of the recorded standing's. Only a lower leg needs the last two.
SHARES = {"trembling": 0.4, "shifting": 1.0, "dangling": 0.08}
LENGTH_TICKS, MIN_STANDING_TICKS, RUN_UP_TICKS = 12 * RATE_HZ, 2 * RATE_HZ, 3 * RATE_HZ
# Each posture is held for a time between the first two, and reached within the second two. In seconds.
HOLD_S, SHIFT_S = (1.0, 5.0), (0.4, 1.8)
# The bounds of a posture's roll, pitch and yaw. A knee bends only forward.
POSTURE_DEGREES = np.array([[-15, -12, -25], [15, 35, 25]])
SENSOR_HEIGHTS_M = 0.1, 0.35
# While the leg shifts, it wobbles by up to this angle for each rad/s.
MAX_WOBBLE = 0.03
# And the foot may scuff, by up to this many m/s^2 for each rad/s.
MAX_JOLTS = 1.0
# A tremor's frequency, and its largest size: in degrees up to 4 Hz and less above, and upward in m/s^2.
TREMOR_HZ, MAX_TREMOR_DEGREES, MAX_BOUNCE = (2.5, 9.0), 4.0, 4.0
DANGLING_HZ, DANGLING_DEGREES = (0.4, 1.8), (10, 45)


def standing_clips(
    clips: Sequence[Clip],
    channels: Sequence[str],
    modes: Sequence[str],
    is_lower_leg: bool,
    random: np.random.Generator,
) -> Iterator[Clip]:
    """Each begins with what came before a recorded stretch of standing, which is played back and forth."""
    if "STAND" not in modes or not any(place.endswith(("shank", "thigh")) for place in find_imus(channels)):
        return
    stretches, kinds = [], list(SHARES) if is_lower_leg else ["trembling"]
    shares = np.array([SHARES[kind] for kind in kinds])
    for clip in clips:
        stands = (clip.targets == modes.index("STAND")) & (clip.history > 0)
        edges = true_runs(stands)
        stretches += [(clip, start, stop) for start, stop in edges if stop - start >= MIN_STANDING_TICKS]
    for _ in range(round(shares.sum() * sum(stop - start for _, start, stop in stretches) / LENGTH_TICKS)):
        clip, start, stop = stretches[random.integers(len(stretches))]
        # The ends of a stretch still hold some of the movement beside it.
        first, last = start + RATE_HZ // 2, stop - RATE_HZ // 2
        span = last - first
        there_and_back = span - np.abs(np.arange(LENGTH_TICKS) % (2 * span) - span)
        rows = np.append(
            np.arange(max(start - RUN_UP_TICKS, start + 1 - clip.history[start]), first),
            first + there_and_back,
        )
        samples = clip.samples[rows]
        kind, targets = kinds[random.choice(len(kinds), p=shares / shares.sum())], clip.targets[rows]
        samples[-LENGTH_TICKS:] = _moved(samples[-LENGTH_TICKS:].astype(float), channels, kind, random)
        if kind == "dangling":
            targets[-LENGTH_TICKS:], targets[RATE_HZ - LENGTH_TICKS :] = NO_LABEL, len(modes)
        history = np.arange(1, len(rows) + 1, dtype=np.int32)
        yield clip._replace(samples=samples, history=history, targets=targets)


def _moved(samples: _Numbers, channels: Sequence[str], kind: str, random: np.random.Generator) -> _Numbers:
    """Turns each shank about its ankle, or about its knee if it dangles. A tremor also turns each thigh."""
    for place, imu in find_imus(channels).items():
        if not place.endswith(("shank", "thigh") if kind == "trembling" else "shank"):
            continue
        lever = np.array([0, 0, random.uniform(*SENSOR_HEIGHTS_M)])
        if kind == "trembling":
            angles, bounce = _tremor(len(samples), random)
            samples[:, imu.acc] += np.outer(bounce, samples[:, imu.acc].mean(axis=0) / GRAVITY)
        elif kind == "dangling":
            angles, lever = _dangling(len(samples), random), -lever
        else:
            angles = _postures(len(samples), random)
        rate = np.gradient(angles, TICK_S, axis=0)
        tangential = np.cross(np.gradient(rate, TICK_S, axis=0), lever)
        centripetal = np.cross(rate, np.cross(rate, lever))
        jolts = np.linalg.norm(rate, axis=1, keepdims=True) * gaussian_filter1d(
            random.normal(0, 2, rate.shape), 1, axis=0
        )
        tangential += random.uniform(0, MAX_JOLTS) * jolts
        turns = rotations_about(angles)
        for columns, added in ((imu.acc, tangential + centripetal), (imu.gyro, rate)):
            axes, vectors = ["xyz".index(channels[index][-1]) for index in columns], np.zeros_like(angles)
            vectors[:, axes] = samples[:, columns]
            samples[:, columns] = ((vectors[:, None] @ turns)[:, 0] + added)[:, axes]
    return samples


def _wander(ticks: int, most: float, random: np.random.Generator) -> _Numbers:
    """A factor near 1 that changes slowly. Its logarithm deviates by up to `most`."""
    noise = gaussian_filter1d(random.normal(size=ticks), 0.3 * RATE_HZ)
    return np.asarray(np.exp(random.uniform(0, most) * noise / noise.std()))


def _dangling(ticks: int, random: np.random.Generator) -> _Numbers:
    """Returns ticks x (roll, pitch, yaw) in radians, from 0."""
    phase = np.cumsum(2 * np.pi * random.uniform(*DANGLING_HZ) * TICK_S * _wander(ticks, 0.15, random))
    size = np.radians(random.uniform(*DANGLING_DEGREES)) * np.tanh(np.arange(ticks) * 2 * TICK_S) ** 2
    pitch = size * _wander(ticks, 0.1, random) * (np.sin(phase) - random.uniform(-0.3, 1))
    return np.outer(pitch, random.normal([0, 1, 0], [0.1, 0, 0.2]))


def _tremor(ticks: int, random: np.random.Generator) -> tuple[_Numbers, _Numbers]:
    """Returns ticks x (roll, pitch, yaw) in radians, and each tick's upward acceleration."""
    hertz, time_s = random.uniform(*TREMOR_HZ), np.arange(ticks) * TICK_S
    phase = np.cumsum(2 * np.pi * hertz * TICK_S * _wander(ticks, 0.15, random))
    size = np.clip((time_s - random.uniform(0, 3)) / random.uniform(0.2, 1.5), 0, 1)
    size *= _wander(ticks, 0.3, random)
    pitch = np.radians(MAX_TREMOR_DEGREES) * min(1, 4 / hertz) * random.uniform(0.05, 1)
    angles = np.outer(size * np.sin(phase), pitch * random.normal([0, 1, 0], [0.3, 0, 0.3]))
    bounce = MAX_BOUNCE * random.random() ** 2 * size * np.sin(phase + random.uniform(0, 2 * np.pi))
    return angles, bounce


def _postures(ticks: int, random: np.random.Generator) -> _Numbers:
    """Returns ticks x (roll, pitch, yaw) in radians, from 0."""
    time_s, angles = np.arange(ticks)[:, None] * TICK_S, np.zeros((ticks, 3))
    start_s, posture = random.uniform(0, HOLD_S[0]), np.zeros(3)
    while start_s < ticks * TICK_S:
        target = np.radians(random.uniform(*POSTURE_DEGREES)) * random.uniform(0.2, 1)
        progress = np.clip((time_s - start_s) / (shift_s := random.uniform(*SHIFT_S)), 0, 1)
        # The minimum-jerk path, which unhurried limbs follow closely.
        angles += (target - posture) * progress**3 * (10 - 15 * progress + 6 * progress**2)
        start_s, posture = start_s + shift_s + random.uniform(*HOLD_S), target
    speed = gaussian_filter1d(np.linalg.norm(np.gradient(angles, TICK_S, axis=0), axis=1), 0.3 * RATE_HZ)
    wobble = gaussian_filter1d(random.normal(size=angles.shape), random.uniform(0.08, 0.25) * RATE_HZ, axis=0)
    return np.asarray(angles + random.uniform(0, MAX_WOBBLE) * speed[:, None] * wobble / wobble.std())
