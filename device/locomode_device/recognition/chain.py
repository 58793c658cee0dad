"""One tick's way from a sample to a result: a `Record` passes through the model's stages, in order."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, TypeVar

import numpy as np

from locomode_device.recognition.common.engine import RECORDED_OUTAGE, Engine, Played, as_arrays
from locomode_device.recognition.common.stage import Outage, Record, Sensors, Stage
from locomode_device.recognition.health.early_return import EarlyReturn
from locomode_device.recognition.health.stage import HealthStage
from locomode_device.recognition.motion.stage import MotionStage, is_surely_still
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
from locomode_shared.modes import Decision, Status, new_tuple
from locomode_shared.recordings.recording import Ticks, rows_or_none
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


class Chain(Engine):
    """The engine "numpy", which is the reference for the C. `Engine` explains the methods."""

    def __init__(self, model: Model, sensors: Sensors) -> None:
        self._model, self.stages = model, [stage(model, sensors) for stage in stages_of(model)]
        self._updates = [stage.update for stage in self.stages]
        self._health, self.record = self.stage(HealthStage), Record()
        self.interrupt(Outage(Status.STARTING))

    def stage(self, kind: type[_S]) -> _S:
        return next(stage for stage in self.stages if isinstance(stage, kind))

    def tick(self, sample: Sequence[float] | None, mean: Sequence[float] | None = None) -> None:
        record = self.record
        record.new_sample, record.mean_sample = sample, mean
        for update in self._updates:
            update(record)
            if record.outage:
                self._interrupt_stages(record.outage, found_by=self.stages[self._updates.index(update)])
                return

    def _interrupt_stages(self, outage: Outage, found_by: Stage | None = None) -> None:
        self.record.outage = outage
        self.record.withhold_mode(outage.status)
        for stage in self.stages:
            if stage is not found_by:
                stage.interrupt(self.record)

    def decision(self) -> Decision:
        record = self.record
        return new_tuple(Decision, (record.mode, record.confidence, record.status))

    def result(self, late_ticks: int = 0) -> Result:
        record = self.record
        if record.status is not _OK:
            return NO_RESULT[record.status]
        if record.unchanged_ticks + late_ticks > self._health.parameters.max_held_ticks:
            return Result(record.mode, record.confidence, _OK)
        return Result(*values_of(record))

    @property
    def problem(self) -> str:
        return outage.problem if (outage := self.record.outage) else ""

    @property
    def dropped_samples(self) -> int:
        return self.record.dropped_samples

    @property
    def last_dropped(self) -> str:
        return self.record.last_dropped

    def is_surely_still(self) -> bool:
        limits = self.stage(MotionStage).parameters
        return is_surely_still(self._model, limits, self.record.mode, self.record.angular_rate)

    def interrupt(self, outage: Outage, forgets_health: bool = False, skipped_ticks: int = 0) -> None:
        self.record.unsettled_ticks += skipped_ticks
        if forgets_health:
            self._health.reset()
        self._interrupt_stages(outage)

    def reset(self) -> None:
        for stage in self.stages:
            stage.reset()
        self.record.dropped_samples, self.record.last_dropped = 0, ""
        self.interrupt(Outage(Status.STARTING))

    def take_over(self, other: Engine) -> None:
        assert isinstance(other, Chain)
        self.stage(SetupStage).take_over(other.stage(SetupStage), self.record)

    def play(self, ticks: Ticks, with_probabilities: bool = False) -> Played:
        self.reset()
        said, first_faults, status = list[Result](), dict[str, int](), Status.STARTING
        logs = np.full((len(ticks.samples) * with_probabilities, len(self._model.modes)), -np.inf, np.float32)
        inputs = rows_or_none(ticks.samples, ticks.has_sample), rows_or_none(ticks.means, ticks.has_mean)
        for tick, (sample, mean) in enumerate(zip(*inputs, strict=True)):
            if tick in ticks.outages:
                self.interrupt(Outage(ticks.outages[tick], RECORDED_OUTAGE), forgets_health=True)
            else:
                self.tick(sample, mean)
            said.append(result := self.result())
            if result.status is not status and (status := result.status) is Status.SENSOR_FAULT:
                first_faults.setdefault(self.problem, tick)
            if with_probabilities and self.record.warm_up_ticks == self._model.window:
                logs[tick] = self.record.log_probabilities or -np.inf
        return Played(as_arrays(said), logs, first_faults)
