"""The three features of a step in Shin et al. 2021, computed causally.

The paper detrends and smooths whole recordings. Here a running mean is taken from the angle between the hips,
and a foot's pitch comes from low-passed gravity. Level ground is the median pitch of the remembered stances,
so a ramp counts as level once it has over half of them.
"""

import math
import statistics
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.networks.published.angles import FootPitch, SegmentAngles
from locomode_device.recognition.networks.published.ring_buffer import RingBuffer
from locomode_device.recognition.networks.published.step_detector import LONGEST_STEP, StepDetector
from locomode_shared.timing import TICK_S

THIGHS, FEET = ("right_thigh", "left_thigh"), ("right_foot", "left_foot")
# A walk may begin on a ramp, so level is known only after some stances. Standing supplies them at once.
REMEMBERED_STANCES, ENOUGH_STANCES = 200, 10
# Less than this above level is the wobble of a flat foot.
TOES_UP = math.radians(2)


class PublishedSteps:
    """Detects steps from both thighs, and computes three features for each.

    1. The peak difference between the thigh angles, in radians.
    2. The time integral of both feet's toes-up pitch, in radian seconds.
    3. The stance foot's pitch when the feet are parallel, minus its median over recent steps, in radians.

    A foot's sensor may be mounted at any angle, so its median pitch in stance is taken as level ground.
    """

    feature_count = 3

    def __init__(self, channels: Sequence[str]) -> None:
        self.detector = StepDetector(legs=2)
        self._thighs = SegmentAngles(channels, THIGHS)
        self._feet = [FootPitch(channels, place) for place in FEET]
        self._ring = RingBuffer(LONGEST_STEP, 3)
        # Per foot: its pitch in mid-stance, and when the feet were parallel, with its heel already rising.
        self._stance_pitches: list[deque[float]] = [deque(maxlen=REMEMBERED_STANCES) for _ in FEET]
        self._parallel_pitches: list[deque[float]] = [deque(maxlen=REMEMBERED_STANCES) for _ in FEET]

    def reset(self) -> None:
        self.detector.reset()
        self._thighs.reset()
        for foot in self._feet:
            foot.reset()
        for pitches in (*self._stance_pitches, *self._parallel_pitches):
            pitches.clear()

    @property
    def case(self) -> int:
        """Which of two sets of layers classifies the last step: 1 once level ground is known."""
        return int(len(self._stance_pitches[0]) >= ENOUGH_STANCES)

    def update(self, sample: Sequence[float]) -> NDArray[np.float64] | None:
        """The features of the step that ends now, if one does."""
        right, left = self._thighs.update(sample)
        pitches = self._feet[0].update(sample), self._feet[1].update(sample)
        self._ring.push((right - left, *pitches))
        if length := self.detector.update(right - left):
            step = self._ring.window.reshape(-1, 3)[-length:].T.astype(np.float64)
            return self._features(step[0] - self.detector.trend, step[1:])
        if self.detector.is_still and not self.case:
            for known, pitch in zip(
                (*self._stance_pitches, *self._parallel_pitches), 2 * pitches, strict=True
            ):
                known.append(pitch)
        return None

    def _features(self, swing: NDArray[np.float64], feet: NDArray[np.float64]) -> NDArray[np.float64]:
        """`swing` has the shape (ticks,), and `feet` holds both pitches as (2, ticks)."""
        standing = self.detector.side
        stance_pitches, parallel_pitches = self._stance_pitches[standing], self._parallel_pitches[standing]
        stance_pitches.append(float(feet[standing, : len(swing) // 4].mean()))
        levelled = feet - [[statistics.median(known or stance_pitches)] for known in self._stance_pitches]
        # The swinging foot turns up past the other, or else comes closest to it, well before it lands.
        gap = (levelled[1 - standing] - levelled[standing])[: len(swing) * 2 // 3]
        parallel_pitches.append(float(feet[standing, np.minimum(gap, 0).argmax()]))
        toes_up = np.maximum(levelled - TOES_UP, 0).sum() * TICK_S
        return np.array(
            [np.abs(swing).max(), toes_up, parallel_pitches[-1] - statistics.median(parallel_pitches)]
        )
