"""The look of all plots, and their way into a page or a file."""

import contextlib
import io
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from locomode_shared.files.old_files import write_keeping_old
from locomode_shared.files.text import printable
from locomode_shared.modes import OTHER, STANDARD_CODES, UNKNOWN

WIDTH = 10.5  # inches
INK, WRONG, TRUTH = "#1d232a", "#d11f2f", "#9aa5b1"
MAX_POINTS = 4000  # of a scatter plot
_STANDARD = (
    "#9aa5b1",
    "#7a5c45",
    "#4c9f50",
    "#b5dd9b",
    "#63b267",
    "#22683a",
    "#f2b134",
    "#8fd0ee",
    "#e2691f",
    "#2467b3",
)
_COLOURS = dict(zip(STANDARD_CODES, _STANDARD, strict=True)) | {OTHER: "#d9c7ee", UNKNOWN: "#22262b"}
_OWN_COLOURS = ("#8e44ad", "#e377c2", "#17becf", "#bcbd22", "#ff9896", "#393b79")
_LONGEST_NAME, _DOTS_PER_INCH = 28, 130


@contextlib.contextmanager
def plot_settings() -> Iterator[None]:
    """Applies the project's matplotlib settings. Draw and save each figure inside this block."""
    with mpl.rc_context(), warnings.catch_warnings():
        # In a page, the browser's fonts stand in.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        mpl.rcdefaults()
        mpl.rcParams.update(
            {
                "text.parse_math": False,  # a label may hold dollar signs
                "svg.fonttype": "none",
                "svg.hashsalt": "locomode",
                "font.size": 9,
                "axes.spines.top": False,
                "axes.spines.right": False,
                "axes.formatter.useoffset": False,
                "legend.frameon": False,
                "lines.linewidth": 1.1,
            }
        )
        yield


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure((width, height), layout="constrained")


def to_svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]


def write_picture(path: Path, figure: Figure) -> None:
    """Writes the figure in the format that the path ends in. Call it inside `plot_settings`."""
    figure.savefig(picture := io.BytesIO(), format=path.name.rpartition(".")[2].lower(), dpi=_DOTS_PER_INCH)
    write_keeping_old(path, picture.getvalue())


def colours_of(modes: Iterable[str]) -> dict[str, str]:
    own = sorted(set(modes) - _COLOURS.keys())
    return _COLOURS | {mode: _OWN_COLOURS[index % len(_OWN_COLOURS)] for index, mode in enumerate(own)}


def in_order(modes: Iterable[str]) -> list[str]:
    """Sorts modes by wire code, without repeats. `OTHER` and `UNKNOWN` come last."""
    last = len(STANDARD_CODES) + 1
    return sorted(
        set(modes), key=lambda mode: (mode in (OTHER, UNKNOWN), STANDARD_CODES.get(mode, last), mode)
    )


def caption(name: str) -> str:
    """Shortens a name to fit a plot.

    A leading `_` gets a space before it, or a legend would drop the name.
    """
    short = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "\N{HORIZONTAL ELLIPSIS}"
    return " " * short.startswith("_") + printable(short)


def recording_title(path: Path) -> str:
    return caption(f"{path.parent.name}/{path.name}")
