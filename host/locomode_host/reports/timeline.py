"""A recording's signals over bands of modes."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.patches import Patch
from numpy.typing import NDArray

from locomode_host.reports.plot_style import caption, colours_of, in_order
from locomode_shared.modes import UNLABELLED
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.metrics import between_gaps

_MAX_POINTS, _MAX_LINES, _MAX_BARS, _MAX_IN_LEGEND = 700, 3, 1500, 16
_LINE_COLOURS = ("#7b8794", "#1d232a", "#3f88c5")

Bands = Mapping[str, NDArray[np.object_]]


def runs(values: NDArray[np.generic]) -> list[tuple[int, int]]:
    """The first row of each stretch of equal values, and the row after it."""
    bounds = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return list(itertools.pairwise(bounds))


def draw_timeline(
    figure: FigureBase, recording: Recording, channels: Sequence[str], bands: Bands, rows: slice = slice(None)
) -> list[Axes]:
    groups, time_s = _groups(channels), recording.time_s[rows]
    heights = [1.0] * len(groups) + [0.32 * max(len(bands), 1)]
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    axes = [strip := figure.add_subplot(grid[-1])]
    for index, (unit, names) in enumerate(groups.items()):
        axes.append(plot := figure.add_subplot(grid[index], sharex=strip))
        for name, colour in zip(names, _LINE_COLOURS, strict=False):
            plot.plot(*_thinned(time_s, recording.columns[name][rows]), colour, label=caption(name), lw=0.8)
        plot.set_ylabel(unit)
        plot.tick_params(labelbottom=False)
        plot.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, handlelength=1)
    colours = colours_of(mode for modes in bands.values() for mode in set(modes.tolist()))
    shown = {
        mode
        for level, modes in enumerate(bands.values())
        for mode in _band(strip, level, time_s, modes[rows], colours)
    }
    strip.set_yticks(range(len(bands)), list(bands))
    strip.set(ylim=(max(len(bands), 1) - 0.5, -0.5), xlim=(time_s[0], max(time_s[-1], time_s[0] + 0.01)))
    strip.set_xlabel("time in s")
    if handles := [Patch(color=colours[mode], label=caption(mode)) for mode in in_order(shown)]:
        strip.legend(
            handles=handles[:_MAX_IN_LEGEND],
            loc="upper left",
            bbox_to_anchor=(1, 1.15),
            ncols=2,
            fontsize=8,
            handlelength=1,
            columnspacing=1,
        )
    return axes


def _groups(channels: Sequence[str]) -> dict[str, list[str]]:
    """Picks the channels to plot, by unit: each segment's pitch rate, and the first one's acceleration."""
    rates = [name for name in channels if name.endswith("_gyro_y")] or [
        name for name in channels if "_gyro_" in name
    ]
    groups = {
        "rad/s": rates,
        "m/s\N{SUPERSCRIPT TWO}": [name for name in channels if name.endswith(("_acc_x", "_acc_z"))][:2],
        "": [name for name in channels if "_acc_" not in name and "_gyro_" not in name],
    }
    return {unit: names[:_MAX_LINES] for unit, names in groups.items() if names}


def _thinned(time_s: NDArray[np.float64], values: NDArray[np.float32]) -> NDArray[np.float64]:
    """Reduces a signal to the minimum and maximum of each time slot, so that no peak is lost.

    Returns times and values with the shape (2, points). A NaN at each gap breaks the line.
    """
    points = np.array([time_s, np.where(np.isfinite(values), values, np.nan)])
    gaps = [rows.start for rows in between_gaps(time_s)][1:]
    if len(time_s) <= 2 * _MAX_POINTS:
        return np.insert(points, gaps, np.nan, axis=1)
    starts = np.unique([*np.linspace(0, len(time_s) - 1, _MAX_POINTS).astype(int), *gaps[:_MAX_POINTS]])
    extremes = np.column_stack([np.fmin.reduceat(points[1], starts), np.fmax.reduceat(points[1], starts)])
    thinned = np.array([time_s[starts].repeat(2), extremes.ravel()])
    return np.insert(thinned, 2 * starts.searchsorted(gaps[:_MAX_POINTS]), np.nan, axis=1)


def _band(
    axes: Axes,
    level: int,
    time_s: NDArray[np.float64],
    modes: NDArray[np.object_],
    colours: Mapping[str, str],
) -> set[str]:
    bars: dict[str, list[tuple[float, float]]] = {}
    for rows in between_gaps(time_s):
        times = np.append(time_s[rows], time_s[rows][-1])
        for first, last in runs(modes[rows]):
            bars.setdefault(modes[rows][first], []).append((times[first], times[last] - times[first]))
    bars.pop(UNLABELLED, None)
    is_crowded = sum(map(len, bars.values())) > _MAX_BARS
    for mode, spans in bars.items():
        axes.broken_barh(spans, (level - 0.42, 0.84), facecolor=colours[mode], rasterized=is_crowded)
    return set(bars)
