"""Stretches of time with a mode each, and the rows of a recording that they cover."""

import logging
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import TIME_TOLERANCE_S

log = logging.getLogger(__name__)

# A last row that ends this far beyond the recording is more than a rounded time.
_OVERHANG_S = 2.0


class Span(NamedTuple):
    """One line of the table. `where` names the file and the line, for messages."""

    start_s: float
    end_s: float
    mode: str
    where: str


def on_recording_time(spans: Sequence[Span], recording: Recording, offset_s: float) -> list[Span]:
    """Moves spans from a video's time to the recording's. Those that the sensors missed are left out."""
    first_s, last_s = recording.time_s[[0, -1]].tolist()
    moved = [
        each._replace(start_s=each.start_s + first_s + offset_s, end_s=each.end_s + first_s + offset_s)
        for each in spans
    ]
    inside = [each for each in moved if each.start_s <= last_s and each.end_s > first_s]
    if 0 < len(inside) < len(moved):
        log.warning(
            "%d of the table's rows lie outside the recording, and are left out", len(moved) - len(inside)
        )
    return inside or moved


def rows_of(spans: Sequence[Span], recording: Recording) -> Iterator[tuple[Span, slice]]:
    """Yields each span with its rows.

    These include its start, and its end only if the recording ends there.
    """
    time_s = recording.time_s
    extent = f"{recording.path} runs from {time_s[0]:.10g} to {time_s[-1]:.10g} s"
    for span in spans:
        if span.start_s > time_s[-1] or span.end_s <= time_s[0]:
            raise LocomodeError(
                f"{span.where}: it lies outside, as {extent}; give seconds on that axis, "
                "or say with --offset when the video began"
            )
        if span.end_s > time_s[-1] + _OVERHANG_S:
            log.warning(
                "%s: it ends at %g s, but %s; is the table in seconds?", span.where, span.end_s, extent
            )
        first, last = time_s.searchsorted([span.start_s - TIME_TOLERANCE_S, span.end_s - TIME_TOLERANCE_S])
        yield span, slice(first, None if span.end_s >= time_s[-1] - TIME_TOLERANCE_S else last)
