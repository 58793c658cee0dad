"""Says on each tick whether the wearer is at rest, or stepping."""

from locomode_device.recognition.common.stage import Record, Stage
from locomode_device.recognition.motion.parameters import DEFAULT_MOTION, MotionParameters
from locomode_shared.channels import gyro_positions
from locomode_shared.models.model_file import Model
from locomode_shared.modes import STILL_MODES


class MotionStage(Stage):
    name, defaults = "motion", DEFAULT_MOTION
    parameters: MotionParameters

    @classmethod
    def is_implied(cls, model: Model) -> bool:
        return True

    def update(self, record: Record) -> None:
        if record.decides:
            limits, rate = self.parameters, record.angular_rate
            record.quiet_ticks = quiet_ticks = record.quiet_ticks + 1 if rate < limits.rest_below else 0
            record.is_at_rest = quiet_ticks > limits.rest_ticks
            record.is_stepping = is_stepping = rate > limits.step_above
            if is_stepping:
                record.has_stepped = True

    def interrupt(self, record: Record) -> None:
        record.quiet_ticks, record.has_stepped = 0, False


def is_surely_still(model: Model, limits: MotionParameters, mode: str, angular_rate: float) -> bool:
    if mode in STILL_MODES:
        return angular_rate < limits.surely_moving_above
    return angular_rate < limits.surely_still_below and bool(gyro_positions(model.channels))
