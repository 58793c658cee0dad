"""The filter for a recurrent network, which has a memory of its own. See docs/models.md."""

import dataclasses
from collections.abc import Sequence
from math import exp

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Record, Sensors
from locomode_device.recognition.policy.mode_filter import ModeFilter
from locomode_shared.models.model_file import Model, require
from locomode_shared.modes import UNKNOWN, Status

_OK = Status.OK


@dataclasses.dataclass(frozen=True, slots=True)
class HysteresisParameters(Parameters):
    # Cross-validation: the mode changes when another's probability is over the first value, or when its own
    # is under the second. With `switch_at` at 0 and no `rest_modes`, the likeliest mode is always reported.
    switch_at: float = 0.85
    give_up_below: float = 0.01
    # Cross-validation: at rest, one of `rest_modes` gives way to another only under this probability.
    overrule_below: float = 0.001
    # Fitted: the modes in which the training wearers are still.
    rest_modes: tuple[str, ...] = ()
    # Fitted: networks are overconfident on new wearers. The confidence is scaled towards chance by this.
    trust: float = 1.0

    def __post_init__(self) -> None:
        require(0 <= self.trust <= 1 and 0 <= self.switch_at < 1, "bad filter settings")


class Hysteresis(ModeFilter):
    """Keeps the current mode until another is clearly more likely.

    Unfamiliar motion competes like a mode. Its probability is 1 minus the sum of the modes'.
    """

    name, defaults = "hysteresis", HysteresisParameters()

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        self._unfamiliar = len(self._modes)
        self._chance = (1 - self.parameters.trust) / len(self._modes)
        self._rests = {index for index, mode in enumerate(self._modes) if mode in self.parameters.rest_modes}

    def interrupt(self, record: Record) -> None:
        self._current = 0
        self._last_evidence: Sequence[float] | None = None
        self._decision = UNKNOWN, 0.0, Status.STARTING

    def update(self, record: Record) -> None:
        if not record.decides:
            return
        # The network gives the same list until its next hop.
        if (evidence := record.log_probabilities) is not self._last_evidence:
            if not evidence:
                self._decline(record)
                return
            # A mode with a probability over one half is the likeliest, so no search is needed.
            if self._current == self._unfamiliar or not (held := exp(evidence[self._current])) > 0.5:
                if not sum(probabilities := list(map(exp, evidence))) >= 0:
                    self._fail(record)
                    return
                held = self._choose([*probabilities, 1 - sum(probabilities)], record.is_at_rest)
            self._last_evidence = evidence
            if self._current == self._unfamiliar:
                self._decision = UNKNOWN, 0.0, Status.UNFAMILIAR
            else:
                self._decision = self._modes[self._current], self.parameters.trust * held + self._chance, _OK
        record.mode, record.confidence, record.status = self._decision

    def _choose(self, probabilities: list[float], is_at_rest: bool) -> float:
        """Switches to the likeliest mode if it should, and returns the current mode's probability."""
        held, best = probabilities[self._current], max(probabilities)
        leader, limits = probabilities.index(best), self.parameters
        # Nobody sits down without moving, and a knee that takes standing for sitting gives way.
        if is_at_rest and {self._current, leader} <= self._rests and self._modes[leader] != "STAND":
            is_clear = held < limits.overrule_below
        else:
            is_clear = best > limits.switch_at or held < limits.give_up_below
        if held < best and (is_clear or self._last_evidence is None):
            self._current = leader
        return probabilities[self._current]
