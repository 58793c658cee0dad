"""The report's section on gait: the reported phase and contact beside the true ones."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from locomode_host.reports.html.page import Plot, Section, figure_tables
from locomode_host.reports.plot_style import (
    INK,
    MAX_POINTS,
    TRUTH,
    WRONG,
    new_figure,
    recording_title,
    to_svg,
)
from locomode_host.scoring.gait_metrics import GAIT_FIGURES, phase_error, true_phase
from locomode_host.scoring.playback import Playback

_Numbers = NDArray[np.float64]

SHOWN_S = 8.0


class _Phases(NamedTuple):
    played: Playback
    true: _Numbers
    squared_error: _Numbers  # NaN where either phase is absent


def gait_sections(played: Sequence[Playback], figures: Mapping[str, Any]) -> Iterator[Section]:
    """Yields nothing for a model without gait, or if no recording has a step."""
    stepping = [each for each in played if np.isfinite(each.columns["phase"]).any()]
    if compared := [each for each in map(_phases, stepping) if np.isfinite(each.squared_error).any()]:
        yield _against_truth(sorted(compared, key=lambda each: np.nanmean(each.squared_error)), figures)
    elif stepping:
        figure = new_figure(2.4)
        longest = max(stepping, key=lambda each: np.isfinite(each.columns["phase"]).sum())
        _draw_strides(
            figure.add_subplot(),
            _phases(longest),
            np.isfinite(longest.columns["phase"]).argmax(),
            "The first steps",
        )
        note = "These recordings have no true contact, so gait is not scored."
        yield Section("Gait", note, plots=[Plot("The reported phase and contact.", to_svg(figure))])


def _phases(played: Playback) -> _Phases:
    truth, time_s = played.true_contact, played.recording.time_s
    true = np.full(len(time_s), np.nan) if truth is None else true_phase(time_s, truth)
    return _Phases(played, true, phase_error(played.columns["phase"], true) ** 2)


def _against_truth(best_first: Sequence[_Phases], figures: Mapping[str, Any]) -> Section:
    figure = new_figure(4.6)
    grid = figure.add_gridspec(2, 2, width_ratios=[2.2, 1])
    median, worst = best_first[len(best_first) // 2], best_first[-1]
    _draw_strides(
        figure.add_subplot(grid[0, 0]), median, np.isfinite(median.squared_error).argmax(), "The median"
    )
    _draw_strides(figure.add_subplot(grid[1, 0]), worst, np.nanargmax(worst.squared_error), "The worst")
    true, reported = np.concatenate(
        [[each.true, each.played.columns["phase"]] for each in best_first], axis=1
    )
    rows = np.flatnonzero(np.isfinite(true + reported))
    rows = rows[:: len(rows) // MAX_POINTS + 1]
    axes = figure.add_subplot(grid[:, 1], aspect="equal", xlabel="true phase", ylabel="reported phase")
    axes.plot(true[rows], reported[rows], ".", color=INK, markersize=1.5, alpha=0.4, rasterized=True)
    axes.plot([0, 1], [0, 1], color=WRONG, lw=0.8)
    return Section(
        "Gait",
        "The phase runs from one heel strike to the next. The bars below it show foot contact.",
        tables=figure_tables(GAIT_FIGURES.rows(figures)),
        plots=[Plot("The recordings with the median and the largest error, and all rows.", to_svg(figure))],
    )


def _draw_strides(axes: Axes, phases: _Phases, around_row: np.intp, title: str) -> None:
    played, time_s = phases.played, phases.played.recording.time_s
    first_s = max(min(time_s[around_row] - SHOWN_S / 4, time_s[-1] - SHOWN_S), time_s[0])
    rows = slice(*time_s.searchsorted([first_s, first_s + SHOWN_S]))
    lines = [("reported", played.columns["phase"], played.columns["contact"], INK)]
    if played.true_contact is not None:
        lines.insert(0, ("true", phases.true, played.true_contact, TRUTH))
    for level, (name, phase, contact, colour) in enumerate(lines, 1):
        axes.plot(time_s[rows], phase[rows], color=colour, label=name, lw=2.2 if colour == TRUTH else 1)
        axes.fill_between(
            time_s[rows], -0.1 * level, -0.1 * level + 0.07, contact[rows] == 1, color=colour, lw=0
        )
    axes.set(xlabel="time in s", ylabel="phase", yticks=[0, 0.5, 1])
    axes.set_title(f"{title}: {recording_title(played.recording.path)}", loc="left", fontsize=9)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, handlelength=1)
