"""What a column's heading says: its unit, and which axis of which sensor it holds."""

import functools
import re
from typing import NamedTuple

from locomode_host.recordings.importers.units import parse_unit

_MAX_HEADING_LENGTH = 200
_GAP = r"[\W_]{0,3}"
_SENSES = {
    "acc": r"acc(?:el(?:eration|erometer)?)?",
    "gyro": r"gyr(?:o(?:scope)?)?|angular[\W_]?(?:velocity|rate|speed)|rotation[\W_]?rate",
    "gravity": r"grav(?:ity)?",
}
# As in aX, AcX, gX, GyX, wX and AsX.
_LETTERS = {"a": "acc", "ac": "acc", "g": "gyro", "gy": "gyro", "w": "gyro", "as": "gyro"}
# A file may have several accelerometers for one sensor. The earliest of these is used. Shimmer's wide-range
# one (WR) comes before its low-noise one (LN), which clips at each heel strike.
VARIANTS = ("total", "wr", "", "mpu", "ln", "raw", "uncal", "linear", "lin", "free", "user")
_VARIANT = "|".join(filter(None, VARIANTS))
_SENSE = "|".join(_SENSES.values())
_DEVICE = r"(?:(?P<device>.*?)[\W_]+)??"
_END = rf"(?:{_GAP}axis)?(?:{_GAP}(?P<number>\d+))?(?:{_GAP}(?:cal|(?P<last>uncal|raw)))?"
_AXIS_HEADINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<axis>[xyz]){_END}",
        rf"{_DEVICE}(?:(?P<first>{_VARIANT}){_GAP})?(?P<sense>{_SENSE}){_GAP}(?:(?P<index>\d+){_GAP})?"
        rf"(?:(?P<middle>{_VARIANT}){_GAP})?(?P<axis>[xyz]){_END}",
        rf"{_DEVICE}(?P<sense>{'|'.join(_LETTERS)}){_GAP}(?P<axis>[xyz]){_END}",
        rf"{_DEVICE}(?P<axis>[xyz]){_GAP}(?P<sense>{_SENSE}){_END}",
    )
]
_NO_DEVICE = re.compile(r"(.*[\W_])?ang(ular)?", re.IGNORECASE)  # an angular acceleration is no IMU's axis
_SENSE_WORD = re.compile(
    rf"(?<![a-z])(?P<sense>{_SENSE})(?:{_GAP}(?P<axis>[xyz]))?(?![a-su-z])", re.IGNORECASE
)
_FULL_WIDTH_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")  # as typed in Chinese or Japanese
# pandas writes a repeated X[s] as X[s].1, and Delsys marks the channels of an inertial sensor with (IM).
_ADDITIONS = re.compile(r"(?<=[)\]])\.\d+$|\s*\(IM\)", re.IGNORECASE)


class Heading(NamedTuple):
    """A heading without its unit, and that unit as it is written. The unit may be empty or unknown."""

    title: str
    unit: str


class Axis(NamedTuple):
    """One axis of an IMU. `sense` is `acc`, `gyro` or `gravity`, or empty for a heading such as `X`."""

    sense: str
    axis: str
    device: str
    number: str  # of the sensor, as in `ACC.X 2`
    variant: str


@functools.lru_cache(maxsize=4096)
def split_unit(heading: str) -> Heading:
    """Splits `Acc X (m/s^2)`, `X[s]` or `time_ms` into a title and a unit."""
    heading = _ADDITIONS.sub("", heading.strip().translate(_FULL_WIDTH_BRACKETS))
    if len(heading) > _MAX_HEADING_LENGTH:
        return Heading("", "")
    is_bracketed = heading.endswith((")", "]"))
    starts = [match.start() for match in re.finditer(r"[(\[]" if is_bracketed else r"[_\s]", heading)]
    start = next((start for start in starts if parse_unit(heading[start:])), None)
    if start is None and is_bracketed and starts:
        start = starts[-1]
    if start is None:
        return Heading(heading, "")
    return Heading(heading[:start].strip("_ "), heading[start + 1 : len(heading) - is_bracketed].strip("_ "))


@functools.lru_cache(maxsize=4096)
def parse_axis(heading: str) -> Axis | None:
    """None unless the heading names an axis of an IMU."""
    title = split_unit(heading).title
    if not (match := next(filter(None, (pattern.fullmatch(title) for pattern in _AXIS_HEADINGS)), None)):
        return None
    found = {name: text for name, text in match.groupdict().items() if text}
    if _NO_DEVICE.fullmatch(device := found.get("device", "")):
        return None
    variant = found.get("last") or found.get("first") or found.get("middle", "")
    number = found.get("number") or found.get("index", "")
    return Axis(_sense(found.get("sense", "")), found["axis"].lower(), device, number, variant.lower())


def sense_named_in(heading: str) -> tuple[str, str]:
    """The sense and the axis that a clock's heading names, as in `ACC X Time Series`. Either may be empty."""
    match = _SENSE_WORD.search(heading)
    return (_sense(match["sense"]), (match["axis"] or "").lower()) if match else ("", "")


def _sense(word: str) -> str:
    named = (sense for sense, pattern in _SENSES.items() if re.fullmatch(pattern, word.lower()))
    return next(named, _LETTERS.get(word.lower(), ""))
