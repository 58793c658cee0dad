"""No walking mode and no gait without a step. See docs/outputs.md.

A tremor, a bouncing heel and a motor all shake a leg quickly, but turn it very little. So a step is any turn
of the leg, forward or back, that is large enough after a low-pass filter:

    rate   = low-pass of the angular rate about the left-right axis
    angle += |rate| - still_rate, times the tick; it is 0 again when |rate| falls under still_rate
"""

import dataclasses

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_device.recognition.networks.gait import GAIT, pitch_rate_position
from locomode_shared.models.model_file import Model, require
from locomode_shared.modes import WALKING_MODES, Status
from locomode_shared.timing import TICK_S


@dataclasses.dataclass(frozen=True, slots=True)
class StepGateParameters(Parameters):
    # Estimate: the newest sample's weight. The filter passes under half of a tremor of 5 Hz.
    rate_weight: float = 0.12
    # Estimate, in rad/s and rad: a tremor of 4° at 3 Hz stays under these. Steps of 0.3 of their size do not.
    still_rate: float = 0.2
    step_angle: float = 0.05
    # Cross-validation: a leg also turns in stance, so only a wearer who has stopped goes this long without.
    step_lasts_ticks: int = 100


class StepGate(Stage):
    """Without a step, a walking mode becomes STAND if the wearer was on their feet, and else no mode."""

    name, defaults = "step_gate", StepGateParameters()
    parameters: StepGateParameters

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        require(GAIT in model.stages, "the step gate needs gait")
        self._pitch_rate, self._knows_standing = pitch_rate_position(model), "STAND" in model.modes

    def interrupt(self, record: Record) -> None:
        self._rate = self._angle = 0.0
        self._ticks_left, self._is_on_feet = 0, False

    def update(self, record: Record) -> None:
        limits = self.parameters
        self._rate = rate = self._rate + limits.rate_weight * (record.sample[self._pitch_rate] - self._rate)
        excess = abs(rate) - limits.still_rate
        self._angle = angle = self._angle + TICK_S * excess if excess > 0.0 else 0.0
        if angle > limits.step_angle:
            self._ticks_left = limits.step_lasts_ticks
        elif self._ticks_left:
            self._ticks_left -= 1
        else:
            record.phase = record.contact = None
            if record.mode in WALKING_MODES:
                if self._is_on_feet and self._knows_standing:
                    record.mode, record.confidence = "STAND", 0.5
                else:
                    record.withhold_mode(Status.UNFAMILIAR)
        self._is_on_feet = record.mode in WALKING_MODES or record.mode == "STAND"
