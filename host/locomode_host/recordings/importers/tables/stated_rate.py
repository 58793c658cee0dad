"""Finds the sample rate in the lines above a table, or in a row under its header."""

import re
from collections.abc import Sequence

from locomode_shared.recordings.plausibility import MAX_SENSOR_RATE_HZ

_MIN_RATE_HZ = 5
_NUMBER = r"(?P<number>\d{1,4}(?:[.,]\d+)?)(?![\d:/-])\W{0,3}(?P<kilo>khz)?"
_NAMED = re.compile(
    r"(?:(?:sampl(?:e|ing)|update|output|data)[\W_]{0,2}(?:rate|freq(?:uency)?)"
    r"|(?:^|[^\w ])\s{0,3}(?:rate|freq(?:uency)?)|\b(?:fs|odr))"
    rf"(?:[\W_]{{1,3}}hz)?[\W_]{{0,6}}{_NUMBER}(?!\W{{0,3}}(?:ms|us|baud|bps))",
    re.IGNORECASE,
)
_ALONE = re.compile(rf"\W{{0,4}}{_NUMBER}(?:hz)?\W*", re.IGNORECASE)
_RATE_OR_PERIOD = re.compile(r"(?P<number>\d{1,6}(?:[.,]\d+)?(?:e-?\d\d?)?) ?(?P<unit>hz|s)", re.IGNORECASE)


def is_rate_row(cells: Sequence[str]) -> bool:
    """Whether a row gives each column's rate or period, as in `148.15 Hz` and `0.00675 s`."""
    return sum(bool(_RATE_OR_PERIOD.fullmatch(cell.strip())) for cell in cells) >= 3


def rate_in_cell(cell: str) -> float | None:
    match = _RATE_OR_PERIOD.fullmatch(cell.strip())
    return float(match["number"].replace(",", ".")) if match and match["unit"].lower() == "hz" else None


def stated_rate(preamble: Sequence[str], rows: int) -> float | None:
    """As in `Sample rate: 100 Hz`, `fs=100`, or a line with only `100`. None unless there is just one."""
    lines = [line.strip()[:200] for line in preamble]
    named = [match for line in lines for match in _NAMED.finditer(line)]
    matches = named or filter(None, map(_ALONE.fullmatch, lines[:2]))
    rates = {float(each["number"].replace(",", ".")) * (1000 if each["kilo"] else 1) for each in matches}
    rates -= set() if named else {rows}  # a lone number may count the rows
    return rates.pop() if len(rates) == 1 and _MIN_RATE_HZ <= min(rates) <= MAX_SENSOR_RATE_HZ else None
