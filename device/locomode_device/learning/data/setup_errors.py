"""Made-up mistakes in an IMU's set-up, which a network learns to call unfamiliar.

The set-up rules catch gross mistakes after some seconds of gait. The network learns to decline sooner, and to
decline the milder ones too. Each mistake is a matrix: the IMU's six axes become `axes @ matrix`.
"""

import enum
import math

import numpy as np
from numpy.typing import NDArray

from locomode_shared.axes import rotations_about
from locomode_shared.channels import GRAVITY

_Numbers = NDArray[np.float64]


class SetupError(enum.IntEnum):
    NONE = 0
    UPSIDE_DOWN = enum.auto()
    IN_G = enum.auto()
    IN_DEGREES = enum.auto()
    # From here on, they show only while the wearer moves.
    DOUBLE_SPEED = enum.auto()
    MIXED_AXES = enum.auto()
    GYRO_GAIN = enum.auto()


ERROR_WEIGHTS = {
    SetupError.UPSIDE_DOWN: 2,
    SetupError.IN_G: 1,
    SetupError.IN_DEGREES: 1,
    SetupError.DOUBLE_SPEED: 2,
    SetupError.MIXED_AXES: 1,
    SetupError.GYRO_GAIN: 1,
}
GYRO_GAINS = 2.6, 5


def needs_movement(errors: NDArray[np.intp]) -> NDArray[np.bool_]:
    return errors >= SetupError.DOUBLE_SPEED


def error_matrix(
    error: int, axes: list[int], gravity: _Numbers, random: np.random.Generator
) -> _Numbers | None:
    """Returns None if the mistake would not show in this IMU.

    `axes` are those that it has, from 0 for acc_x to 5 for gyro_z. `gravity` is its mean acceleration.
    """
    acc, gyro, is_whole = np.eye(3), np.eye(3), len(axes) == 6
    acc_axes = sum(axis < 3 for axis in axes)
    if error == SetupError.UPSIDE_DOWN and 2 in axes:
        about = _level_axis(random) if acc_axes == 3 else np.eye(3)[random.integers(2)]
        # Turned about gravity itself, as a sitting thigh may be, it would feel no different.
        if 2 * (about @ gravity) ** 2 >= gravity @ gravity:
            return None
        acc = gyro = rotations_about(math.pi * about[None])[0]
    elif error == SetupError.IN_G and acc_axes > 1:
        acc /= GRAVITY
    elif error == SetupError.IN_DEGREES and len(axes) > acc_axes:
        gyro *= math.degrees(1)
    elif error == SetupError.MIXED_AXES and is_whole:
        # The two axes that say most about gait are swapped with others, or reversed.
        if random.random() < 0.5:
            acc = np.eye(3)[[1, 0, 2]] * random.choice([-1, 1], 3) ** [1, 1, 0]
        else:
            gyro = np.eye(3)[[[0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1]][random.integers(4)]]
            gyro *= random.choice([-1, 1], 3)
    elif error == SetupError.GYRO_GAIN and acc_axes > 1 and len(axes) > acc_axes:
        gyro *= math.exp(random.uniform(*np.log(GYRO_GAINS)) * random.choice([-1, 1]))
    else:
        return None
    matrix = np.zeros((6, 6))
    matrix[:3, :3], matrix[3:, 3:] = acc, gyro
    return matrix[np.ix_(axes, axes)]


def _level_axis(random: np.random.Generator) -> _Numbers:
    heading = random.uniform(0, 2 * math.pi)
    return np.array([math.cos(heading), math.sin(heading), 0])
