"""Reads the commands out of docs/boards.md, so that the test runs what the reader is told to."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
HOST = "raspberrypi.local"
LOGIN = f"pi@{HOST}"
ENGINE = "5. On a slow board, use the compiled engine"


def section(heading: str) -> str:
    """The text from this heading to the next one."""
    page = (ROOT / "docs/boards.md").read_text(encoding="utf-8")
    if not (found := re.search(rf"^#+ {re.escape(heading)}\n(.*?)(?=^#|\Z)", page, re.MULTILINE | re.DOTALL)):
        raise SystemExit(f"docs/boards.md has no heading {heading!r}; change tools/board/ to match")
    return found[1]


def commands(heading: str) -> list[str]:
    """The lines of the section's first fenced block. A line that ends in a backslash is continued."""
    block = section(heading).split("```\n")[1]
    return re.sub(r"\\\n *", "", block).splitlines()


def quoted(heading: str, start: str) -> str:
    """The first text in backquotes that begins with `start`."""
    if not (found := re.search(f"`({re.escape(start)}[^`]*)`", section(heading))):
        raise SystemExit(
            f"docs/boards.md has no `{start}...` under {heading!r}; change tools/board/ to match"
        )
    return " ".join(found[1].split())


def packages() -> list[str]:
    lines = commands("2. Install Debian's packages")[-1], commands(ENGINE)[0]
    return [name for line in lines for name in line.partition(" install ")[2].split()]
