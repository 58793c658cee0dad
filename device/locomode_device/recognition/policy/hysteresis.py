"""The filter for a recurrent network, which has a memory of its own.

The mode changes when another is very likely, or when the current one is very unlikely. Late in a swing less
is needed, and the earlier mode may return until the foot lands. Nobody sits down without moving, so at rest a
still mode is kept even longer. The class "unfamiliar" competes like a mode.
"""

import dataclasses
from collections.abc import Sequence
from math import exp

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Record, Sensors
from locomode_device.recognition.policy.mode_filter import ModeFilter
from locomode_shared.models.model_file import Model, require
from locomode_shared.modes import LEVEL_MODES, UNKNOWN, WALKING_MODES, Status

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
    # Cross-validation: the foot needs a mode when it lands, so this late in a swing a walking mode needs only
    # this probability. At 0, this rule is off, and so are the two other rules for landings.
    landing_switch_at: float = 0.0
    late_swing_ticks: int = 18

    def __post_init__(self) -> None:
        require(0 <= self.trust <= 1 and 0 <= self.switch_at < 1, "bad filter settings")


def level_index(modes: Sequence[str]) -> int:
    """The position of LW, or else of the slowest speed. It is -1 if there is neither."""
    return next((modes.index(mode) for mode in LEVEL_MODES if mode in modes), -1)


class Hysteresis(ModeFilter):
    """Keeps the current mode until another is clearly more likely.

    Unfamiliar motion competes like a mode. Its probability is 1 minus the sum of the modes'.
    """

    name, defaults = "hysteresis", HysteresisParameters()
    parameters: HysteresisParameters

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        self._unfamiliar = len(self._modes)
        self._chance = (1 - self.parameters.trust) / len(self._modes)
        self._rests = {index for index, mode in enumerate(self._modes) if mode in self.parameters.rest_modes}
        # The rules for landings know only these modes.
        has_rules = bool(self.parameters.landing_switch_at)
        self._walks = {index for index, mode in enumerate(self._modes) if has_rules and mode in WALKING_MODES}
        self._level = level_index(self._modes)
        self._stand = self._modes.index("STAND") if "STAND" in self._modes else -1

    def interrupt(self, record: Record) -> None:
        self._current, self._before_swing = 0, -1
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
                held = self._choose([*probabilities, 1 - sum(probabilities)], record)
            self._last_evidence = evidence
            if record.contact is not False:
                self._before_swing = self._current if self._current in self._walks else self._level
            if self._current == self._unfamiliar:
                self._decision = UNKNOWN, 0.0, Status.UNFAMILIAR
            else:
                self._decision = self._modes[self._current], self.parameters.trust * held + self._chance, _OK
        record.mode, record.confidence, record.status = self._decision

    def _choose(self, probabilities: list[float], record: Record) -> float:
        """Switches to the likeliest mode if it should, and returns the current mode's probability."""
        held, best = probabilities[self._current], max(probabilities)
        leader = probabilities.index(best)
        if held < best and (self._last_evidence is None or self._is_clear(leader, best, held, record)):
            self._current = leader
        elif self._current == self._stand and self._level in self._walks:
            # The wearer may surely walk before it is clear where to. Level ground is then the safe guess.
            walking = sum(probabilities[index] for index in self._walks)
            if walking > max(self.parameters.switch_at, 0.5):
                self._current = self._level
        return probabilities[self._current]

    def _is_clear(self, leader: int, best: float, held: float, record: Record) -> bool:
        limits = self.parameters
        # Nobody sits down without moving, and a knee that takes standing for sitting gives way.
        if record.is_at_rest and {self._current, leader} <= self._rests and self._modes[leader] != "STAND":
            return held < limits.overrule_below
        if record.contact is False and leader in self._walks and self._current != self._unfamiliar:
            # A change that was made in this swing is taken back as soon as the old mode leads again.
            if leader == self._before_swing and self._current in self._walks:
                return True
            # One swing shows too little of a ramp, so a ramp gets no lower threshold.
            is_late = record.ticks_since_contact_changed >= limits.late_swing_ticks
            if is_late and best > limits.landing_switch_at and self._modes[leader] not in ("RA", "RD"):
                return True
        return best > limits.switch_at or held < limits.give_up_below
