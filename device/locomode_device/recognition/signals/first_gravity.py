"""Holds the mode back until each IMU has shown that it reads gravity.

The set-up rules need seconds to see that it does not. This check takes the mean acceleration of the first
second, after the start and after each outage.
"""

import dataclasses
from collections.abc import Sequence
from math import hypot
from operator import add

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Outage, Record, Sensors, Stage
from locomode_device.recognition.health.frozen_imu import channel_selector
from locomode_device.recognition.setup.rules import wrong_gravity
from locomode_device.recognition.setup.stage import enforced_rules
from locomode_shared.channels import GRAVITY, find_imus
from locomode_shared.models.model_file import Model
from locomode_shared.modes import Status


@dataclasses.dataclass(frozen=True, slots=True)
class FirstGravityParameters(Parameters):
    # Estimate, by the caller: IMUs to check besides those for which the model enforces the rule `gravity`.
    places: tuple[str, ...] = ()
    # Estimate: about one stride. A shorter mean holds more motion than gravity.
    mean_ticks: int = 100
    # Cross-validation: the mean acceleration over any second of the training wearers, in g.
    lowest: float = 0.4
    # Estimate, in g: far above any walk, and far below a wrong unit.
    highest: float = 3.0


def gravity_places(model: Model) -> list[str]:
    named, rules = FirstGravity.parameters_of(model).places, enforced_rules(model)
    return [each for each in find_imus(model.channels) if each in named or "gravity" in rules.get(each, ())]


class FirstGravity(Stage):
    """A model with a short window decides within that second, while the mean so far passes."""

    name, defaults = "first_gravity", FirstGravityParameters()
    parameters: FirstGravityParameters

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        imus = find_imus(model.channels)
        self._selectors = {place: channel_selector(imus[place].acc) for place in gravity_places(model)}
        self._zeros = [0.0] * len(model.channels)
        self.reset()

    @classmethod
    def is_implied(cls, model: Model) -> bool:
        return bool(gravity_places(model))

    def reset(self) -> None:
        self._sum, self._ticks, self._has_passed = self._zeros, 0, False
        self._outage: Outage | None = None

    def interrupt(self, record: Record) -> None:
        if not self._outage:
            self.reset()

    def update(self, record: Record) -> None:
        if self._has_passed:
            return
        self._sum, self._ticks = list(map(add, self._sum, record.sample)), self._ticks + 1
        if self._ticks >= self.parameters.mean_ticks:
            problem = self._problem(self._sum)
            self.reset()
            self._has_passed, self._outage = (
                not problem,
                Outage(Status.SENSOR_FAULT, problem) if problem else None,
            )
        elif record.decides and self._problem(self._sum):
            record.decides = False
            record.withhold_mode(Status.STARTING)
        record.outage = self._outage

    def _problem(self, total: Sequence[float]) -> str:
        for place, select in self._selectors.items():
            acc = select(total)
            size = hypot(*acc) / self._ticks
            # Without its y axis, a leg that leans sideways shows only a part of gravity.
            lowest = self.parameters.lowest if len(acc) == 3 else self.parameters.lowest / 2
            if not lowest * GRAVITY < size < self.parameters.highest * GRAVITY:
                return f"{place} {wrong_gravity(size)}"
        return ""
