"""The features of a step for `gmm-plus`, from whichever leg sensors there are. See docs/kinds.md."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.networks.published.angles import SegmentAngles, places_with_angle
from locomode_device.recognition.networks.published.ring_buffer import RingBuffer
from locomode_device.recognition.networks.published.step_detector import LONGEST_STEP, StepDetector

PARTS = 4
_BEST_FIRST = ("thigh_angle", "hip_angle", "shank_angle", "knee_angle", "foot_angle", "ankle_angle")


def column_names(channels: Sequence[str]) -> list[str]:
    """The channels, and then the angle of each IMU."""
    return [*channels, *(f"{place}_angle" for place in places_with_angle(channels))]


def step_angle_columns(channels: Sequence[str]) -> list[int]:
    """The positions in `column_names` of the angles in which steps are detected.

    They are the same angle of both legs if possible, else one angle of one leg, else none.
    """
    names = column_names(channels)
    found = [
        [names.index(name) for side in ("right", "left") if (name := f"{side}_{angle}") in names]
        for angle in _BEST_FIRST
    ]
    return max(found, key=len)


class LimbSteps:
    """Detects steps in a stream of samples, and computes a feature vector for each."""

    def __init__(self, channels: Sequence[str]) -> None:
        self._first, *self._other = step_angle_columns(channels)
        self.detector = StepDetector(legs=1 + len(self._other))
        self._angles = SegmentAngles(channels, places_with_angle(channels))
        self._width = len(names := column_names(channels))
        self.feature_count = (PARTS + 3) * self._width + 1
        self._ring = RingBuffer(LONGEST_STEP, self._width)
        self._postures = [index for index, name in enumerate(names) if name.endswith("_angle")]

    def reset(self) -> None:
        self.detector.reset()
        self._angles.reset()

    @property
    def case(self) -> int:
        """Which of two sets of layers classifies the last step. Each leg has its own, as legs may differ."""
        return self.detector.side

    def posture(self) -> NDArray[np.float64]:
        """The newest angles."""
        return self._ring.window[-self._width :][self._postures].astype(np.float64)

    def update(self, sample: Sequence[float]) -> NDArray[np.float64] | None:
        """Takes one sample. Returns the features, of shape (feature_count,), if a step ends now.

        They are each column's mean in each of `PARTS` parts of the step, then each column's maximum, minimum
        and standard deviation, and last the step's length in ticks.
        """
        self._ring.push(row := [*sample, *self._angles.update(sample)])
        swing = row[self._first] - row[self._other[0]] if self._other else row[self._first]
        if not (length := self.detector.update(swing)):
            return None
        step = self._ring.window.reshape(-1, self._width)[-length:].astype(np.float64)
        edges = np.arange(PARTS + 1) * length // PARTS
        means = np.add.reduceat(step, edges[:-1]) / np.diff(edges)[:, None]
        return np.concatenate(
            [means, step.max(axis=0), step.min(axis=0), step.std(axis=0), length], axis=None
        )
