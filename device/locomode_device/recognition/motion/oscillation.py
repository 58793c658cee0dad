"""Tells a second of steps from one in which the leg only vibrates, trembles or swings to and fro.

Steps repeat less than three times a second. They also have strong harmonics, since stance and swing differ.
An oscillation is faster than that, or is close to a sine wave. Both tests compare a signal with low-passed
copies of itself, summed over the three axes. So neither depends on a sensor's orientation, gain or unit, and
a sensor that is set up wrongly still shows its steps.
"""

from locomode_device.recognition.motion.moments import (
    ACC_MEAN,
    ACC_ONCE,
    ACC_TWICE,
    GYRO_MEAN,
    GYRO_ONCE,
    GYRO_TWICE,
    VECTOR_COLUMNS,
    VECTORS,
    Moments,
)
from locomode_device.recognition.motion.parameters import MotionParameters

# Keeps a signal that does not vary at all from being judged by its rounding errors.
LEAST_VARIANCE = 1e-10

Covariances = list[list[float]]


def _vector_covariances(moments: Moments) -> Covariances:
    """For each pair of vectors, the sum of the covariances of their x, their y and their z."""
    means = moments[0, VECTOR_COLUMNS]
    by_column = moments[VECTOR_COLUMNS, VECTOR_COLUMNS] - means[:, None] * means
    covariances: Covariances = by_column.reshape(VECTORS, 3, VECTORS, 3).trace(0, 1, 3).tolist()
    return covariances


def has_steps(moments: Moments, turns: bool, shakes: bool, limits: MotionParameters) -> bool:
    """`turns` and `shakes` say whether the gyroscope and the accelerometer move enough to be asked.

    Either can show the steps, since the other may be the faulty one.
    """
    covariances = _vector_covariances(moments)
    if _is_sine(covariances, GYRO_MEAN, GYRO_ONCE, GYRO_TWICE, limits):
        return False
    if turns and _is_slow(covariances, GYRO_ONCE, GYRO_TWICE, limits):
        return True
    return (
        shakes
        and _is_slow(covariances, ACC_ONCE, ACC_TWICE, limits)
        and not _is_sine(covariances, ACC_MEAN, ACC_ONCE, ACC_TWICE, limits)
    )


def _is_slow(covariances: Covariances, once: int, twice: int, limits: MotionParameters) -> bool:
    """Whether the low-pass filter keeps as much of the signal as it does of steps."""
    return covariances[twice][twice] > limits.min_slow_share**2 * covariances[once][once]


def _is_sine(covariances: Covariances, signal: int, once: int, twice: int, limits: MotionParameters) -> bool:
    """A filter only scales and delays a sine wave, so the wave is a weighted sum of two filtered copies.

    That holds at any frequency, also an aliased one. What a least-squares fit leaves over is distortion.
    """
    of_signal, of_once = covariances[signal], covariances[once]
    once_variance = of_once[once] + LEAST_VARIANCE
    # First `once` is fitted, and then the part of `twice` that `once` does not explain.
    slope = of_once[twice] / once_variance
    rest_variance = max(covariances[twice][twice] - slope * of_once[twice], LEAST_VARIANCE)
    with_rest = of_signal[twice] - slope * of_signal[once]
    explained = of_signal[once] ** 2 / once_variance + with_rest**2 / rest_variance
    return of_signal[signal] - explained + LEAST_VARIANCE < limits.min_distortion**2 * of_signal[signal]
