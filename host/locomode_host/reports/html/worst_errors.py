"""The worst errors, and the timelines that show them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from locomode_host.reports.html.page import Cell, Plot, Section, table
from locomode_host.reports.plot_style import WRONG, new_figure, to_svg
from locomode_host.reports.timeline import draw_timeline, runs
from locomode_host.scoring.playback import Playback
from locomode_shared.scoring.metrics import between_gaps, steady_rows

_CONTEXT_S, _LONGEST_SHOWN_S = 4.0, 12.0
# Over a longer time, the strides merge into a solid block.
_PIECE_S, _WHOLE_UP_TO_S, _PIECES_SHOWN = 60, 90, 3


class Error(NamedTuple):
    """An unbroken run of steady rows with one wrong mode. `played` is the index of its recording."""

    seconds: float
    played: int
    start_s: float
    truth: str
    reported: str


def error_sections(
    played: Sequence[Playback], warm_up_s: float, count: int, prefix: str
) -> Iterator[Section]:
    errors = sorted(
        (error for index, each in enumerate(played) for error in _errors(index, each, warm_up_s)),
        reverse=True,
    )
    longest: dict[tuple[str, str], Error] = {}
    wrong_s = dict.fromkeys(range(len(played)), 0.0)
    for error in errors:
        longest.setdefault((error.truth, error.reported), error)
        wrong_s[error.played] += error.seconds
    times = Counter((error.truth, error.reported) for error in errors)
    rows: list[list[str | Cell]] = []
    plots: list[Plot] = []
    for kind, error in longest.items():
        name, what = _name(played[error.played]), f"{error.truth} reported as {error.reported}"
        anchor = f"{prefix}error-{len(plots) + 1}" * (len(plots) < count)
        rows.append(
            [
                Cell(what, link=anchor),
                f"{times[kind]:,}",
                f"{error.seconds:.2f}",
                name,
                f"{error.start_s:.2f}",
            ]
        )
        if anchor:
            end_s = error.start_s + min(error.seconds, _LONGEST_SHOWN_S) + _CONTEXT_S
            picture = _timeline(played[error.played], error.start_s - _CONTEXT_S, end_s, error)
            plots.append(Plot(f"{what} for {error.seconds:.2f} s, in {name}", picture, anchor))
    if rows:
        note = "The longest error of each kind, on steady rows. A link leads to its timeline."
        yield Section(
            "Worst errors",
            note,
            [table(["error", "times", "longest in s", "recording", "at s"], rows)],
            plots,
        )
    else:
        yield Section("Worst errors", "No steady row is wrong.")
    worst = sorted(wrong_s, key=wrong_s.__getitem__, reverse=True)[: (count + 1) // 2]
    yield Section(
        "Timelines",
        f"The {len(worst)} of {len(played)} recordings with the most time wrong."
        * (len(worst) < len(played)),
        plots=[
            plot
            for at in worst
            for plot in _timelines(played[at], [each for each in errors if each.played == at])
        ],
    )


def _errors(index: int, played: Playback, warm_up_s: float) -> Iterator[Error]:
    time_s, truth = played.recording.time_s, played.recording.labels
    assert truth is not None
    is_wrong = steady_rows(time_s, truth, warm_up_s) & (truth != played.reported)
    for rows in between_gaps(time_s):
        times = np.append(time_s[rows], time_s[rows][-1])
        said = np.where(is_wrong[rows], played.reported[rows], "")
        for first, last in runs(said):
            if said[first]:
                yield Error(times[last] - times[first], index, times[first], truth[rows][first], said[first])


def _name(played: Playback) -> str:
    return f"{played.recording.wearer}/{played.recording.path.name}"


def _timelines(played: Playback, errors: Sequence[Error]) -> Iterator[Plot]:
    """A long recording gets its modes alone, and then the signals of its worst minutes."""
    name, (first_s, last_s) = _name(played), played.recording.time_s[[0, -1]]
    is_long = last_s - first_s > _WHOLE_UP_TO_S
    caption = f"{name}: {sum(each.seconds for each in errors):.1f} s wrong"
    yield Plot(caption, _timeline(played, has_signals=not is_long))
    wrong_s = Counter[float]()
    for error in errors:
        wrong_s[first_s + (error.start_s - first_s) // _PIECE_S * _PIECE_S] += round(100 * error.seconds)
    for start_s, _ in sorted(wrong_s.most_common(_PIECES_SHOWN if is_long else 0)):
        caption = f"{name}: one of its worst minutes, from {start_s:.0f} s"
        yield Plot(caption, _timeline(played, start_s, start_s + _PIECE_S))


def _timeline(
    played: Playback,
    start_s: float = -math.inf,
    end_s: float = math.inf,
    shaded: Error | None = None,
    has_signals: bool = True,
) -> str:
    recording, figure = played.recording, new_figure(2.9 if has_signals else 1.3)
    assert recording.labels is not None
    bands = {"truth": recording.labels, "decision": played.reported}
    rows = slice(*recording.time_s.searchsorted([start_s, end_s]))
    _, *signals = draw_timeline(figure, recording, played.model.channels if has_signals else (), bands, rows)
    for axes in signals:
        if shaded:
            axes.axvspan(shaded.start_s, shaded.start_s + shaded.seconds, color=WRONG, alpha=0.13, lw=0)
    return to_svg(figure)
