"""Guards the channels that belong to no IMU, such as encoders and load cells, by limits from training."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Outage, Record, Sensors, Stage
from locomode_shared.channels import outside_imus
from locomode_shared.models.model_file import Model, require
from locomode_shared.modes import Status

# The name of the stage, and of the model's array. That has a row of `Limits` for each such channel.
CHANNEL_LIMITS = "channel_limits"


@dataclasses.dataclass(frozen=True, slots=True)
class ChannelLimitsParameters(Parameters):
    # Estimate, in rad/s: a leg turns faster than this for half of each stride, and a swaying wearer never.
    moving_rate: float = 1.0
    # Estimate: single movements with longer pauses between them are no walk, so their ticks do not add up.
    pause_ticks: int = 100
    # Estimate: no leg comes to a perfect stop this soon after quick motion.
    abrupt_ticks: int = 15


class Limits(NamedTuple):
    """In the channel's own unit."""

    lowest: float
    highest: float
    largest_step: float  # in one tick
    least_jump: float  # a smaller step is never a jump
    noise: float  # a smaller change is no sign of life
    moving_step: float  # a larger change in one tick shows that the wearer moves
    still_ticks: float  # of the wearer's motion, for which the channel may show no life

    def is_jump(self, step: float, ticks: int) -> bool:
        return abs(step) > max(ticks * self.largest_step, self.least_jump)


class ChannelWatch:
    """One channel. After a jump, it is not trusted until it shows life, or returns to where it was."""

    def __init__(self, name: str, position: int, limits: Limits) -> None:
        self.name, self.position, self.limits = name, position, limits
        self.last = self._rests_at = self._jumped_from = math.nan
        self.still_ticks = 0

    def is_implausible(self, value: float, ticks: int) -> bool:
        limits = self.limits
        return limits.is_jump(value - self.last, ticks) or not limits.lowest <= value <= limits.highest

    def problem(self, value: float, ticks: int, is_moving: bool) -> str:
        """Takes a sample, which comes so many ticks after the last."""
        limits, last, self.last = self.limits, self.last, value
        has_jumped = not math.isnan(self._jumped_from)
        if has_jumped and not limits.is_jump(value - self._jumped_from, 1):
            self._jumped_from, self._rests_at, self.still_ticks = math.nan, value, 0
        elif limits.is_jump(value - last, ticks):
            self._jumped_from, self._rests_at = self._jumped_from if has_jumped else last, value
        elif abs(value - self._rests_at) <= limits.noise:
            self.still_ticks += ticks * is_moving
        else:
            self._jumped_from, self._rests_at, self.still_ticks = math.nan, value, 0
        if not limits.lowest <= value <= limits.highest:
            return "is far outside the range of the training data; check its unit, its zero and its cable"
        if not math.isnan(self._jumped_from):
            return "has jumped further than it can move; check its cable and its mounting"
        if self.still_ticks > limits.still_ticks:
            return "is stuck while the wearer moves; check its cable, and that it is within its range"
        return ""


class ChannelWatches:
    """All such channels of a model. Training uses this too, to measure their stillness."""

    def __init__(
        self, channels: Sequence[str], limits: Sequence[Limits], parameters: ChannelLimitsParameters
    ) -> None:
        pairs = zip(outside_imus(channels), limits, strict=True)
        self.each = [ChannelWatch(channels[position], position, own) for position, own in pairs]
        self._parameters, self._quiet_ticks = parameters, parameters.pause_ticks

    def problem(self, sample: Sequence[float], ticks: int, angular_rate: float) -> str:
        is_moving = angular_rate > self._parameters.moving_rate or any(
            abs(sample[watch.position] - watch.last) > ticks * watch.limits.moving_step for watch in self.each
        )
        if len(self.each) == len(sample) and self._quiet_ticks < self._parameters.abrupt_ticks:
            # With no IMU, nothing else shows that all channels have frozen at once.
            is_moving = is_moving or all(sample[watch.position] == watch.last for watch in self.each)
        self._quiet_ticks, first = 0 if is_moving else self._quiet_ticks + ticks, ""
        for watch in self.each:
            if problem := watch.problem(sample[watch.position], ticks, is_moving):
                first = first or f"{watch.name} {problem}"
            elif self._quiet_ticks > self._parameters.pause_ticks:
                watch.still_ticks = 0
        return first


class ChannelLimits(Stage):
    """Real encoders have single spikes. So one implausible sample is dropped, and the second is a fault."""

    name, defaults = CHANNEL_LIMITS, ChannelLimitsParameters()

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        self._channels, rows = model.channels, model.arrays[CHANNEL_LIMITS]
        shape = len(outside_imus(model.channels)), len(Limits._fields)
        require(shape[0] and rows.shape == shape, "bad limits for the channels")
        self._limits = [Limits(*row) for row in rows.tolist()]
        self.reset()

    def reset(self) -> None:
        self._watches, self._ticks = ChannelWatches(self._channels, self._limits, self.parameters), 0
        self._sound_sample: Sequence[float] = ()  # the last one, if it may stand in for this tick's
        self._outage: Outage | None = None

    def interrupt(self, record: Record) -> None:
        """A verdict stays, but a channel may have moved far during an outage."""
        self._sound_sample = ()
        if not self._outage:
            for watch in self._watches.each:
                watch.last = math.nan

    def update(self, record: Record) -> None:
        self._ticks += 1
        if record.sample is record.new_sample:
            self._judge(record, self._ticks)
            self._ticks = 0
        record.outage = self._outage

    def _judge(self, record: Record, ticks: int) -> None:
        sample = record.sample
        for watch in self._watches.each if self._sound_sample else ():
            if watch.is_implausible(sample[watch.position], ticks):
                record.sample, self._sound_sample = self._sound_sample, ()
                record.drop(f"{watch.name} has spikes; check its cable")
                return
        problem = self._watches.problem(sample, ticks, record.angular_rate)
        self._sound_sample = () if problem else sample
        self._outage = Outage(Status.SENSOR_FAULT, problem) if problem else None
