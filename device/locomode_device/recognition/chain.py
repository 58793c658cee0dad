"""One tick's way from a sample to a result: a `Record` passes through the model's stages, in order."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, TypeVar

from locomode_device.recognition.common.stage import Outage, Record, Sensors, Stage
from locomode_device.recognition.health.early_return import EarlyReturn
from locomode_device.recognition.health.stage import HealthStage
from locomode_device.recognition.motion.stage import MotionStage
from locomode_device.recognition.networks.gait import GaitStage
from locomode_device.recognition.networks.stage import NetworkStage
from locomode_device.recognition.policy.bayes_filter import BayesFilter, BayesFilterParameters
from locomode_device.recognition.policy.gait_gate import GaitGate
from locomode_device.recognition.policy.hysteresis import Hysteresis, HysteresisParameters
from locomode_device.recognition.policy.likeliest import Likeliest
from locomode_device.recognition.policy.load_hold import LoadHold
from locomode_device.recognition.policy.load_veto import LoadVeto
from locomode_device.recognition.policy.mode_filter import ModeFilter
from locomode_device.recognition.policy.nine_modes import NineModes
from locomode_device.recognition.policy.posture_gate import PostureGate
from locomode_device.recognition.policy.stairs_check import StairsCheck
from locomode_device.recognition.policy.step_gate import StepGate
from locomode_device.recognition.policy.stumble_gate import StumbleGate
from locomode_device.recognition.setup.stage import SetupStage
from locomode_device.recognition.signals.channel_limits import ChannelLimits
from locomode_device.recognition.signals.first_gravity import FirstGravity
from locomode_device.recognition.signals.stuck_axis import StuckAxis
from locomode_device.recognition.strides.stage import StridesStage
from locomode_shared.errors import LocomodeError
from locomode_shared.models.model_file import Model, require
from locomode_shared.modes import Status
from locomode_shared.wire.result import NO_RESULT, Result, values_of

STAGES: tuple[type[Stage], ...] = (
    HealthStage,  # is the sample old, frozen or impossible?
    FirstGravity,  # does each IMU read gravity?
    StuckAxis,  # has one axis of an IMU stopped?
    ChannelLimits,  # has an encoder or a load cell stuck, jumped or railed?
    MotionStage,  # is the wearer at rest, or stepping?
    SetupStage,  # is an IMU worn, scaled or wired wrongly?
    NetworkStage,  # a probability for each mode
    GaitStage,  # phase and contact
    # The mode's policy. A model has one of the three filters, which turn probabilities into a steady mode.
    Hysteresis,
    BayesFilter,
    Likeliest,
    EarlyReturn,  # after a short outage, the earlier mode may return before the window is full
    StepGate,  # no walking mode and no gait without a step
    PostureGate,  # SIT from a shank needs evidence
    LoadVeto,  # no SIT while the leg bears weight
    GaitGate,  # no gait where the mode contradicts it
    StumbleGate,  # a stumble is no descent, and no stride
    StridesStage,  # speed, slope and stride length
    StairsCheck,  # level strides overrule stairs
    NineModes,  # three speeds and two ramps in place of LW
    LoadHold,  # one walking mode gives way to another only in swing
)
_OK = Status.OK
_S = TypeVar("_S", bound=Stage)


def stages_of(model: Model) -> list[type[Stage]]:
    """The stages that a model's file names, and those that they imply."""
    for name in model.stages.keys() - {stage.name for stage in STAGES}:
        raise LocomodeError(f"this locomode does not know the model's stage {name!r}; upgrade locomode")
    stages = [stage for stage in STAGES if stage.name in model.stages or stage.is_implied(model)]
    require(sum(issubclass(stage, ModeFilter) for stage in stages) == 1, "it needs exactly one filter")
    return stages


def all_parameters(model: Model) -> dict[str, Any]:
    """The parameters of each of the model's stages, by the stage's name."""
    return {stage.name: stage.parameters_of(model) for stage in stages_of(model)}


def with_all_parameters(model: Model) -> Model:
    """The model as a new file holds it: with every stage named, and no value left to the defaults."""
    return replace(model, stages={name: asdict(each) for name, each in all_parameters(model).items()})


def filter_parameters(model: Model) -> HysteresisParameters | BayesFilterParameters | None:
    """Those of the model's filter. None if it always reports the likeliest mode."""
    parameters = all_parameters(model)
    limits = parameters.get(Hysteresis.name) or parameters.get(BayesFilter.name)
    return (
        limits
        if limits and (limits.switch_at or limits.rest_modes or BayesFilter.name in parameters)
        else None
    )


class Chain:
    def __init__(self, model: Model, sensors: Sensors) -> None:
        self.stages = [stage(model, sensors) for stage in stages_of(model)]
        self._updates = [stage.update for stage in self.stages]
        self._health, self.record = self.stage(HealthStage), Record()
        self.interrupt(Outage(Status.STARTING))

    def stage(self, kind: type[_S]) -> _S:
        return next(stage for stage in self.stages if isinstance(stage, kind))

    def tick(self, sample: Sequence[float] | None) -> None:
        """Takes the tick's sample, which the caller must not change later, or None if there is no new one."""
        record = self.record
        record.new_sample = sample
        for update in self._updates:
            update(record)
            if record.outage:
                self.interrupt(record.outage, found_by=self.stages[self._updates.index(update)])
                return

    def result(self, late_ticks: int = 0) -> Result:
        """A copy of what may leave the recognizer, if the last tick lies `late_ticks` in the past.

        Without the status OK, that is nothing. On a stale sample it is only the decision, since the other
        outputs change within a stride.
        """
        record = self.record
        if record.status is not _OK:
            return NO_RESULT[record.status]
        if record.unchanged_ticks + late_ticks > self._health.parameters.max_held_ticks:
            return Result(record.mode, record.confidence, _OK)
        return Result(*values_of(record))

    def interrupt(self, outage: Outage, found_by: Stage | None = None) -> None:
        self.record.outage, self.record.mean_sample = outage, None
        self.record.withhold_mode(outage.status)
        for stage in self.stages:
            if stage is not found_by:
                stage.interrupt(self.record)

    def restart(self, outage: Outage) -> None:
        """`interrupt`, for an outage after which earlier samples say nothing about the sensors' health."""
        self._health.reset()
        self.interrupt(outage)

    def reset(self) -> None:
        for stage in self.stages:
            stage.reset()
        self.record.dropped_samples, self.record.last_dropped = 0, ""
        self.interrupt(Outage(Status.STARTING))
