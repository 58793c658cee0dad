"""Turns each tick's result into a frame."""

from collections.abc import Mapping

from locomode_shared.modes import UNKNOWN, Status, new_tuple
from locomode_shared.timing import TIME_TOLERANCE_S
from locomode_shared.wire.frame import AGE_UNIT_S, COUNTER_PERIOD, MAX_AGE, Frame, encode_gait
from locomode_shared.wire.result import Result

_OK = Status.OK


class Framer:
    """Keeps what a frame needs from earlier ticks: the rolling counter and the previous mode."""

    def __init__(self) -> None:
        self._counter = 0
        self._mode = self._previous_mode = UNKNOWN

    def frame(self, result: Result, codes: Mapping[str, int], age_s: float, live: bool) -> Frame:
        """The next frame. `codes` maps modes to wire codes, and `age_s` is the oldest sample's age."""
        mode, status = result.mode, result.status
        if status is not _OK:
            self._mode = self._previous_mode = UNKNOWN
        elif mode != self._mode:
            self._previous_mode, self._mode = self._mode, mode
        counter, self._counter = self._counter, (self._counter + 1) % COUNTER_PERIOD
        code, previous_code = codes.get(self._mode, 0), codes.get(self._previous_mode, 0)
        units = (age_s + TIME_TOLERANCE_S) / AGE_UNIT_S
        age = MAX_AGE if units > MAX_AGE else int(units) if units > 0 else 0
        per_cent, gait = round(100 * result.confidence), encode_gait(result)
        return new_tuple(Frame, (counter, status, code, per_cent, live, previous_code, age, gait))
