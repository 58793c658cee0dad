"""Overrules stairs for a wearer whose strides neither rise nor fall. See docs/models.md.

A network may take an unusual gait for stairs, stride after stride. The strides show that it is wrong.
"""

import dataclasses

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_device.recognition.gait import GAIT
from locomode_device.recognition.strides.stage import StridesStage
from locomode_shared.models.model_file import Model, require
from locomode_shared.modes import STAIR_MODES


@dataclasses.dataclass(frozen=True, slots=True)
class StairsCheckParameters(Parameters):
    # Estimate: under half the height of one stair.
    level_below_m: float = 0.07
    # Cross-validation: one such stride is common on the landing between two flights, and stairs follow it.
    wrong_strides: int = 2


class StairsCheck(Stage):
    """The mode is LW until a stride rises or falls, or the network no longer says stairs at a landing."""

    name, defaults = "stairs_check", StairsCheckParameters()
    parameters: StairsCheckParameters

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        require(self.suits(model), "the check of stairs needs gait, strides and the mode LW")

    @staticmethod
    def suits(model: Model) -> bool:
        return GAIT in model.stages and StridesStage.is_implied(model) and "LW" in model.modes

    def interrupt(self, record: Record) -> None:
        self._landed_as = self._overruled = ""
        self._wrong_strides, self._last_age_s = 0, 0.0

    def update(self, record: Record) -> None:
        if record.contact is False and record.decides:
            self._landed_as = record.mode
        if (rise_m := record.stride_rise_m) is None:
            self._wrong_strides, self._overruled, self._last_age_s = 0, "", 0.0
            return
        if not 0.0 < self._last_age_s <= record.stride_age_s:  # a new stride
            is_wrong = self._landed_as in STAIR_MODES and abs(rise_m) < self.parameters.level_below_m
            self._wrong_strides = self._wrong_strides + 1 if is_wrong else 0
            self._overruled = self._landed_as if self._wrong_strides >= self.parameters.wrong_strides else ""
        self._last_age_s = record.stride_age_s
        if record.mode == self._overruled:
            record.mode, record.confidence = "LW", 0.5
