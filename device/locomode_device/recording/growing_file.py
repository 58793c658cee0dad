"""A recording that is readable at every moment while it grows."""

import contextlib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from locomode_device.recording.rows import BLANK, Row
from locomode_shared.files.safe_io import sync_folder
from locomode_shared.files.text import csv_cell

# Without O_BINARY, Windows would add a byte to each line, and the file's size would be miscounted.
_NEW_FILE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)


def format_header(columns: Sequence[str]) -> bytes:
    return ",".join(["time_s", *map(csv_cell, columns)]).encode() + b"\n"


def format_rows(rows: Iterable[Row]) -> bytes:
    with np.errstate(over="ignore"):
        lines = [
            ",".join([f"{time_s:.2f}", *map(_number_cell, values), *map(csv_cell, texts)])
            for time_s, values, texts in rows
        ]
    return "".join(f"{line}\n" for line in lines).encode()


def _number_cell(value: float) -> str:
    """The fewest digits that give back the 32-bit float which a model computes with."""
    return "" if value is BLANK else str(np.float32(value)).removesuffix(".0")


class GrowingFile:
    """A new file that is only appended to, and is synced to the card after each write."""

    def __init__(self, path: Path, first_lines: bytes) -> None:
        """Never replaces a file."""
        self.size = 0
        self._descriptor = os.open(path, _NEW_FILE, 0o666)
        try:
            self.append(first_lines)
            sync_folder(path.parent)
        except OSError:
            self.close()
            path.unlink()
            raise

    def append(self, lines: bytes) -> None:
        """Writes the lines and syncs them. If that fails, the file is cut back to its previous size."""
        try:
            written = 0
            while written < len(lines):
                written += os.write(self._descriptor, lines[written:])
            os.fsync(self._descriptor)
        except OSError:
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, self.size)
            raise
        self.size += len(lines)

    def is_at(self, path: Path) -> bool:
        return path.exists() and os.path.samestat(os.fstat(self._descriptor), path.stat())

    def close(self) -> None:
        os.close(self._descriptor)
