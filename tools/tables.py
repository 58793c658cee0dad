"""Results in Markdown, as the manual has them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from locomode_shared.files.safe_io import write_whole

ROOT = Path(__file__).parents[1]
EVALUATION = ROOT / "docs/evaluation.md"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"{title}\n\n{table(header, rows)}\n", flush=True)


def publish_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Prints the table, and also writes it into the manual's evaluation."""
    print_table(title, header, rows)
    page = with_table(EVALUATION.read_text(encoding="utf-8"), title, table(header, rows))
    write_whole({EVALUATION: page.encode()})


def with_table(page: str, title: str, new: str) -> str:
    """Replaces the table that follows the comment `<!-- generated: TITLE -->`."""
    before, marker, after = page.partition(f"<!-- generated: {title} -->\n")
    if not marker:
        raise SystemExit(f"the manual has no place for the table {title!r}")
    return f"{before}{marker}{new}\n" + re.sub(r"\A(\|.*\n)*", "", after)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def percent(share: float | None) -> str:
    return "none" if share is None else f"{100 * share:.1f}"
