"""No `SIT` while a load cell says that the leg bears weight. See docs/outputs.md."""

import dataclasses

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_shared.models.model_file import Model, require


@dataclasses.dataclass(frozen=True, slots=True)
class LoadVetoParameters(Parameters):
    # Fitted: the leg bears weight while `sign` times the channel is above `loaded_above`.
    channel: str = ""
    sign: float = 1.0
    loaded_above: float = 0.0
    # Estimate: a load near the limit must not make the mode chatter.
    lasts_ticks: int = 20


class LoadVeto(Stage):
    name, defaults = "load_veto", LoadVetoParameters()
    parameters: LoadVetoParameters

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        require(self.parameters.channel in model.channels, "it does not read its load channel")
        self._position = model.channels.index(self.parameters.channel)
        require("STAND" in model.modes, "the veto on SIT needs the mode STAND")

    def interrupt(self, record: Record) -> None:
        self._ticks_left = 0

    def update(self, record: Record) -> None:
        limits = self.parameters
        if limits.sign * record.sample[self._position] > limits.loaded_above:
            self._ticks_left = limits.lasts_ticks
        elif self._ticks_left:
            self._ticks_left -= 1
        else:
            return
        if record.mode == "SIT":
            record.mode, record.confidence = "STAND", 0.5
