"""The main figures of a comparison as bars: a row per model, and a panel per figure."""

import logging
import textwrap
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from locomode_host.comparison.results import Result
from locomode_host.comparison.table import FIGURE_FORMATS
from locomode_host.reports.plot_style import new_figure, plot_settings, write_picture
from locomode_shared.files.text import printable
from locomode_shared.scoring.metrics import NOT_MEASURED

log = logging.getLogger(__name__)

# Each figure's title, and whether a higher value is the better one.
_PANELS = {
    "steady_accuracy": ("Steady accuracy,\nunseen wearers", True),
    "random_split_accuracy": ("Accuracy on a random\nsplit, known wearers", True),
    "wrong_switches_per_min": ("Wrong switches\nper minute", False),
    "median_delay_s": ("Median delay\nin s", False),
    "step_us": ("Time of one step\nin \N{MICRO SIGN}s", False),
}
_BEST, _OTHERS = "#2467b3", "#b4c0cc"
_ROOM_FOR_TEXT = 0.4  # of the bars' range
_LONGEST_LINE = 160


def write_chart(path: Path, results: Sequence[Result], protocol: Sequence[str]) -> None:
    """Writes the chart as a picture. `protocol` says who was scored, since a picture travels alone."""
    lines = [part for line in protocol for part in textwrap.wrap(printable(line), _LONGEST_LINE)]
    with plot_settings():
        figure = comparison_chart(results)
        figure.set_figheight(figure.get_figheight() + 0.16 * len(lines))
        figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize="small")
        write_picture(path, figure)
    log.info("wrote %s", path)


def comparison_chart(results: Sequence[Result]) -> Figure:
    """Call it inside `plot_settings`, with the results that could be trained."""
    names = [name for name in _PANELS if any(each.figures.get(name) is not None for each in results)]
    figure = new_figure(1.1 + 0.32 * len(results))
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for axes, name in zip(panels, names, strict=True):
        _draw_bars(axes, name, [each.figures.get(name) for each in results])
    labels = [
        " ".join([each.recipe.kind, *own]) for each, own in zip(results, _own_flags(results), strict=True)
    ]
    panels[0].set_yticks(range(len(results)), labels)
    panels[0].set_ylim(len(results) - 0.5, -0.5)
    return figure


def _own_flags(results: Sequence[Result]) -> list[list[str]]:
    """Each model's flags, without those that all have."""
    flags = [each.recipe.flags() for each in results]
    return [[flag for flag in own if not all(flag in other for other in flags)] for own in flags]


def _draw_bars(axes: Axes, name: str, values: Sequence[float | None]) -> None:
    title, is_higher_better = _PANELS[name]
    known = [value for value in values if value is not None]
    best = max(known) if is_higher_better else min(known)
    colours = [_BEST if value == best else _OTHERS for value in values]
    axes.barh(range(len(values)), [value or 0 for value in values], 0.7, color=colours)
    for row, value in enumerate(values):
        text = NOT_MEASURED if value is None else FIGURE_FORMATS[name].format(value)
        axes.annotate(text, (max(value or 0, 0), row), (3, 0), textcoords="offset points", va="center")
    lowest, highest = min(0, *known), max(0, *known)
    axes.set_xlim(lowest, highest + _ROOM_FOR_TEXT * (highest - lowest or 1))
    axes.set_title(title, loc="left", fontsize="medium", weight="bold")
    axes.set_xlabel(f"{'higher' if is_higher_better else 'lower'} is better", loc="left", color="#5a646e")
    axes.tick_params(length=0, labelbottom=False)
    axes.spines["bottom"].set_visible(False)
