"""Units: their factors to SI units, and the spellings that sensors' programs and users write."""

import math
import re

from locomode_shared.channels import GRAVITY

DEGREE = math.radians(1)
# To m/s^2, rad/s, rad and s.
_ACC_UNITS = {"m/s2": 1, "g": GRAVITY, "mg": GRAVITY / 1000, "cm/s2": 0.01, "mm/s2": 0.001, "ft/s2": 0.3048}
_GYRO_UNITS = {
    **{"rad/s": 1, "deg/s": DEGREE, "mdeg/s": DEGREE / 1000},
    **{"mrad/s": 0.001, "rpm": math.tau / 60, "rev/s": math.tau},
}
_TIME_UNITS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
UNITS = {**_ACC_UNITS, **_GYRO_UNITS, "rad": 1, "deg": DEGREE, **_TIME_UNITS}
TIME = "time"
FITTING_UNITS = {"acc": tuple(_ACC_UNITS), "gyro": tuple(_GYRO_UNITS), TIME: tuple(_TIME_UNITS)}

_SIGNS = str.maketrans({"°": "deg", "º": "deg", "²": "2", "µ": "u", "μ": "u", "⁻": "-", "¹": "1"})
# What is dropped before a unit is compared. The last is the trace of UTF-8 that was read as Windows-1252.
_DECORATION = re.compile(r"[\s_^*·.()\[\]â]")
_SECOND, _DEGREE = r"s(?:ec(?:ond)?s?)?", r"deg(?:ree)?s?"
_PER_SECOND = rf"(?:(?:/|p|per)?{_SECOND}|s-1)"
# A wrong encoding turns the signs for degree and square into ? or the replacement character.
_PER_SECOND_SQUARED = rf"(?:/|p|per)?{_SECOND}(?:-?2|/s|s|[?\ufffd])"
_SPELLINGS = {
    "m/s2": rf"(?!msec(?:ond)?s$)m{_PER_SECOND_SQUARED}",
    **{f"{length}/s2": length + _PER_SECOND_SQUARED for length in ("cm", "mm", "ft")},
    "mg": "mg|milli-?g",
    "deg/s": rf"{_DEGREE}{_PER_SECOND}(?<!degrees)|dps|[d?\ufffd]/s",
    "mdeg/s": rf"mdps|m{_DEGREE}{_PER_SECOND}",
    "mrad/s": rf"mrad{_PER_SECOND}",
    "rpm": "r(?:ev)?/min",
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


def factor_to_si(text: str, quantity: str = "") -> float | None:
    """The factor for a unit, for a number, or for raw counts per unit, as in `8192/g`. None for other text.

    With a `quantity`, the unit must be one of that quantity.
    """
    fitting = FITTING_UNITS.get(quantity, tuple(UNITS))
    if (unit := parse_unit(text)) in fitting:
        return UNITS[unit]
    number, per, written = text.partition("/")
    if per and (unit := parse_unit(written)) not in fitting:
        return None
    try:
        factor = UNITS[unit] / float(number) if per else float(number)
    except (ValueError, ZeroDivisionError):
        return None
    return factor if math.isfinite(factor) and factor else None


def quantity_of(unit: str) -> str:
    """What a unit measures: `acc`, `gyro` or `time`. An empty string for any other unit."""
    return next((quantity for quantity, units in FITTING_UNITS.items() if unit in units), "")
