"""Lines of CSV text from a microcontroller."""

import math
import re
from collections.abc import Sequence

from locomode_device.sensors.driver import SensorFaultError
from locomode_shared.channels import META_PREFIX, is_default_channel
from locomode_shared.files.text import column_name

MAX_LINE_BYTES = 4096
_ROWS_TO_CONFIRM_ONE_COLUMN = 5
_LINE_END = re.compile(rb"[\r\n]")
# A UART receives NUL bytes, and other noise, while the sender starts and holds the wire low.
_START_UP_NOISE = re.compile(rb"\A[^ -~]*\0")
_NAME = re.compile(r"[a-z_][a-z0-9_]*")
# A model that was given the time would learn the order of the recording.
_CLOCK = re.compile(r"(t|time|timestamp)(_[mu]?s)?|ms|us|millis|micros")


def column_names(text: str) -> list[str]:
    """Raises ValueError unless `text` is a header."""
    names = [column_name(cell) for cell in _cells(text)]
    if not all(map(_NAME.fullmatch, names)) or len(set(names)) < len(names):
        raise ValueError("must be different names of letters, digits and _, with commas between")
    return names


class LineParser:
    """Turns a stream of CSV bytes into rows of numbers, and learns `channels` from its header."""

    def __init__(self, place: str, columns: Sequence[str] = ()) -> None:
        """Given `columns`, header lines are ignored."""
        self._place, self._fixed = place, bool(columns)
        self.channels: tuple[str, ...] = ()
        self._positions: list[int] = []
        self._width = self._fitting_rows = 0
        self.bad_lines = self.numeric_lines = 0
        self.restart()
        if columns:
            self._set_columns(columns)

    def restart(self) -> None:
        """For a new connection, whose first line may lack its beginning."""
        self._partial, self._header, self.mid_line = b"", list[str](), True

    def feed(self, data: bytes) -> list[list[float]]:
        """Returns the rows that `data` completes, each with one value per channel."""
        lines = _LINE_END.split(data := self._partial + data)
        if b"\0" in data:
            self.mid_line &= not _START_UP_NOISE.match(lines[0])
            lines = [_START_UP_NOISE.sub(b"", line) for line in lines]
        self._partial = lines.pop()
        if lines and self.mid_line:
            lines, self.mid_line = lines[1:], False
        if len(self._partial) > MAX_LINE_BYTES:
            self._partial, self.mid_line, self.bad_lines = b"", True, self.bad_lines + 1
        texts = (line.decode("utf-8-sig", "replace").strip() for line in lines)
        return [row for text in texts if text and not text.startswith("#") and (row := self._row(text))]

    def _row(self, text: str) -> list[float] | None:
        try:
            values = [float(cell) for cell in _cells(text)]
        except ValueError:
            self._header, self._fitting_rows = [], 0
            try:
                self._header = column_names(text)
            except ValueError:
                self.bad_lines += 1
            return None
        self.numeric_lines += 1
        if self._header and not self._fixed:
            self._confirm_header(len(values))
        if len(values) != self._width:
            self.bad_lines += bool(self._width)
            return None
        values.append(math.nan)  # for a meta_ column that the header no longer has
        return [values[position] for position in self._positions]

    def _confirm_header(self, width: int) -> None:
        """Accepts the last line of text as the header if the rows below it have the same width.

        A message at boot can look like a header of one column, so such a header needs several rows.
        """
        header, self._header = self._header, []
        if len(header) != width or (width == 1 and self.channels):
            return
        self._fitting_rows += 1
        if width > 1 or self._fitting_rows >= _ROWS_TO_CONFIRM_ONE_COLUMN:
            self._set_columns(header)
        else:
            self._header = header

    def _set_columns(self, columns: Sequence[str]) -> None:
        named = {
            self._channel(name): index for index, name in enumerate(columns) if not _CLOCK.fullmatch(name)
        }
        self._width = 0
        if missing := [
            name for name in self.channels if name not in named and not name.startswith(META_PREFIX)
        ]:
            raise SensorFaultError(
                f"its new header lacks {', '.join(missing)}; restore that, or restart the daemon"
            )
        self.channels = self.channels or tuple(named)
        self._positions, self._width = [named.get(name, -1) for name in self.channels], len(columns)

    def _channel(self, column: str) -> str:
        is_whole_name = is_default_channel(column) or column.startswith((f"{self._place}_", META_PREFIX))
        return column if is_whole_name else f"{self._place}_{column}"


def _cells(text: str) -> list[str]:
    if ";" in text:  # which leaves the comma free for decimals
        return text.replace(",", ".").rstrip(";").split(";")
    return text.replace("\t", ",").rstrip(",").split(",")
