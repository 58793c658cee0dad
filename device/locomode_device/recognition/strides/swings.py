"""Finds the leg's landings, from its angular rate about the left-right axis. A forward swing is negative."""

from locomode_device.recognition.strides.parameters import StrideParameters
from locomode_device.recognition.strides.strapdown import STRIDE_STEP_S


class SwingDetector:
    """It also predicts the length of each stance. So mid-stance can be found without storing samples."""

    def __init__(self, parameters: StrideParameters) -> None:
        self._limits = parameters
        self.is_walking = self.is_swinging = False
        self.since_landing_s = self.expected_stance_s = 0.0
        self._last_rate = self._swing_s = self._swing_angle = self._needed_angle = self._last_stance_s = 0.0

    def has_landed(self, rate: float) -> bool:
        """Takes one step's angular rate."""
        limits, last_rate, self._last_rate = self._limits, self._last_rate, rate
        if self.is_walking:
            self.since_landing_s += STRIDE_STEP_S
            self.is_walking = self.since_landing_s < limits.longest_stride_s
        if rate < -limits.swing_rate or (self._swing_s and rate < 0.0):
            self._swing_s += STRIDE_STEP_S
            self._swing_angle -= rate * STRIDE_STEP_S
            self.is_swinging = self._swing_angle > (
                self._needed_angle if self.is_walking else limits.least_swing_angle
            )
            return False
        if has_landed := self.is_swinging:
            self._expect_stance()
            needed = max(limits.swing_share * self._swing_angle, limits.least_swing_angle)
            self._needed_angle = min(needed, limits.sure_swing_angle)
            self.is_walking, self.is_swinging = True, False
            self.since_landing_s = STRIDE_STEP_S * rate / (rate - last_rate)  # since the rate crossed zero
        self._swing_s = self._swing_angle = 0.0
        return has_landed

    def _expect_stance(self) -> None:
        limits = self._limits
        if self.is_walking:
            last_s = max(self.since_landing_s - self._swing_s, STRIDE_STEP_S)
            older_s, self._last_stance_s = self._last_stance_s or last_s, last_s
            mean_s = older_s + limits.last_stance_weight * (last_s - older_s)
            self.expected_stance_s = min(mean_s, limits.stance_growth * min(last_s, older_s))
        else:
            self._last_stance_s = 0.0
            self.expected_stance_s = min(
                limits.stance_per_swing * self._swing_s, limits.longest_first_stance_s
            )
