"""Data augmentation: varies the pace and the sensor mounting of training windows, as between wearers."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from locomode_host.training.common.dataset import Dataset
from locomode_shared.channels import find_imus
from locomode_shared.modes import WALKING_SPEEDS

# The spread of the tilt about each axis, and of the logarithms of pace and of gyroscope gain.
TILT_RAD = math.radians(15) / math.sqrt(3)
PACE_SPREAD = 0.15
GAIN_SPREAD = 0.1
# 0 draws modes as often as they occur, 1 draws all equally often.
BALANCE = 0.5


class WindowSampler:
    """Draws random batches of augmented windows. `lags` are in ticks before a window's last tick."""

    def __init__(self, dataset: Dataset, lags: Sequence[int], random: np.random.Generator) -> None:
        self._dataset, self._lags, self._random = dataset, np.array(lags), random
        self._imus = list(find_imus(dataset.channels).values())
        self._by_mode = np.argsort(dataset.targets, kind="stable")
        self._counts = np.bincount(dataset.targets)
        self._starts = np.cumsum(self._counts) - self._counts
        # A slow walk, played faster, would no longer be one.
        self._may_change_pace = np.array([mode not in WALKING_SPEEDS for mode in dataset.modes])
        shares = self._counts ** (1 - BALANCE)
        self._shares = shares / shares.sum()

    def draw(self, size: int) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
        """Returns windows with the shape (size, lags, channels), and the index of each one's mode."""
        dataset, random = self._dataset, self._random
        targets = random.choice(len(self._shares), size, p=self._shares)
        ends = dataset.ends[self._by_mode[self._starts[targets] + random.integers(self._counts[targets])]]
        pace = np.exp(random.uniform(-PACE_SPREAD, PACE_SPREAD, size) * self._may_change_pace[targets])
        pace = np.minimum(pace, (dataset.history[ends] - 1) / self._lags.max())
        ticks = ends[:, None] - np.rint(pace[:, None] * self._lags).astype(np.intp)
        return dataset.samples.take(ticks, axis=0) @ self._mountings(pace), targets

    def _mountings(self, pace: NDArray[np.float64]) -> NDArray[np.float32]:
        """One (channels, channels) matrix per window, which rotates each IMU and scales its gyroscope."""
        size, random = len(pace), self._random
        mixing = np.tile(np.eye(len(self._dataset.channels), dtype=np.float32), (size, 1, 1))
        for acc, gyro in self._imus:
            rotations = Rotation.from_rotvec(random.normal(0, TILT_RAD, (size, 3))).as_matrix()
            for axes in (acc, gyro):
                if len(axes) == 3:
                    mixing[:, np.array(axes)[:, None], axes] = rotations
            mixing[:, :, gyro] *= (pace * np.exp(random.normal(0, GAIN_SPREAD, size)))[:, None, None]
        return mixing
