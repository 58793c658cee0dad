"""The filter for a classifier that judges each window by itself."""

import dataclasses
from math import exp, log

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Record, Sensors
from locomode_device.recognition.policy.mode_filter import ModeFilter
from locomode_shared.models.model_file import Model, require
from locomode_shared.modes import Status

_OK = Status.OK


@dataclasses.dataclass(frozen=True, slots=True)
class BayesFilterParameters(Parameters):
    # Cross-validation: see the equations below.
    power: float = 0.3
    leak: float = 0.05
    switch_at: float = 0.85
    # Cross-validation: nobody sits down without moving. So at rest, one of `rest_modes` ends only when its
    # probability falls under this.
    overrule_below: float = 0.001
    # Fitted: the modes in which the training wearers are still.
    rest_modes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require(0 < self.power <= 1 and 0 < self.leak < 1 and 0 <= self.switch_at < 1, "bad filter settings")


class BayesFilter(ModeFilter):
    """A recursive Bayes filter over the modes, with a threshold for changing the reported mode.

    With `belief` and the classifier's `probability` of shape (modes,), each tick computes

        prior  = (1 - leak) * belief + leak / modes
        belief = prior * probability ** power, normalised to a sum of 1

    The reported mode changes when another mode's belief is higher, and also above `switch_at`. A `power`
    under 1 discounts the evidence, because consecutive windows overlap.

    For speed, `_belief` is a list that is not normalised. Its sum is kept in `_total`.
    """

    name, defaults = "bayes_filter", BayesFilterParameters()

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        self._leak, self._kept = self.parameters.leak / len(self._modes), 1 - self.parameters.leak
        self._log_overrule_below = log(self.parameters.overrule_below)
        self._rests = {index for index, mode in enumerate(self._modes) if mode in self.parameters.rest_modes}

    def interrupt(self, record: Record) -> None:
        self._belief, self._total = [1.0] * len(self._modes), float(len(self._modes))
        self._current = -1

    def update(self, record: Record) -> None:
        if not record.decides:
            return
        if not (evidence := record.log_probabilities):
            self._decline(record)
            return
        current = self._current
        if not (
            record.is_at_rest and current in self._rests and evidence[current] > self._log_overrule_below
        ):
            # The first window overlaps no earlier one, so its evidence counts in full.
            kept, leak = self._kept / self._total, self._leak
            power = 1.0 if current < 0 else self.parameters.power
            self._belief = belief = [
                (prior * kept + leak) * exp(power * each)
                for prior, each in zip(self._belief, evidence)  # noqa: B905 (a keyword costs time)
            ]
            self._total = total = sum(belief)
            if not total > 0:
                self._fail(record)
                return
            best = max(belief)
            if current < 0 or (best > belief[current] and best > self.parameters.switch_at * total):
                self._current = current = belief.index(best)
        record.mode, record.status = self._modes[current], _OK
        record.confidence = self._belief[current] / self._total
