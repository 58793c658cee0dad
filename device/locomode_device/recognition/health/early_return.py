"""After a short outage, gives the mode back before the window is full, if it is the mode from before.

The networks start afresh, so the answer rests on new samples alone. So early, they are often wrong. But a
confident answer that agrees with the earlier mode is as reliable as one in steady running. The gait is not.
"""

import dataclasses

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_shared.models.kinds import DEFAULT_KIND
from locomode_shared.models.model_file import Model, require
from locomode_shared.modes import UNKNOWN, Status


@dataclasses.dataclass(frozen=True, slots=True)
class EarlyReturnParameters(Parameters):
    # Estimate: about a stride. After a longer outage, the earlier mode says too little.
    short_outage_ticks: int = 100
    # Cross-validation: how many new samples the answer needs.
    earliest_ticks: int = 50
    # Estimate: with this, early answers were as often right as steady ones on the training wearers.
    least_confidence: float = 0.8


class EarlyReturn(Stage):
    name, defaults = "early_return", EarlyReturnParameters()
    parameters: EarlyReturnParameters

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        require(model.kind == DEFAULT_KIND, "only a recurrent network can answer before its window is full")
        self._window = model.window
        self.reset()

    def reset(self) -> None:
        self._earlier_mode = UNKNOWN

    def interrupt(self, record: Record) -> None:
        record.unsettled_ticks += 1
        is_short = record.unsettled_ticks <= self.parameters.short_outage_ticks
        record.early_ticks = self.parameters.earliest_ticks * (is_short and self._earlier_mode != UNKNOWN)

    def update(self, record: Record) -> None:
        if record.warm_up_ticks == self._window:
            self._earlier_mode, record.unsettled_ticks = record.mode, 0
            return
        record.unsettled_ticks += 1
        record.phase = record.contact = None
        if record.mode != self._earlier_mode or record.confidence < self.parameters.least_confidence:
            record.decides = False
            record.withhold_mode(Status.STARTING)
