"""Splits delimited text into a header and rows, in whatever dialect it was saved."""

import csv
import itertools
import logging
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import column_name

log = logging.getLogger(__name__)

MAX_LINES_ABOVE_HEADER = 50
MAX_COLUMNS = 1000
_DELIMITERS = ",;\t|"
_COMMENT = re.compile(r"#(?!(N/[AV]|[A-Z/0]+[!?])$)")  # but not a spreadsheet's error, as in #REF!
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


class NoHeaderError(Exception):
    """The text is not the kind of table that was looked for."""


class RowWidthError(LocomodeError):
    """A row has too few or too many cells. A caller that knows the file's format may give a better remedy."""

    def __init__(self, cause: str) -> None:
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.cause}; fix or remove that line, and check for decimal commas between commas"


class Table:
    """The rows below the first line whose names pass `is_header`.

    `headings` are that line's cells as they are written, and `names` are their normal forms.
    """

    def __init__(
        self,
        text: str,
        path: Path,
        is_header: Callable[[list[str]], bool],
        allow_repeats: bool = False,
        max_lines_above: int = MAX_LINES_ABOVE_HEADER,
    ) -> None:
        """With `allow_repeats`, a name that comes again gets a space and its position, as in `time 7`."""
        self._path = path
        self.ends_cleanly = text.endswith("\n")
        self._unfinished_line = None if self.ends_cleanly else text.count("\n") + 1
        self._lines: Iterator[str] = (match[0] for match in _LINE.finditer(text))
        self.preamble: list[str] = []
        self.comments: list[str] = []  # among the rows read so far
        self._header_line, self.delimiter, self.headings = self._find_header(is_header, max_lines_above)
        self.names = names = list(map(column_name, self.headings))
        if len(self.names) > MAX_COLUMNS:
            raise LocomodeError(f"{path} is over the limit of {MAX_COLUMNS} columns; remove the unused ones")
        self._repeated = {name for name in names if name and names.count(name) > 1}
        if allow_repeats:
            self.names = [
                name if names.index(name) == at else f"{name} {at}" for at, name in enumerate(names)
            ]
        else:
            for name in names:
                self.require_single(name)

    def require_single(self, name: str) -> None:
        if name in self._repeated:
            raise LocomodeError(f"{self._path} has two columns named {name!r}; rename or remove one")

    def _find_header(
        self, is_header: Callable[[list[str]], bool], max_lines_above: int
    ) -> tuple[int, str, list[str]]:
        for number, line in enumerate(itertools.islice(self._lines, max_lines_above + 1), 1):
            if len(line) > csv.field_size_limit():
                break
            for delimiter in _DELIMITERS:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                names = [column_name(cell) for cell in cells]
                while names and not names[-1]:
                    names.pop()
                if len(names) > 1 and is_header(names):
                    return number, delimiter, [cell.strip() for cell in cells[: len(names)]]
            self.preamble.append(line)
        raise NoHeaderError

    @property
    def first_line(self) -> int:
        """The number of the line below the header."""
        return self._header_line + 1

    def rows(self, needed: int | None = None) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not empty, with its line number, exactly as wide as the header.

        A row may end after its first `needed` cells.
        """
        width = len(self.names)
        usual = needed = needed or width
        for number, cells in self._split():
            if len(cells) < usual and number == self._unfinished_line:
                log.warning("%s: line %d is cut short, and is left out", self._path, number)
                return
            if len(cells) < needed or any(cell.strip() for cell in cells[width:]):
                raise RowWidthError(f"{self._path}, line {number}: {len(cells)} cells under {width} headings")
            usual = min(len(cells), width)
            yield number, cells if len(cells) == width else (cells + [""] * width)[:width]

    def peek(self, count: int) -> list[list[str]]:
        """The complete rows among the next `count` lines. `rows` still gives them afterwards."""
        lines = list(itertools.islice(self._lines, count))
        self._lines = itertools.chain(lines, self._lines)
        try:
            rows = list(csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:  # `rows` reports it, with its line
            return []
        return [cells[: len(self.names)] for cells in rows if len(cells) >= len(self.names)]

    def _split(self) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(self._lines, delimiter=self.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if cells and _COMMENT.match(cells[0]):
                    self.comments.append(self.delimiter.join(cells).replace("\n", " ") + "\n")
                elif any(map(str.strip, cells)):
                    yield self._header_line + reader.line_num, cells
        except csv.Error as error:
            line = self._header_line + reader.line_num
            raise LocomodeError(f"{self._path}, line {line}: {error}; look for a stray quote") from error
