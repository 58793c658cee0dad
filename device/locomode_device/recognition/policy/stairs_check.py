"""Overrules stairs for a wearer whose strides neither rise nor fall. See docs/outputs.md.

A network may take an unusual gait for stairs, stride after stride. The strides show that it is wrong.
"""

import dataclasses
import math

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_device.recognition.networks.gait import GAIT
from locomode_device.recognition.strides.stage import StridesStage
from locomode_shared.models.model_file import Model, require
from locomode_shared.modes import STAIR_MODES


@dataclasses.dataclass(frozen=True, slots=True)
class StairsCheckParameters(Parameters):
    # Estimate: a level stride rises by less than a low stair does, or by less than this share of its length.
    level_below_m: float = 0.1
    level_below_share: float = 0.2
    # Cross-validation: the landing between two flights may give two such strides, and stairs follow them.
    # A wearer with one wrong stride in five is still overruled in time, since a wrong one weighs more.
    wrong_weight: int = 10
    overrule_from: int = 25
    highest_score: int = 60


class StairsCheck(Stage):
    """A level stride adds to a score if stairs were reported in its swing, and else takes 1 away.

    While the score is high, LW replaces that mode. A stride that rises, falls or is not trusted clears it.
    """

    name, defaults = "stairs_check", StairsCheckParameters()
    parameters: StairsCheckParameters

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        require(self.suits(model), "the check of stairs needs gait, strides and the mode LW")

    @staticmethod
    def suits(model: Model) -> bool:
        return GAIT in model.stages and StridesStage.is_implied(model) and "LW" in model.modes

    def interrupt(self, record: Record) -> None:
        self._claimed = self._doubted = ""  # the stairs of this stride's swing, and of the last wrong one
        self._score, self._last_age_s = 0, math.inf

    def update(self, record: Record) -> None:
        if record.stride_rise_m is None or record.stride_length_m is None:
            self._score, self._last_age_s = 0, math.inf
        else:
            if record.stride_age_s < self._last_age_s:
                self._judge(record.stride_rise_m, record.stride_length_m)
            self._last_age_s = record.stride_age_s
        if record.mode in STAIR_MODES:
            if record.contact is False:
                self._claimed = record.mode
            if self._score >= self.parameters.overrule_from and record.mode == self._doubted:
                record.mode, record.confidence = "LW", 0.5

    def _judge(self, rise_m: float, length_m: float) -> None:
        limits = self.parameters
        if abs(rise_m) > max(limits.level_below_m, limits.level_below_share * length_m):
            self._score = 0
        elif self._claimed:
            self._score = min(self._score + limits.wrong_weight, limits.highest_score)
            self._doubted = self._claimed
        else:
            self._score = max(self._score - 1, 0)
        self._claimed = ""
