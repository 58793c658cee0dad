"""A comparison as one table: a column per recipe, and a row per figure."""

from collections.abc import Sequence
from typing import Any

from locomode_host.comparison.results import Result
from locomode_host.training.common.recipe import complete
from locomode_shared.channels import find_imus
from locomode_shared.files.text import printable
from locomode_shared.models.kinds import KINDS
from locomode_shared.scoring.metrics import FORMATS, NOT_MEASURED
from locomode_shared.timing import RATE_HZ

FIGURE_FORMATS = FORMATS | {
    "macro_f1": "{:.3f}",
    "median_delay_cycles": "{:.1%}",
    "random_split_windows": "{:,}",
    "random_split_accuracy": "{:.1%}",
    "random_split_macro_f1": "{:.3f}",
    "parameters": "{:,}",
    "file_bytes": "{:,}",
    "step_us": "{:.0f}",
    "slowest_step_us": "{:.0f}",
}
_GAP = "  "


def as_json(result: Result) -> dict[str, Any]:
    about = {
        "model": result.recipe.kind,
        "flags": " ".join(result.recipe.flags()),
        "window_s": complete(result.recipe).window / RATE_HZ,
        "channels": list(result.channels),
    }
    return about | ({"error": result.error} if result.error else result.figures)


def table_columns(results: Sequence[Result]) -> list[list[str]]:
    """The table by columns: first the names of the metrics, then one column of values per result."""
    cells = [_cells(result) for result in results]
    names = list(dict.fromkeys(name for column in cells for name in column))
    if all(column["input"] == "" for column in cells):
        names.remove("input")
    return [names, *([column.get(name, "") for name in names] for column in cells)]


def format_table(results: Sequence[Result], width: int) -> str:
    """The table as text. Columns that do not fit into `width` characters continue below."""
    names, *columns = table_columns(results)
    heads = [printable(name).ljust(max(map(len, names))) for name in names]
    blocks = [heads]
    for column in columns:
        texts = [_GAP + text.rjust(max(map(len, column))) for text in column]
        if blocks[-1] is not heads and len(blocks[-1][0] + texts[0]) > width:
            blocks.append(heads)
        blocks[-1] = [line + text for line, text in zip(blocks[-1], texts, strict=True)]
    return "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks)


def _cells(result: Result) -> dict[str, str]:
    recipe, figures = complete(result.recipe), result.figures
    cells = {
        "model": recipe.kind,
        "window_s": f"{recipe.window / RATE_HZ:g}",
        "input": recipe.input if "input" in KINDS[recipe.kind].options else "",
        "filter": "yes" if recipe.filtered else "no",
        "imus": str(len(find_imus(result.channels))),
    }
    for name, form in FIGURE_FORMATS.items():
        if name in figures:
            cells[name] = NOT_MEASURED if figures[name] is None else form.format(figures[name])
    return cells | {f"recall {mode}": f"{recall:.1%}" for mode, recall in figures.get("recall", {}).items()}
