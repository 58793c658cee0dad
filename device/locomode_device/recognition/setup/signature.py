"""Tells from the shape of the strides which segment an IMU is on, and which way its axes point.

Only acc_x, acc_z and gyro_y are used. Their *features* are the correlations between the sagittal columns of
`motion/moments.py`, and three ratios of their sizes, so no feature depends on a sensor's gain. Each segment
has a few *signatures*, which are weights on the features that were fitted to real gait. For each segment and
each way of reversing the axes:

    score = the largest, over the segment's signatures, of signature @ (features with those axes reversed)

The difference between two scores is the logarithm of the odds between the two set-ups.
"""

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.motion.moments import (
    COLUMNS,
    SAGITTAL,
    SIGNS_IF_ACC_REVERSED,
    SIGNS_IF_GYRO_REVERSED,
    Moments,
)
from locomode_device.recognition.setup.signature_weights import Signatures

SEGMENTS = ("thigh", "shank", "foot")
AS_EXPECTED, BACK_TO_FRONT, GYRO_REVERSED, ACC_REVERSED = range(4)

_ACC, _GYRO = np.array(SIGNS_IF_ACC_REVERSED), np.array(SIGNS_IF_GYRO_REVERSED)
_FIRST, _SECOND = np.triu_indices(len(_ACC), 1)
# Upward over forward acceleration, angle over rate, and the rate's change over the rate.
_ABOVE, _BELOW = np.array([1, 3, 4]), np.array([0, 2, 2])
# The sign that each feature takes, in a row for each of the four ways above.
FEATURE_SIGNS = np.array(
    [[*(signs[_FIRST] * signs[_SECOND]), 1, 1, 1, 1] for signs in (_ACC * _ACC, _ACC * _GYRO, _GYRO, _ACC)]
)


def _feature_positions() -> NDArray[np.intp]:
    """Each feature is `a / sqrt(b * c)` of three moments. These are their flat positions, in three rows.

    That holds for a ratio of sizes too, with a = b, and for the constant 1, with the first moment throughout.
    """
    positions = np.arange(COLUMNS * COLUMNS).reshape(COLUMNS, COLUMNS)[SAGITTAL, SAGITTAL]
    squares = positions.diagonal()
    correlations = [positions[_FIRST, _SECOND], squares[_FIRST], squares[_SECOND]]
    return np.hstack([correlations, [squares[_ABOVE], squares[_ABOVE], squares[_BELOW]], [[0]] * 3])


_POSITIONS = _feature_positions()
_FLOORS = np.where(_POSITIONS % (COLUMNS + 1), 0, 1e-18)  # keeps the mean squares above zero
_RATIOS = slice(len(_FIRST), -1)


def features(moments: Moments) -> NDArray[np.float64]:
    """The correlations, the logarithms of the three ratios, and a constant 1 for a signature's bias."""
    picked = moments.take(_POSITIONS) + _FLOORS
    values: NDArray[np.float64] = picked[0] / np.sqrt(picked[1] * picked[2])
    values[_RATIOS] = np.log(values[_RATIOS])
    return values


class SignatureScorer:
    def __init__(self, signatures: Signatures) -> None:
        weights = np.array(signatures)[:, None] * FEATURE_SIGNS[:, None]
        # A row for each signature, segment and way, in that order.
        self._rows = weights.transpose(2, 0, 1, 3).reshape(-1, weights.shape[-1])

    def scores(self, moments: Moments) -> list[list[float]]:
        """A row for each of `SEGMENTS`, and a column for each way that the axes may point."""
        ways = len(FEATURE_SIGNS)
        by_signature = self._rows.dot(features(moments)).reshape(-1, len(SEGMENTS) * ways).tolist()
        best = list(map(max, *by_signature))
        return [best[start : start + ways] for start in range(0, len(best), ways)]
