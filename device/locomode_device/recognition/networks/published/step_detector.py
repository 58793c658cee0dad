"""Finds steps in the swing of the legs: from one crossing of their angles to the next."""

import math

SHORTEST_STEP, LONGEST_STEP = 20, 150  # ticks
MIN_SWING = math.radians(4)
# The legs have stopped once the swing stays within STILL_WITHIN for STILL_TICKS. A walker also pauses
# briefly with the legs apart. So if they are more than APART, or only one leg is measured, or the trend
# is not yet known, the longer CAUTIOUS_STILL_TICKS applies.
STILL_WITHIN, APART = math.radians(2.5), math.radians(6)
STILL_TICKS, CAUTIOUS_STILL_TICKS = 35, 80
# In place of an offline detrending, the swing's running mean over so many ticks is taken off it.
# One leg's mean moves with the terrain, and must be followed closely.
TREND_TICKS = {1: 70, 2: 500}


class StepDetector:
    """Ends a step at each zero crossing of the detrended swing.

    The swing is the difference between two legs' angles, or one leg's angle, in radians. A crossing counts
    only after a peak of `MIN_SWING`, and at least `SHORTEST_STEP` ticks into the step.
    """

    def __init__(self, legs: int) -> None:
        self._trend_ticks, self._sees_both = TREND_TICKS[legs], legs == 2
        self.reset()

    def reset(self) -> None:
        self.trend = self._still_reference = self._peak = 0.0
        self._ticks = self._step_ticks = self._still_ticks = 0
        self._peak_is_positive = self._saw_beginning = self.is_still = False
        self.is_overdue = False  # the legs have moved for longer than any step takes
        self.side = 0  # of the last step: 1 if its swing was positive

    def update(self, swing: float) -> int:
        """The length in ticks of the step that ends now, or 0."""
        self._ticks += 1
        self._step_ticks += 1
        self.trend += (swing - self.trend) / min(self._ticks, self._trend_ticks)
        if abs(swing - self._still_reference) > STILL_WITHIN:
            self._still_reference, self._still_ticks = swing, 0
        else:
            self._still_ticks += 1
        swing -= self.trend
        together = self._sees_both and self._ticks > LONGEST_STEP and abs(swing) <= APART
        self.is_still = self._still_ticks >= (STILL_TICKS if together else CAUTIOUS_STILL_TICKS)
        self.is_overdue = self._step_ticks > LONGEST_STEP
        if self.is_still or self.is_overdue:
            self._step_ticks, self._peak, self._saw_beginning = 0, 0.0, self.is_still
        if abs(swing) > self._peak and (self._peak < MIN_SWING or (swing > 0) == self._peak_is_positive):
            self._peak, self._peak_is_positive = abs(swing), swing > 0
        if (
            self._peak < MIN_SWING
            or (swing > 0) == self._peak_is_positive
            or self._step_ticks < SHORTEST_STEP
        ):
            return 0
        length, self.side = self._step_ticks * self._saw_beginning, int(self._peak_is_positive)
        self._step_ticks, self._peak, self._saw_beginning = 0, 0.0, True
        return length
