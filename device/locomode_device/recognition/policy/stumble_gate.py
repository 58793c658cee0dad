"""After a trip or a slip, stair descent may not begin, and there is no stride. See docs/outputs.md.

The quick steps of a recovery look much like a descent, and a knee yields in `SD`. But a stumble breaks the
rhythm: a swing or a stance ends far too soon.
"""

import dataclasses

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_device.recognition.networks.gait import GAIT
from locomode_shared.models.model_file import Model, require
from locomode_shared.modes import Status


@dataclasses.dataclass(frozen=True, slots=True)
class StumbleGateParameters(Parameters):
    # Cross-validation: a swing or a stance that is shorter than this was cut off.
    min_swing_ticks: int = 28
    min_stance_ticks: int = 35
    # Estimate: a shuffling walker's swings are always short. So it must also be under this share of the last.
    swing_share: float = 0.7
    # Cross-validation: how long the wearer takes to recover.
    recovery_ticks: int = 250


class StumbleGate(Stage):
    """A wearer who is already in SD keeps that mode."""

    name, defaults = "stumble_gate", StumbleGateParameters()
    parameters: StumbleGateParameters

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        require(GAIT in model.stages, "finding stumbles needs gait")
        self._knows_level = "LW" in model.modes

    def interrupt(self, record: Record) -> None:
        self._contact: bool | None = None
        self._ticks = self._last_swing_ticks = record.recovery_ticks = 0
        self._is_descending = False

    def update(self, record: Record) -> None:
        self._ticks += 1
        if record.contact is not self._contact:
            if record.contact is None or self._contact is None:
                self._last_swing_ticks = 0
            elif self._was_cut_off(has_landed=record.contact):
                record.recovery_ticks = self.parameters.recovery_ticks
            self._contact, self._ticks = record.contact, 0
        if record.recovery_ticks:
            record.recovery_ticks -= 1
            if record.mode == "SD" and not self._is_descending:
                # The stumble's SD may linger in the filter. Only a later swing may bring it out.
                record.recovery_ticks = record.recovery_ticks or int(record.contact is not False)
                if self._knows_level:
                    record.mode, record.confidence = "LW", 0.5
                else:
                    record.withhold_mode(Status.UNFAMILIAR)
        self._is_descending = record.mode == "SD"

    def _was_cut_off(self, has_landed: bool) -> bool:
        """Judges the swing or stance that has just ended. A walk must first have had a sound swing."""
        limits, ticks, last_swing = self.parameters, self._ticks, self._last_swing_ticks
        if not has_landed:
            return ticks < limits.min_stance_ticks and last_swing >= limits.min_swing_ticks
        self._last_swing_ticks = ticks
        return ticks < limits.min_swing_ticks and ticks < limits.swing_share * last_swing
