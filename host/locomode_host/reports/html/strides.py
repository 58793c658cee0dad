"""The report's section on strides: the estimated speed and slope beside the true ones."""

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
from locomode_host.scoring.playback import Playback
from locomode_host.scoring.stride_metrics import STRIDE_FIGURES, true_strides
from locomode_shared.wire.result import COLUMNS

_LABELS = {"speed_m_s": "speed in m/s", "slope_deg": "slope in degrees"}
_LEAST_SPANS = {column.name: column.span for column in COLUMNS if column.span}


class _Strides(NamedTuple):
    played: Playback
    truths: dict[str, NDArray[np.float64]]

    @property
    def estimated_rows(self) -> int:
        return int(np.isfinite(self.played.columns["speed_m_s"]).sum())


def stride_sections(played: Sequence[Playback], figures: Mapping[str, Any]) -> Iterator[Section]:
    """Yields nothing for a model without strides, or if no recording has an estimate or a truth."""
    every = [_Strides(each, true_strides(each.model, each.recording)) for each in played]
    shown = max(every, key=lambda each: (bool(each.truths), each.estimated_rows))
    if not (shown.truths or shown.estimated_rows):
        return
    figure = new_figure(4.6 if shown.truths else 3.6)
    grid = figure.add_gridspec(2, 2, width_ratios=[3.2, 1]) if shown.truths else figure.add_gridspec(2, 1)
    speed = figure.add_subplot(grid[0, 0])
    slope = figure.add_subplot(grid[1, 0], sharex=speed, xlabel="time in s")
    speed.set_title(recording_title(shown.played.recording.path), loc="left", fontsize=9)
    for row, (name, axes) in enumerate(zip(_LABELS, (speed, slope), strict=True)):
        _draw_over_time(axes, shown, name)
        if known := [each for each in every if name in each.truths]:
            _draw_against_truth(figure.add_subplot(grid[row, 1]), known, name)
    note = "Each estimate appears when its stride has ended, and is held until the next."
    caption = "Speed and slope in the recording with the most estimates."
    if shown.truths:
        caption += " On the right, the rows of all recordings against their truth."
    else:
        note += " These recordings have no true speed or slope, so strides are not scored."
    tables = figure_tables(STRIDE_FIGURES.rows(figures))
    yield Section("Strides", note, tables, [Plot(caption, to_svg(figure))])


def _draw_over_time(axes: Axes, strides: _Strides, name: str) -> None:
    time_s = strides.played.recording.time_s
    if name in strides.truths:
        axes.plot(time_s, strides.truths[name], color=TRUTH, lw=2.2, label="true")
    axes.plot(time_s, strides.played.columns[name], color=INK, lw=1, label="estimated")
    axes.set(xlim=time_s[[0, -1]], ylabel=_LABELS[name], ylim=_widened(axes.get_ylim(), name))
    if name in strides.truths:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize=8, borderaxespad=0)


def _draw_against_truth(axes: Axes, known: Sequence[_Strides], name: str) -> None:
    pairs = np.concatenate([[each.truths[name], each.played.columns[name]] for each in known], axis=1)
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    pairs = pairs[:, :: pairs.shape[1] // MAX_POINTS + 1]
    axes.plot(*pairs, ".", color=INK, markersize=2, alpha=0.3, rasterized=True)
    limits = _widened([*axes.get_xlim(), *axes.get_ylim()], name)
    axes.plot(limits, limits, color=WRONG, lw=0.8)
    axes.set(xlim=limits, ylim=limits, aspect="equal", xlabel=f"true {_LABELS[name]}", ylabel="estimated")


def _widened(values: Sequence[float], name: str) -> tuple[float, float]:
    margin = max(_LEAST_SPANS[name] - (max(values) - min(values)), 0) / 2
    return min(values) - margin, max(values) + margin
