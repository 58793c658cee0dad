"""Lets only usable samples into the chain, and says on which ticks there is enough to decide on."""

from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_device.recognition.health.parameters import DEFAULT_HEALTH
from locomode_device.recognition.health.sample_health import SampleHealth
from locomode_shared.models.model_file import Model
from locomode_shared.modes import Status


class HealthStage(Stage):
    name, defaults = "health", DEFAULT_HEALTH

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        self._window, self._max_held_ticks = model.window, self.parameters.max_held_ticks
        self._health = SampleHealth(model.channels, sensors, self.parameters, drops=True)

    @classmethod
    def is_implied(cls, model: Model) -> bool:
        return True

    def update(self, record: Record) -> None:
        health, sample = self._health, record.new_sample
        if outage := health.check(sample):
            record.outage, record.warm_up_ticks = outage, 0
            return
        if health.dropped:
            record.drop(health.dropped)
        if sample is not None and not health.dropped:
            record.sample = sample
        elif not (record.warm_up_ticks or record.setup_problem):
            return  # the held sample is from before an outage, so that goes on
        record.outage, record.angular_rate = None, health.angular_rate
        record.unchanged_ticks = unchanged_ticks = health.unchanged_ticks
        if record.warm_up_ticks < self._window:
            record.warm_up_ticks += 1
            is_early = (
                0 < record.early_ticks <= record.warm_up_ticks and unchanged_ticks <= self._max_held_ticks
            )
            record.decides = is_early or record.warm_up_ticks == self._window
            if not record.decides:
                record.withhold_mode(Status.STARTING)
        else:
            record.decides = unchanged_ticks <= self._max_held_ticks

    def interrupt(self, record: Record) -> None:
        record.warm_up_ticks = 0

    def reset(self) -> None:
        self._health.reset()
