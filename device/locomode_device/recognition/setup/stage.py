"""Gives no mode while an IMU breaks a rule that the model enforces."""

from collections import deque
from collections.abc import Sequence

from locomode_device.recognition.common.schedule import HOP, SETUP_TURNS
from locomode_device.recognition.common.stage import Outage, Record, Sensors, Stage
from locomode_device.recognition.motion.stage import MotionStage
from locomode_device.recognition.setup.monitor import ImuMonitor, checked_places
from locomode_device.recognition.setup.parameters import DEFAULT_SETUP
from locomode_device.recognition.setup.rules import RULES
from locomode_shared.channels import on_other_side
from locomode_shared.models.model_file import Model
from locomode_shared.modes import Status


def enforced_rules(model: Model) -> dict[str, tuple[str, ...]]:
    """The names of the rules for each IMU that is checked."""
    stored, places = SetupStage.parameters_of(model).rules, checked_places(model.channels)
    # A model for either leg may have been moved to the other.
    own = {place if place in places else on_other_side(place): rules for place, rules in stored.items()}
    return {place: own[place] for place in places if place in own}


class SetupStage(Stage):
    name, defaults = "setup", DEFAULT_SETUP

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        self._channels, self._motion = model.channels, MotionStage.parameters_of(model)
        self._enforced = enforced_rules(model)
        self.reset()

    @classmethod
    def is_implied(cls, model: Model) -> bool:
        return True

    def reset(self) -> None:
        self._imus = [
            ImuMonitor(place, self._channels, self._motion, self.parameters) for place in self._enforced
        ]
        self._imus_by_turn: list[list[ImuMonitor]] = [[] for _ in range(HOP)]
        for index, imu in enumerate(self._imus):
            self._imus_by_turn[SETUP_TURNS[index % len(SETUP_TURNS)]].append(imu)
        self._turn = -1  # until the first sample
        self._hop: deque[Sequence[float]] = deque(maxlen=HOP)

    def update(self, record: Record) -> None:
        if self._turn < 0:
            self._hop.extend([record.sample] * HOP)
        self._hop.append(record.sample)
        self._turn = turn = (self._turn + 1) % HOP
        if imus := self._imus_by_turn[turn]:
            had_problem = record.setup_problem
            for imu in imus:
                if imu.add(self._hop):
                    record.setup_problem = self._problem()
            if had_problem and not record.setup_problem:
                self._turn = 0  # the networks begin their first hop with this sample
        if record.setup_problem:
            record.outage = Outage(Status.SENSOR_FAULT, record.setup_problem)

    def interrupt(self, record: Record) -> None:
        """The verdicts stay, since a lost link does not straighten a sensor."""
        if self._turn >= 0:
            self._turn = -1
            for imu in self._imus:
                imu.interrupt()
        record.setup_problem = self._problem()

    def take_over(self, other: "SetupStage", record: Record) -> None:
        """Starts from what another model's checks have found out about the same sensors."""
        known = {imu.place: imu for imu in other._imus}
        for imu in self._imus:
            if imu.place in known:
                imu.take_over(known[imu.place])
        record.setup_problem = self._problem()

    def _problem(self) -> str:
        problems = (
            imu.broken[name]
            for imu in self._imus
            if imu.broken
            for name in RULES
            if name in imu.broken and name in self._enforced[imu.place]
        )
        return next(problems, "")
