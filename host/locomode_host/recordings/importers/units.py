"""Units: their factors to SI units, and the spellings that sensors' programs and users write."""

import math
import re

from locomode_shared.channels import GRAVITY

DEGREE = math.radians(1)
# To m/s^2, rad/s, rad and s.
UNITS = {
    **{"m/s2": 1, "g": GRAVITY, "mg": GRAVITY / 1000},
    **{"rad/s": 1, "deg/s": DEGREE, "mdeg/s": DEGREE / 1000, "rad": 1, "deg": DEGREE},
    **{"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
}
TIME = "time"
FITTING_UNITS = {
    "acc": ("m/s2", "g", "mg"),
    "gyro": ("rad/s", "deg/s", "mdeg/s"),
    TIME: ("s", "ms", "us", "ns"),
}

_SIGNS = str.maketrans({"°": "deg", "º": "deg", "²": "2", "µ": "u", "μ": "u", "⁻": "-", "¹": "1"})
# What is dropped before a unit is compared. The last is the trace of UTF-8 that was read as Windows-1252.
_DECORATION = re.compile(r"[\s_^*·.()\[\]â]")
_SECOND, _DEGREE = r"s(?:ec(?:ond)?s?)?", r"deg(?:ree)?s?"
_PER_SECOND = rf"(?:(?:/|p|per)?{_SECOND}|s-1)"
# A wrong encoding turns the signs for degree and square into ? or the replacement character.
_SPELLINGS = {
    "m/s2": rf"(?!msec(?:ond)?s$)m(?:/|p|per)?{_SECOND}(?:-?2|/s|s|[?\ufffd])",
    "mg": "mg|milli-?g",
    "deg/s": rf"{_DEGREE}{_PER_SECOND}(?<!degrees)|dps|[?\ufffd]/s",
    "mdeg/s": "mdps",
    "rad/s": rf"rad(?:ians?)?{_PER_SECOND}(?<!radians)",
    "deg": _DEGREE,
    "rad": "radians?",
    "s": _SECOND,
    "ms": rf"m{_SECOND}|milli{_SECOND}",
    "us": rf"u{_SECOND}|micro{_SECOND}",
    "ns": rf"n{_SECOND}|nano{_SECOND}",
}


def parse_unit(text: str) -> str:
    """The key in `UNITS` that `text` spells, or an empty string."""
    plain = _DECORATION.sub("", text.lower().translate(_SIGNS))
    if plain in UNITS:
        return plain
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, plain)), "")


def quantity_of(unit: str) -> str:
    """What a unit measures: `acc`, `gyro` or `time`. An empty string for any other unit."""
    return next((quantity for quantity, units in FITTING_UNITS.items() if unit in units), "")
