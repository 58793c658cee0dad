"""Withdraws the gait where the reported mode contradicts it."""

import dataclasses

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Record, Stage
from locomode_device.recognition.networks.gait import GAIT
from locomode_shared.models.model_file import Model


@dataclasses.dataclass(frozen=True, slots=True)
class GaitGateParameters(Parameters):
    # Estimate: about one stance. While the mode is STAND, gait is given during a swing, and this long after.
    last_stance_ticks: int = 70


class GaitGate(Stage):
    name, defaults = "gait_gate", GaitGateParameters()

    @classmethod
    def is_implied(cls, model: Model) -> bool:
        return GAIT in model.stages

    def update(self, record: Record) -> None:
        if record.mode == "SIT" or (
            record.mode == "STAND"
            and record.contact
            and record.ticks_since_contact_changed > self.parameters.last_stance_ticks
        ):
            record.phase = record.contact = None
