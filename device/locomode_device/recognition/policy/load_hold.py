"""Holds a change between walking modes while the leg bears weight. See docs/outputs.md."""

from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_device.recognition.networks.gait import GAIT
from locomode_shared.models.model_file import Model, require
from locomode_shared.modes import WALKING_MODES


class LoadHold(Stage):
    """Only a walking mode is replaced, so STAND, declining and faults come through at once."""

    name = "load_hold"

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        require(GAIT in model.stages, "holding the mode needs gait")

    def interrupt(self, record: Record) -> None:
        self._held = ""

    def update(self, record: Record) -> None:
        if (mode := record.mode) not in WALKING_MODES:
            self._held = ""
        elif not (self._held and record.contact):
            self._held = mode
        elif mode != self._held:
            record.mode, record.confidence = self._held, 0.5
