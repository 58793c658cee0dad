"""What a serial monitor saves: a time before each line, and perhaps a name before each value."""

import re
from collections import Counter
from collections.abc import Sequence

# As in `09:54:10.123 -> ` from Arduino, `09:54:10.123 > ` from PlatformIO, `[09:54:10.123] ` from Tera Term
_PREFIX = re.compile(
    r"^(?:\[[\d/ -]{0,11}(\d\d:\d\d:[\d.:]{2,12})\]|(\d\d:\d\d:[\d.:]{2,12}) -?>) ?", re.MULTILINE
)
# As in `ax:0.12,ay:9.81` for Arduino's plotter, or `ax = 0.12 | ay = 9.81`
_PAIR = re.compile(
    r"([a-z_][\w.]{0,30}(?: [xyz])?) ?[:=] *(nan|[-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?)", re.IGNORECASE
)
_SEPARATORS, _MIN_VALUES, _MAX_LINE_LENGTH = " \t\r,;|", 3, 2000


def is_monitor_log(text: str) -> bool:
    lines = [line for line in text[:4096].split("\n") if line.strip()]
    return 2 * sum(bool(_PREFIX.match(line)) for line in lines) > len(lines)


def without_prefixes(text: str) -> str:
    return _PREFIX.sub("", text)


def prefix_times(text: str) -> list[str]:
    """A cell for each line, which is empty if the line has no prefix."""
    return [match[1] or match[2] if (match := _PREFIX.match(line)) else "" for line in text.split("\n")]


def names_in_rows(lines: Sequence[str]) -> list[str]:
    """The names that most lines have. The list is empty for any other kind of table."""
    counts = Counter(_split(line)[0] for line in lines if line.strip())
    names, count = counts.most_common(1)[0] if counts else ((), 0)
    return list(names) if len(names) >= _MIN_VALUES and 2 * count > counts.total() else []


def without_names(text: str, names: Sequence[str]) -> str:
    """The text as CSV, line for line. A line with anything else becomes a cell that is no number."""

    def row(line: str) -> str:
        own, values = _split(line)
        return ",".join(values) if own == tuple(names) else "?" * bool(line.strip())

    return "\n".join(map(row, text.split("\n")))


def _split(line: str) -> tuple[tuple[str, ...], list[str]]:
    """A line's names and values. Both are empty if it holds more, such as units or decimal commas."""
    parts = _PAIR.split(line) if len(line) <= _MAX_LINE_LENGTH else []
    if "".join(parts[::3]).strip(_SEPARATORS):
        return (), []
    return tuple(parts[1::3]), parts[2::3]
