"""The experimenter's controls: the allowed modes, a forced mode, and marks. See docs/daemon.md."""

import logging
import math
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import replace

from locomode_device.home.paths import MAX_FORCE_S
from locomode_shared.errors import LocomodeError
from locomode_shared.modes import LEVEL_MODES, WALKING_SPEEDS, Status
from locomode_shared.recordings.events import MAX_MARK_LENGTH
from locomode_shared.recordings.labels import standard_name
from locomode_shared.wire.frame import IS_FORCED, IS_RESTRICTED
from locomode_shared.wire.result import NO_RESULT, Result

log = logging.getLogger(__name__)

_MAX_WAITING_MARKS = 100


def known_modes(names: Sequence[str], modes: Collection[str]) -> tuple[str, ...]:
    """The names as the model spells them. Raises an error for one that the model cannot report."""
    spellings = {standard_name(mode).casefold(): mode for mode in modes}
    if not set(WALKING_SPEEDS).isdisjoint(modes):
        spellings.setdefault("lw", "LW")  # it stands for all speeds
    for name in names:
        if standard_name(name).casefold() not in spellings:
            raise LocomodeError(f"the model has no mode {name}; it has {', '.join(modes)}")
    return tuple(dict.fromkeys(spellings[standard_name(name).casefold()] for name in names))


class Controls:
    """Clients' threads give the commands, and the loop calls `update` and `apply`.

    Each command is one assignment or one append, so the loop never waits for a lock.
    """

    def __init__(self, allowed: tuple[str, ...] = ()) -> None:
        self.allowed = allowed  # empty if all modes are
        self.forcing = "", -math.inf  # a mode, and until when on the board's clock
        self.marks = deque[str]()
        # What holds for this tick.
        self.now_allowed: tuple[str, ...] = ()
        self.now_forced, self.flags = "", 0

    def allow(self, names: Sequence[str], modes: Collection[str]) -> None:
        self.allowed = known_modes(names, modes)
        if not is_allowed(self.forcing[0], self.allowed):
            self.end_forcing()
        log.info("the experimenter allows %s", ", ".join(self.allowed) or "all modes")

    def force(self, name: str, seconds: float, modes: Collection[str], now: float) -> None:
        if not 0 < seconds <= MAX_FORCE_S:
            raise LocomodeError(f"a mode can be forced for at most {MAX_FORCE_S} s")
        if (mode := known_modes([name], modes)[0]) not in modes:
            raise LocomodeError(f"this model tells speeds apart; force one of {', '.join(WALKING_SPEEDS)}")
        if not is_allowed(mode, self.allowed):
            raise LocomodeError(
                f"{mode} is not among the allowed modes; change those with `locomode-board allow`"
            )
        self.forcing = mode, now + seconds
        log.info("the experimenter forces %s for %g s", mode, seconds)

    def end_forcing(self) -> None:
        self.forcing = "", -math.inf

    def mark(self, text: str) -> None:
        if not 0 < len(text := " ".join(text.split())) <= MAX_MARK_LENGTH or not text.isprintable():
            raise LocomodeError(f"a mark is a text of 1 to {MAX_MARK_LENGTH} printable characters")
        if len(self.marks) >= _MAX_WAITING_MARKS:
            raise LocomodeError("marks come faster than the daemon stores them; wait a second")
        self.marks.append(text)

    def update(self, now: float, modes: Collection[str]) -> None:
        """Call once a tick, with the running model's modes. A new model may lack the forced one."""
        (forced, until), allowed = self.forcing, self.allowed
        self.now_allowed = allowed
        self.now_forced = forced if now < until and forced in modes and is_allowed(forced, allowed) else ""
        self.flags = (IS_FORCED if self.now_forced else 0) | (IS_RESTRICTED if allowed else 0)

    def apply(self, result: Result) -> Result:
        """A fault wins. So does the wait after it, since the sensors have not proved themselves yet."""
        if self.now_forced and result.status in (Status.OK, Status.UNFAMILIAR):
            return replace(result, mode=self.now_forced, confidence=1.0, status=Status.OK)
        if result.status is Status.OK and not is_allowed(result.mode, self.now_allowed):
            return NO_RESULT[Status.UNFAMILIAR]
        return result


def is_allowed(mode: str, allowed: Collection[str]) -> bool:
    return not allowed or mode in allowed or (mode in LEVEL_MODES and "LW" in allowed)
