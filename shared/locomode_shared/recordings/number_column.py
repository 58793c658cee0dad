"""Reads a column of numbers as spreadsheets write them."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

MISSING_VALUES = {"", "na", "n/a", "#n/a", "nan", "null", "none"}
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER_MARK = {".": ",", ",": "."}


class NumberColumn:
    """Collects a column as numbers. Empty cells become NaN, and other text is a defect."""

    def __init__(self, name: str, path: Path) -> None:
        self._name, self._path = name, path
        self._blocks: list[NDArray[np.float64]] = []
        self._decimal_marks: set[str] = set()
        # An error message for "." or ",", kept until some cell proves that it is a decimal mark.
        self._ambiguities: dict[str, str] = {}
        self._unreadable = ""
        self.has_numbers = False
        self.empty_lines: list[int] = []  # without cells that say NaN, which a sensor itself reports

    def defect(self, neighbours: Iterable["NumberColumn"] = ()) -> str:
        """Why the column cannot be trusted, or an empty string.

        A cell such as 1,234 is ambiguous if this column, or one of its `neighbours`, has decimal points.
        """
        if self._unreadable:
            return self._unreadable
        in_file = {mark for column in neighbours for mark in column._decimal_marks}
        for mark, ambiguity in self._ambiguities.items():
            if _OTHER_MARK[mark] in {*in_file, *self._decimal_marks, *self._ambiguities}:
                return ambiguity
        return ""

    def values(self) -> NDArray[np.float64]:
        return np.concatenate(self._blocks)

    def extend(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        try:
            self._blocks.append(np.fromiter(map(float, cells), np.float64, len(cells)))
            self.has_numbers = True
        except ValueError:
            self._blocks.append(np.fromiter(map(self._parse, cells, lines), np.float64, len(cells)))
        for mark in _OTHER_MARK.keys() - self._decimal_marks:
            if mark in "".join(cells):
                self._classify_mark(mark, cells, lines)

    def _classify_mark(self, mark: str, cells: Sequence[str], lines: Sequence[int]) -> None:
        for cell, line, value in zip(cells, lines, self._blocks[-1], strict=True):
            if mark not in cell or math.isnan(value):
                continue
            if not _MAYBE_THOUSANDS.fullmatch(_plain(cell)):
                self._decimal_marks.add(mark)
                self._ambiguities.pop(mark, None)
                return
            if mark not in self._ambiguities:
                self._ambiguities[mark] = self._error_message(cell, line, "could be a decimal or thousands")

    def _parse(self, cell: str, line: int) -> float:
        text = _plain(cell)
        if text.lower() in MISSING_VALUES:
            if text.lower() != "nan":
                self.empty_lines.append(line)
            return math.nan
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            self._unreadable = self._unreadable or self._error_message(cell, line, "is not a number")
            # With a unit or grouped digits it was meant as one, so the column must not just vanish.
            self.has_numbers = self.has_numbers or text.lstrip("+-(")[:1].isdigit()
            return math.nan
        self.has_numbers = True
        return value

    def _error_message(self, cell: str, line: int, problem: str) -> str:
        where = f"{self._path}, line {line}"
        return f"{where}: {cell[:40]!r} under {self._name} {problem}; write plain numbers, such as -1234.5"


def _plain(cell: str) -> str:
    return cell.strip().removeprefix("'").replace("\N{MINUS SIGN}", "-")
