"""One HTML file that needs no other, and runs no script."""

import math
from collections.abc import Iterable, Sequence
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from locomode_shared import __version__
from locomode_shared.files.old_files import write_keeping_old
from locomode_shared.files.text import printable

_MAX_COLUMNS = 7


class Cell(NamedTuple):
    """One cell of a table, with optional CSS, the anchor that it links to, and a smaller second line."""

    text: str
    style: str = ""
    link: str = ""
    detail: str = ""


class Plot(NamedTuple):
    """One picture with its caption."""

    caption: str
    svg: str  # the only text that is not escaped here: matplotlib has done that
    anchor: str = ""


class Section(NamedTuple):
    """One heading of the page, and what stands under it. A card is a name, a value and its meaning."""

    title: str
    note: str = ""
    tables: Sequence[list[list[Cell]]] = ()
    plots: Sequence[Plot] = ()
    cards: Sequence[tuple[str, str, str]] = ()
    parts: Sequence[Any] = ()  # sections, folded away


def table(headings: Iterable[str], rows: Iterable[Iterable[str | Cell]]) -> list[list[Cell]]:
    return [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in (headings, *rows)]


def narrow_tables(headings: Sequence[str], rows: Sequence[Sequence[str | Cell]]) -> list[list[list[Cell]]]:
    """A wide table in parts that fit the page. Each part repeats the first column."""
    parts = math.ceil((len(headings) - 1) / _MAX_COLUMNS)
    width = math.ceil((len(headings) - 1) / max(parts, 1))
    return [
        table(
            [headings[0], *headings[1 + part * width :][:width]],
            ([row[0], *row[1 + part * width :][:width]] for row in rows),
        )
        for part in range(parts)
    ]


def figure_tables(rows: Sequence[tuple[str, str, str]]) -> list[list[list[Cell]]]:
    """A section's table of figures, if there are any."""
    return [table(["Figure", "Value", "Meaning"], rows)] if rows else []


def write_page(
    path: Path, title: str, about: Iterable[str], caveats: Iterable[str], sections: Sequence[Section]
) -> None:
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        # A file's name may hold control characters, or bytes that are no text.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    template = environment.from_string((resources.files(__package__) / "page.html").read_text("utf-8"))
    page = template.render(title=title, about=about, caveats=caveats, sections=sections, version=__version__)
    write_keeping_old(path, page.encode(errors="backslashreplace"))
