"""Makes slow, halting, short-stepped and hurried gait out of the training clips.

Slow walkers are mostly recorded on level ground, so a network would learn that slow means level, and take a
careful descent for it. Slowing every mode down takes that shortcut away. For a pace p and a step size s:

    angular rate = p * s * recorded rate
    acceleration = gravity, swung by s times the recorded angle  +  p**e * s * (recorded - gravity)

Physics gives e = 2, but a foot strikes the ground nearly as hard at any pace, so e is drawn from 0 to 2.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from locomode_device.learning.data.training_set import NO_LABEL, Clip, valid_runs
from locomode_shared.channels import find_imus, gyro_positions, outside_imus
from locomode_shared.modes import STAIR_MODES, STILL_MODES, WALKING_SPEEDS
from locomode_shared.timing import RATE_HZ, TICK_S

_Numbers = NDArray[np.float64]

# The made-up clips' length, as a share of the recorded clips'.
SHARE = 0.4
PACES, STEP_SIZES = (0.45, 0.95), (0.2, 0.9)
# Someone who takes stairs one step at a time waits on each. So in some clips, the quietest part of each
# stride is slowed further.
HALTING_SHARE, HALTING_PACES = 0.4, (0.2, 0.6)
SHORT_STEPS_SHARE = 0.6
# Of the level clips, this share gets short steps at about the usual pace.
SHUFFLING_SHARE, SHUFFLING_PACES = 0.5, (0.8, 1.3)
# Other people hurry, and have longer legs. So this share of the clips is played faster and larger instead.
HURRIED_SHARE = 0.22
HURRIED_ON_LEVEL, HURRIED_ON_STAIRS = ((0.9, 1.25), (1.0, 1.5)), ((1.05, 1.35), (1.0, 1.15))  # paces, sizes
CHANGE_TICKS = RATE_HZ // 2
PIECE_TICKS, MIN_PIECE_TICKS = 16 * RATE_HZ, 4 * RATE_HZ


def slow_clips(
    clips: Sequence[Clip], channels: Sequence[str], modes: Sequence[str], random: np.random.Generator
) -> Iterator[Clip]:
    """Yields nothing where pace is what tells modes apart, or for channels whose physics is unknown."""
    if not has_known_physics(channels) or not set(modes).isdisjoint(WALKING_SPEEDS):
        return
    is_stairs = np.array([mode in STAIR_MODES for mode in modes] + [False, False])
    wanted = SHARE * sum(len(clip.history) for clip in clips)
    for clip, rows in gait_pieces(clips, modes, random):
        # A stair is as high for a slow walker as for anyone, so only level steps get shorter.
        is_level = not is_stairs[clip.targets[rows]].any()
        samples, source_rows = slowed(clip.samples[rows].astype(float), channels, is_level, random)
        targets = clip.targets[rows][source_rows]
        # Running, played slowly, is no longer unlike walking.
        targets[targets == len(modes)] = NO_LABEL
        # How soon a change is reported is learnt from real gait alone.
        changes = np.diff(targets, prepend=targets[0]) != 0
        targets[maximum_filter1d(changes, 2 * CHANGE_TICKS)] = NO_LABEL
        history = np.arange(1, len(targets) + 1, dtype=np.int32)
        yield clip._replace(samples=samples.astype(np.float32), history=history, targets=targets)
        if (wanted := wanted - len(targets)) <= 0:
            return


def has_known_physics(channels: Sequence[str]) -> bool:
    return bool(gyro_positions(channels)) and not outside_imus(channels)


def gait_pieces(
    clips: Sequence[Clip], modes: Sequence[str], random: np.random.Generator, only: str | None = None
) -> Iterator[tuple[Clip, slice]]:
    """Draws pieces of the clips without end, so that each mode of gait, or `only` one, gets its share."""
    is_gait = np.array([mode == only if only else mode not in STILL_MODES for mode in modes] + [False, False])
    pieces = [
        (clip, slice(start, min(start + PIECE_TICKS, run.stop)))
        for clip in clips
        for run in valid_runs(clip.history)
        for start in range(run.start, run.stop - MIN_PIECE_TICKS, PIECE_TICKS // 2)
    ]
    ticks_per_target = np.zeros((len(pieces), len(is_gait)))
    for ticks, (clip, rows) in zip(ticks_per_target, pieces, strict=True):
        ticks += np.bincount(clip.targets[rows] % len(is_gait), minlength=len(is_gait))
    weights = ticks_per_target @ (is_gait / np.maximum(ticks_per_target.sum(axis=0), 1))
    while weights.any():
        yield pieces[random.choice(len(pieces), p=weights / weights.sum())]


def slowed(
    samples: _Numbers, channels: Sequence[str], is_level: bool, random: np.random.Generator
) -> tuple[_Numbers, NDArray[np.intp]]:
    """Takes ticks x channels. Returns a longer array, and for each of its ticks the nearest original one."""
    ones = np.ones(len(samples))
    if random.random() < HURRIED_SHARE:
        paces, sizes = HURRIED_ON_LEVEL if is_level else HURRIED_ON_STAIRS
        return at_pace(samples, channels, ones * random.uniform(*paces), random.uniform(*sizes), 2)
    if is_level and random.random() < SHUFFLING_SHARE:
        return at_pace(
            samples, channels, ones * random.uniform(*SHUFFLING_PACES), random.uniform(*STEP_SIZES), 2
        )
    pace = ones * math.exp(random.uniform(*np.log(PACES)))
    if random.random() < HALTING_SHARE:
        pace = np.sqrt(pace) * random.uniform(*HALTING_PACES) ** quietness(
            samples[:, gyro_positions(channels)]
        )
    step_size = random.uniform(*STEP_SIZES) if is_level and random.random() < SHORT_STEPS_SHARE else 1.0
    return at_pace(samples, channels, pace, step_size, random.uniform(0, 2))


def at_pace(
    samples: _Numbers, channels: Sequence[str], pace: _Numbers, step_size: _Numbers | float, exponent: float
) -> tuple[_Numbers, NDArray[np.intp]]:
    """Like `slowed`, for a given pace at each tick. This applies the equations above."""
    size = np.broadcast_to(step_size, pace.shape)
    changed = samples * (size * pace)[:, None]
    for place, imu in find_imus(channels).items():
        acc = samples[:, imu.acc]
        gravity = smaller_gravity = gaussian_filter1d(acc, RATE_HZ, axis=0)
        if {f"{place}_acc_x", f"{place}_acc_z", f"{place}_gyro_y"} <= set(channels):
            pitch = np.cumsum(samples[:, channels.index(f"{place}_gyro_y")]) * TICK_S
            pitch -= gaussian_filter1d(pitch, RATE_HZ)
            mean = gaussian_filter1d(_pitched(acc, -pitch), RATE_HZ, axis=0)
            gravity, smaller_gravity = _pitched(mean, pitch), _pitched(mean, size * pitch)
        changed[:, imu.acc] = smaller_gravity + (size * pace**exponent)[:, None] * (acc - gravity)
    new_ticks = np.cumsum(1 / pace) - 1 / pace[0]
    source = np.interp(np.arange(new_ticks[-1]), new_ticks, np.arange(len(samples)))
    columns = [np.interp(source, np.arange(len(samples)), column) for column in changed.T]
    return np.column_stack(columns), np.rint(source).astype(np.intp)


def _pitched(acc: _Numbers, pitch: _Numbers) -> _Numbers:
    """The vectors as a sensor sees them after turning about y. x is the first column, and z the last."""
    x, z, turned = acc[:, 0], acc[:, -1], acc.copy()
    turned[:, 0], turned[:, -1] = x * np.cos(pitch) - z * np.sin(pitch), x * np.sin(pitch) + z * np.cos(pitch)
    return turned


def quietness(rates: _Numbers) -> _Numbers:
    """For each tick, near 1 in the part of a stride where the leg turns least, and else near 0."""
    speed = gaussian_filter1d(np.linalg.norm(rates, axis=1), 0.05 * RATE_HZ)
    usual = gaussian_filter1d(speed, RATE_HZ) + 1e-6
    return np.asarray(np.exp(-((2 * speed / usual) ** 4)))
