"""What the three filters have in common."""

from locomode_device.recognition.common.stage import Outage, Record, Sensors, Stage
from locomode_shared.models.model_file import Model
from locomode_shared.modes import Status

_OVERFLOW = Outage(Status.SENSOR_FAULT, "the samples are too large for this model")


class ModeFilter(Stage):
    """Turns the network's probabilities into the record's mode, confidence and status."""

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        self._modes = tuple(model.modes)

    def _decline(self, record: Record) -> None:
        """For a tick on which the network has no answer. The filter starts afresh, and so does any rest."""
        self.interrupt(record)
        record.quiet_ticks = 0
        if record.status is not Status.STARTING:
            record.withhold_mode(Status.UNFAMILIAR)

    def _fail(self, record: Record) -> None:
        """For probabilities that are not numbers."""
        self.interrupt(record)
        record.outage = _OVERFLOW
