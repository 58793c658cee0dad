"""Where rows go: one new file, or a folder that keeps the newest rows within a size."""

import errno
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from locomode_device.recording.growing_file import GrowingFile, format_header, format_rows
from locomode_device.recording.retention import Retention
from locomode_device.recording.rows import Row
from locomode_shared.recordings.csv_file import MAX_RECORDING_BYTES, MAX_RECORDING_HOURS

_PARTS, _MAX_PART_BYTES = 8, 32 << 20
_PART_NAME = re.compile(r"run-([0-9]{6,})\.csv")


class SingleFile:
    """Stores rows in one CSV file, which is created at the first write."""

    def __init__(self, path: Path, max_bytes: int = MAX_RECORDING_BYTES) -> None:
        self.path, self._max_bytes = path, max_bytes
        self._file: GrowingFile | None = None
        self._first_s = self.seconds = 0.0

    def has_room(self, rows: Sequence[Row], size: int) -> bool:
        """Whether `size` more bytes keep the file within its limits, so that it can be read back."""
        return self._file is None or (
            self._file.size + size <= self._max_bytes
            and rows[-1][0] - self._first_s < MAX_RECORDING_HOURS * 3600
        )

    @property
    def is_replaced(self) -> bool:
        """Whether another file has taken this one's name, as when labels are saved into it."""
        return self._file is not None and not self._file.is_at(self.path)

    def write(self, columns: Sequence[str], rows: Sequence[Row], lines: bytes | None = None) -> None:
        lines = lines or format_rows(rows)
        if not self.has_room(rows, len(lines)):
            raise OSError(errno.EFBIG, "it has reached the limit of a recording")
        if self._file:
            self._file.append(lines)
        else:
            self._file, self._first_s = GrowingFile(self.path, format_header(columns) + lines), rows[0][0]
        self.seconds = rows[-1][0] - self._first_s

    def close(self) -> None:
        if self._file:
            self._file.close()


class CappedFolder:
    """Stores rows in a series of files, and deletes the oldest to stay within `max_bytes`.

    The files are numbered, since a board's date cannot be trusted. Other files are left alone, and so
    are those that `Retention` keeps.
    """

    def __init__(self, path: Path, max_bytes: int) -> None:
        self.path, self._max_bytes = path, max_bytes
        self._part_bytes = min(max_bytes // _PARTS, _MAX_PART_BYTES)
        self._part: SingleFile | None = None
        self._retention = Retention()

    def write(
        self,
        columns: Sequence[str],
        rows: Sequence[Row],
        as_first_row: Callable[[Row], Row] = lambda row: row,
    ) -> None:
        lines = format_rows(rows)
        if self._part is None or not self._part.has_room(rows, len(lines)) or self._part.is_replaced:
            self.close()
            lines = format_rows([as_first_row(rows[0]), *rows[1:]])
            self._part = self._new_part(max(self._part_bytes, len(format_header(columns) + lines)))
        self._part.write(columns, rows, lines)

    def close(self) -> None:
        if self._part:
            self._part.close()
            self._part = None

    def _new_part(self, room: int) -> SingleFile:
        self.path.mkdir(parents=True, exist_ok=True)
        parts = {
            int(match[1]): path for path in self.path.iterdir() if (match := _PART_NAME.fullmatch(path.name))
        }
        used, too_old = room, []
        for number in sorted(parts, reverse=True):
            if (used := used + parts[number].stat().st_size) > self._max_bytes:
                too_old.append(number)
        for number in self._retention.deletable(parts, too_old):
            parts[number].unlink()
        return SingleFile(self.path / f"run-{max(parts, default=0) + 1:06}.csv", self._part_bytes)
