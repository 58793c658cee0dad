"""Locomotion modes, their wire codes, and the decision that carries one."""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import NamedTuple

from locomode_shared.errors import LocomodeError

UNKNOWN = "UNKNOWN"
OTHER = "OTHER"
UNLABELLED = ""

# In the order of their wire codes, from 1.
MODE_TITLES = {
    "STAND": "standing",
    "SIT": "sitting",
    "LW": "level walk",
    "SLW": "slow walk",
    "MLW": "medium walk",
    "FLW": "fast walk",
    "RA": "ramp up",
    "RD": "ramp down",
    "SA": "stairs up",
    "SD": "stairs down",
}
STANDARD_CODES = {name: code for code, name in enumerate(MODE_TITLES, 1)}
STILL_MODES = ("STAND", "SIT")
WALKING_SPEEDS = ("SLW", "MLW", "FLW")
LEVEL_MODES = ("LW", *WALKING_SPEEDS)
SPEEDS_AND_RAMPS = (*WALKING_SPEEDS, "RA", "RD")
STAIR_MODES = ("SA", "SD")
SLOPED_MODES = ("RA", "RD", *STAIR_MODES)
WALKING_MODES = frozenset((*LEVEL_MODES, *SLOPED_MODES))
CUSTOM_CODES = range(32, 256)


class Status(StrEnum):
    """Whether a decision can be acted on. The order gives the wire codes."""

    STARTING = "STARTING"
    OK = "OK"
    UNFAMILIAR = "UNFAMILIAR"
    SENSOR_LOST = "SENSOR_LOST"
    SENSOR_FAULT = "SENSOR_FAULT"
    NO_MODEL = "NO_MODEL"
    STOPPED = "STOPPED"


class Decision(NamedTuple):
    """A mode's name and a confidence from 0 to 1; `UNKNOWN` and 0 unless the status is `OK`."""

    mode: str
    confidence: float
    status: Status


class Gait(NamedTuple):
    """Where in its stride a leg is. `phase` runs evenly from 0 at first contact towards 1 at the next."""

    phase: float
    contact: bool  # true in stance, and false in swing


class Stride(NamedTuple):
    """A leg's last whole stride, from one mid-stance to the next. Speed and slope are smoothed over a few."""

    speed_m_s: float  # along the ground
    slope_deg: float  # up is positive
    length_m: float  # measured horizontally
    rise_m: float
    duration_s: float


# For code that runs on every tick: `new_tuple(Gait, (phase, contact))` equals `Gait(phase, contact)`, in
# under half the time. It makes any named tuple, but fills in no defaults.
new_tuple = tuple.__new__

NO_DECISION: dict[Status, Decision] = {
    status: Decision(UNKNOWN, 0.0, status) for status in Status if status is not Status.OK
}


def assign_codes(labels: Iterable[str], known: Mapping[str, int] | None = None) -> dict[str, int]:
    """Wire codes in ascending order: the standard ones, then the user's own, alphabetically.

    The modes in `known` are added, and keep their codes.
    """
    known = known or {}
    present = {*labels, *known}
    custom = sorted(present - STANDARD_CODES.keys())
    if len(custom) > len(CUSTOM_CODES):
        raise LocomodeError(
            f"the mode column has {len(custom)} labels of your own, and a frame can carry "
            f"{len(CUSTOM_CODES)}; check that the column holds modes, or merge some"
        )
    standard = {name: code for name, code in STANDARD_CODES.items() if name in present}
    free = (code for code in CUSTOM_CODES if code not in known.values())
    codes = standard | {name: known[name] if name in known else next(free) for name in custom}
    return dict(sorted(codes.items(), key=lambda pair: pair[1]))
