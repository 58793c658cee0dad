"""The worst errors, and the timelines that show them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from locomode_host.reports.html.page import Cell, Plot, Section, table
from locomode_host.reports.plot_style import WRONG, new_figure, to_svg
from locomode_host.reports.timeline import draw_timeline, runs
from locomode_host.scoring.metrics import between_gaps, steady_rows
from locomode_host.scoring.playback import Playback

_CONTEXT_S, _LONGEST_SHOWN_S = 4.0, 12.0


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
    plots = []
    for number, error in enumerate(list(longest.values())[:count], 1):
        name, anchor = _name(played[error.played]), f"{prefix}error-{number}"
        what = f"{error.truth} reported as {error.reported}"
        rows.append(
            [
                Cell(what, link=anchor),
                f"{times[error.truth, error.reported]:,}",
                f"{error.seconds:.2f}",
                name,
                f"{error.start_s:.2f}",
            ]
        )
        plots.append(
            Plot(
                f"{what} for {error.seconds:.2f} s, in {name}", _close_up(played[error.played], error), anchor
            )
        )
    if rows:
        note = (
            "The longest error of each kind, on steady rows. Each leads to its timeline, where it is shaded."
        )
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
            Plot(f"{_name(played[at])}: {wrong_s[at]:.1f} s wrong", _close_up(played[at])) for at in worst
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


def _close_up(played: Playback, error: Error | None = None) -> str:
    recording, rows, figure = played.recording, slice(None), new_figure(2.9)
    assert recording.labels is not None
    if error:
        end_s = error.start_s + min(error.seconds, _LONGEST_SHOWN_S)
        rows = slice(*recording.time_s.searchsorted([error.start_s - _CONTEXT_S, end_s + _CONTEXT_S]))
    bands = {"truth": recording.labels, "decision": played.reported}
    _, *signals = draw_timeline(figure, recording, played.model.channels, bands, rows)
    for axes in signals:
        if error:
            axes.axvspan(error.start_s, error.start_s + error.seconds, color=WRONG, alpha=0.13, lw=0)
    return to_svg(figure)
