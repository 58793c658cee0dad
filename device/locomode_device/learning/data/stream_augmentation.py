"""Data augmentation: gives a recorded wearer another pace, build and mounting, or a wrong set-up."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.setup_errors import ERROR_WEIGHTS, SetupError, error_matrix, needs_movement
from locomode_device.learning.data.training_set import TickRanges, TrainingSet
from locomode_shared.axes import rotations_about
from locomode_shared.channels import (
    Imu,
    find_imus,
    gyro_positions,
    is_one_sided,
    mirror_signs,
    outside_imus,
    whole_imus,
)
from locomode_shared.modes import STILL_MODES, WALKING_SPEEDS

_Numbers = NDArray[np.float64]
_Ticks = NDArray[np.intp]

_ACC_BIAS, _GYRO_BIAS = 0.2, 0.02
_PATH_GAIN = 0.02
# A motor shakes the sensor by up to this, in m/s² and rad/s.
_VIBRATION_HZ, _ACC_VIBRATION, _GYRO_VIBRATION = (12, 50), 10.0, 0.3
_GAIN_AT_FIXED_PACE = 0.3
_DOUBLE_SPEED_PACE = 1.7, 2.6
_SLOWEST_SENSOR_TICKS = 4
# Of the mistakes, the share that affects one IMU and not all.
_ONE_IMU_SHARE = 0.7
# Slow or impaired gait, played faster or spoilt, can look like someone else's sound gait. So mistakes that
# show only in movement are made only in gait that turns the leg more than this share of all gait does.
_BRISK_QUANTILE = 0.45
_STRETCHES_AT_ONCE = 1024
_RATE_NAMES = ("velocity", "speed", "rate")


class AugmentationRanges(NamedTuple):
    """The first seven are standard deviations, of the logarithm for a factor. The rest are probabilities."""

    tilt_degrees: float  # about each level axis
    yaw_degrees: float
    pace: float  # a bound, not a deviation
    gain: float
    acceleration_gain: float  # of the accelerations about their mean
    offset: float  # of a channel that is no IMU's, in its own deviations
    path_bias: float  # in m/s², of the accelerations that the swing's path is computed from
    slow_sensor: float
    levelled: float  # as by `calibrate`
    flipped: float  # to the other leg
    setup_errors: float
    vibration: float
    path_only: float  # the network sees only the swing's path, so that it learns to rely on that


class Augmentations(NamedTuple):
    """One per stream. A sample becomes `sample @ mixing + offset`.

    The gains in `mixing` imitate other wearers, and break the physics. So the swing's path has its own pair.
    """

    mixing: NDArray[np.float32]
    offset: NDArray[np.float32]
    path_mixing: NDArray[np.float32]
    path_offset: NDArray[np.float32]
    vibration: NDArray[np.complex64]  # each channel's amplitude and phase
    vibration_hz: _Numbers
    pace: _Numbers
    ticks_per_sample: _Numbers
    error: NDArray[np.intp]


class Augmenter:
    """Draws a random augmentation for each stream that jumps."""

    def __init__(
        self,
        training_set: TrainingSet,
        scale: NDArray[np.float32],
        ranges: AugmentationRanges,
        random: np.random.Generator,
    ) -> None:
        self._training_set, self._ranges, self._random = training_set, ranges, random
        channels = training_set.channels
        self._imus = list(find_imus(channels).values())
        self._others = outside_imus(channels)
        self._is_gyro = np.isin(range(len(channels)), gyro_positions(channels))
        self._own_rates = [index for index in self._others if channels[index].endswith(_RATE_NAMES)]
        self._offsets = np.where([index in self._own_rates for index in self._others], 0, scale[self._others])
        self._flip = np.array(mirror_signs(channels) if is_one_sided(channels) else [1] * len(channels))
        self._levellings = _levellings(training_set)
        self._is_still = training_set.are(STILL_MODES)
        self._brisk_turning = _brisk_turning(training_set)
        # A slow walk, played faster, would no longer be one.
        if training_set.are(WALKING_SPEEDS).any():
            self._ranges = ranges._replace(pace=0, gain=_GAIN_AT_FIXED_PACE * ranges.gain)

    def draw(self, at: _Ticks, stops: _Ticks) -> Augmentations:
        """For streams that will play the ticks `at`, whose runs end at `stops`."""
        training_set, ranges, random, count = self._training_set, self._ranges, self._random, len(at)
        mean = (ahead := training_set.look_ahead(at, stops)).mean(axis=1)
        shares = np.array(list(ERROR_WEIGHTS.values())) / sum(ERROR_WEIGHTS.values())
        error = random.choice(list(ERROR_WEIGHTS), count, p=shares) * self._share(ranges.setup_errors, count)
        is_calm = self._is_still[training_set.targets[at]] | (
            training_set.turning(ahead) < self._brisk_turning
        )
        error[needs_movement(error) & is_calm] = SetupError.NONE
        is_hurried = error == SetupError.DOUBLE_SPEED
        pace = np.exp(random.uniform(-ranges.pace, ranges.pace, count))
        pace = np.where(is_hurried, random.uniform(*_DOUBLE_SPEED_PACE, count), pace)

        mixing = np.tile(np.eye(len(training_set.channels)), (count, 1, 1))
        levelled = self._share(ranges.levelled, count)
        legs = training_set.leg_of_clip[training_set.samples.part_of(at[levelled])]
        mixing[levelled] = self._levellings[legs]
        mixing[self._share(ranges.flipped, count)] *= self._flip
        factors, offset = np.ones_like(mean), np.zeros_like(mean)
        for imu in self._imus:
            self._tilt(imu, mixing)
            gain = np.exp(random.normal(0, ranges.acceleration_gain, (count, len(imu.acc))))
            factors[:, imu.acc] = gain = gain * np.where(is_hurried, pace, 1)[:, None]
            gravity = (mean[:, None] @ mixing)[:, 0, imu.acc]
            offset[:, imu.acc] = (1 - gain) * gravity + random.normal(0, _ACC_BIAS, gain.shape)
            factors[:, imu.gyro] = pace[:, None] * np.exp(random.normal(0, ranges.gain, (count, 1)))
            offset[:, imu.gyro] = random.normal(0, _GYRO_BIAS, (count, len(imu.gyro)))
        shape = count, len(self._others)
        factors[:, self._others] = np.exp(random.normal(0, ranges.gain, shape))
        offset[:, self._others] = (1 - factors[:, self._others]) * mean[:, self._others]
        offset[:, self._others] += random.normal(0, ranges.offset, shape) * self._offsets
        factors[:, self._own_rates] *= pace[:, None]
        path_mixing, path_offset = (
            mixing * random.normal(1, _PATH_GAIN, mean.shape)[:, None],
            random.normal(0, 1, mean.shape),
        )
        path_offset *= np.where(self._is_gyro, _GYRO_BIAS, ranges.path_bias)
        mixing *= factors[:, None]
        for stream in np.flatnonzero(error * ~is_hurried):
            if not self._spoil(error[stream], mixing[stream], offset[stream], mean[stream]):
                error[stream] = SetupError.NONE
        is_spoilt = error != SetupError.NONE
        path_mixing[is_spoilt], path_offset[is_spoilt] = mixing[is_spoilt], offset[is_spoilt]
        slowness = random.uniform(1, _SLOWEST_SENSOR_TICKS, count)
        ticks_per_sample = np.where(self._share(ranges.slow_sensor, count), slowness, 1)
        return Augmentations(
            mixing.astype(np.float32), offset, path_mixing.astype(np.float32), path_offset.astype(np.float32),
            self._vibration(count), random.uniform(*_VIBRATION_HZ, count), pace, ticks_per_sample, error,
        )  # fmt: skip

    def _vibration(self, count: int) -> NDArray[np.complex64]:
        random, shape = self._random, (count, len(self._is_gyro))
        sizes = np.where(self._is_gyro, _GYRO_VIBRATION, _ACC_VIBRATION) * random.random(shape)
        sizes[:, self._others] = 0
        sizes *= (random.random(count) * self._share(self._ranges.vibration, count))[:, None]
        return np.asarray(sizes * np.exp(2j * np.pi * random.random(shape)), np.complex64)

    def _axes(self, imu: Imu) -> list[int]:
        """The axes that an IMU has, from 0 for acc_x to 5 for gyro_z."""
        channels = self._training_set.channels
        return ["xyz".index(channels[index][-1]) + 3 * (index in imu.gyro) for index in imu.acc + imu.gyro]

    def _tilt(self, imu: Imu, mixing: _Numbers) -> None:
        """Turns the IMU's part of each stream's `mixing` a little."""
        degrees = self._ranges.tilt_degrees, self._ranges.tilt_degrees, self._ranges.yaw_degrees
        turns = np.zeros((len(mixing), 6, 6))
        turns[:, :3, :3] = turns[:, 3:, 3:] = rotations_about(
            self._random.normal(0, np.radians(degrees), (len(mixing), 3))
        )
        columns, axes = imu.acc + imu.gyro, self._axes(imu)
        mixing[:, :, columns] = mixing[:, :, columns] @ turns[:, axes][:, :, axes]

    def _spoil(
        self, error: int, mixing: _Numbers, offset: NDArray[np.float32], mean: NDArray[np.float32]
    ) -> bool:
        """Applies a mistake to one IMU of a stream, or to all. Returns whether it shows."""
        imus, shows = self._imus, False
        if imus and self._random.random() < _ONE_IMU_SHARE:
            imus = [imus[self._random.integers(len(imus))]]
        for imu in imus:
            columns, axes, gravity = imu.acc + imu.gyro, self._axes(imu), np.zeros(3)
            gravity[axes[: len(imu.acc)]] = mean[imu.acc]
            if (matrix := error_matrix(error, axes, gravity, self._random)) is not None:
                mixing[:, columns], offset[columns] = mixing[:, columns] @ matrix, offset[columns] @ matrix
                shows = True
        return shows

    def _share(self, share: float, count: int) -> NDArray[np.bool_]:
        chosen: NDArray[np.bool_] = self._random.random(count) < share
        return chosen


def _brisk_turning(training_set: TrainingSet) -> float:
    """The `turning` above which gait is brisk, judged from every 200th tick that is not still."""
    starts, stops = training_set.labelled_stretches()
    moves = ~training_set.are(STILL_MODES)[training_set.targets[starts]]
    if not len(moving := TickRanges(starts[moves], stops[moves])):
        return math.inf
    ticks = moving[np.arange(0, len(moving), 200)]
    turning = [
        training_set.turning(training_set.look_ahead(at, training_set.stops[training_set.run_of(at)]))
        for at in np.array_split(ticks, math.ceil(len(ticks) / _STRETCHES_AT_ONCE))
    ]
    return float(np.quantile(np.concatenate(turning), _BRISK_QUANTILE))


def _levellings(training_set: TrainingSet) -> _Numbers:
    """Per leg: the mixing after which each IMU's z points up while that wearer stands."""
    mixings = np.tile(np.eye(len(training_set.channels)), (training_set.leg_of_clip.max() + 1, 1, 1))
    is_standing = training_set.are(["STAND"])
    for leg in range(len(mixings)):
        clips = itertools.compress(training_set.clips, training_set.leg_of_clip == leg)
        standing = np.concatenate(
            [clip.samples[is_standing[clip.targets] & (clip.history > 0)] for clip in clips]
        )
        if not len(standing):
            continue
        mean = np.median(standing, axis=0)
        for imu in whole_imus(training_set.channels).values():
            x, y, z = mean[imu.acc].tolist()
            about = np.array([[y, -x, 0]]) * math.atan2(math.hypot(x, y), z) / max(math.hypot(x, y), 1e-9)
            for part in imu:
                mixings[leg][np.ix_(part, part)] = rotations_about(about)[0].T
    return mixings
