"""Turns each tick's decision into a frame."""

from collections.abc import Mapping

from locomode_shared.frame import AGE_UNIT_S, COUNTER_PERIOD, MAX_AGE, Frame
from locomode_shared.modes import UNKNOWN, Decision, Status
from locomode_shared.timing import TIME_TOLERANCE_S


class Framer:
    def __init__(self) -> None:
        self._counter = 0
        self._mode = self._previous_mode = UNKNOWN

    def frame(self, decision: Decision, codes: Mapping[str, int], age_s: float, live: bool) -> Frame:
        if decision.status is not Status.OK:
            self._mode = self._previous_mode = UNKNOWN
        elif decision.mode != self._mode:
            self._previous_mode, self._mode = self._mode, decision.mode
        counter, self._counter = self._counter, (self._counter + 1) % COUNTER_PERIOD
        return Frame(
            counter=counter,
            status=decision.status,
            mode=codes.get(self._mode, 0),
            confidence=round(100 * decision.confidence),
            live=live,
            previous_mode=codes.get(self._previous_mode, 0),
            age=int(min(max(age_s + TIME_TOLERANCE_S, 0) / AGE_UNIT_S, MAX_AGE)),
        )
