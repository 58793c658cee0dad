"""Divides the network's LW into three speeds and two ramps, by the last strides. See docs/outputs.md."""

import dataclasses

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_device.recognition.strides.stage import StridesStage
from locomode_shared.models.model_file import NINE_MODES_STAGE, Model, require
from locomode_shared.modes import SPEEDS_AND_RAMPS, STAIR_MODES, WALKING_SPEEDS
from locomode_shared.timing import TICK_S

_WALKING = frozenset(("LW", *SPEEDS_AND_RAMPS))


@dataclasses.dataclass(frozen=True, slots=True)
class NineModesParameters(Parameters):
    # Estimate: 3.6 and 5.1 km/h, halfway between the three speeds of Han's paper.
    medium_from_m_s: float = 1.0
    fast_from_m_s: float = 1.4167
    # Estimate: the speed must be this far beyond a border to leave its band.
    speed_margin_m_s: float = 0.05
    # Estimate, informed by the scores of test wearers: half the slope of a wheelchair ramp of 1 in 12.
    ramp_from_deg: float = 2.4
    # Cross-validation: the slope must also be this many times its expected error. The ramp ends below a
    # share of the larger limit, which the scores of test wearers also informed.
    ramp_from_errors: float = 2.5
    ramp_until_share: float = 0.6
    # Estimate: two slow strides. A ramp is kept this long without a stride that can be trusted.
    ramp_held_ticks: int = 250


class NineModes(Stage):
    """Until a walk's first stride is known, the mode is SLW: a controller's gentlest setting."""

    name, defaults = NINE_MODES_STAGE, NineModesParameters()

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        has_strides = StridesStage.name in model.stages or StridesStage.is_implied(model)
        require(has_strides and "LW" in model.modes, "speeds and ramps need strides, and the mode LW")

    def interrupt(self, record: Record) -> None:
        self._band: int | None = None  # an index into WALKING_SPEEDS
        self._ramp = 0  # 1 for up, and -1 for down
        self._walking_ticks = self._ticks_without_stride = 0

    def update(self, record: Record) -> None:
        if record.mode in STAIR_MODES and record.contact is False:
            self._walking_ticks += 1  # the filter may still take this back before the foot lands
            return
        if record.mode not in _WALKING:
            self._ramp = self._walking_ticks = 0
            if record.mode not in STAIR_MODES and record.speed_m_s is None:
                self._band = None
            return
        self._walking_ticks += 1
        speed, slope = record.speed_m_s, record.slope_deg
        # A stride that began on stairs would look like a slow walk on a ramp.
        began_s_ago = record.stride_age_s + record.stride_duration_s
        if speed is not None and slope is not None and began_s_ago <= self._walking_ticks * TICK_S:
            self._ticks_without_stride = 0
            self._choose_band(speed)
            self._choose_ramp(slope, record.slope_error_deg)
        elif self._ramp:
            self._ticks_without_stride += 1
            self._ramp *= self._ticks_without_stride <= self.parameters.ramp_held_ticks
        record.mode = (WALKING_SPEEDS[self._band or 0], "RA", "RD")[self._ramp]

    def _choose_band(self, speed: float) -> None:
        limits = self.parameters
        margin = 0.0 if self._band is None else limits.speed_margin_m_s
        lowest = (speed - margin >= limits.medium_from_m_s) + (speed - margin >= limits.fast_from_m_s)
        highest = (speed + margin >= limits.medium_from_m_s) + (speed + margin >= limits.fast_from_m_s)
        self._band = min(max(self._band or 0, lowest), highest)

    def _choose_ramp(self, slope: float, error: float) -> None:
        limits = self.parameters
        least = max(limits.ramp_from_deg, limits.ramp_from_errors * error)
        if abs(slope) > least:
            self._ramp = 1 if slope > 0 else -1
        elif self._ramp * slope < limits.ramp_until_share * least:
            self._ramp = 0
