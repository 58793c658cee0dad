"""Gives a recording its labels. See docs/recordings.md."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.model_loader import load_model
from locomode_host.recordings.labelling.heel_strikes import heel_strikes
from locomode_host.recordings.labelling.snap_to_strikes import snapped_rows
from locomode_host.recordings.labelling.span_tables import read_spans
from locomode_host.recordings.labelling.spans import on_recording_time, rows_of
from locomode_host.scoring.playback import play
from locomode_shared.modes import UNKNOWN, UNLABELLED
from locomode_shared.recordings.recording import MODEL_LABELLED_COLUMN, Recording

log = logging.getLogger(__name__)


class Request(NamedTuple):
    """Where the labels come from. The fields are named after the flags of `locomode label`."""

    table: Path | None = None
    model: Path | None = None
    snap: bool = False
    leg: str = ""
    force: list[str] | None = None
    threshold: float | None = None
    offset: float | None = None


class Labels(NamedTuple):
    """For each row: its mode, and whether a model labelled it."""

    modes: NDArray[np.object_]
    by_model: NDArray[np.bool_]


def label(recording: Recording, request: Request) -> Labels:
    """Returns the recording's new labels.

    The table overrules the old ones, and a model gets only the rows that nobody has labelled.
    """
    rows = len(recording.time_s)
    modes = np.full(rows, UNLABELLED, object) if recording.labels is None else recording.labels.copy()
    by_model = recording.columns.get(MODEL_LABELLED_COLUMN, np.zeros(rows)) == 1
    is_open = by_model | (modes == UNLABELLED)
    if request.table:
        spans = read_spans(request.table)
        if request.offset is not None:
            spans = on_recording_time(spans, recording, request.offset)
        for span, inside in rows_of(spans, recording):
            modes[inside], by_model[inside], is_open[inside] = span.mode, False, False
    if request.model:
        said = play(load_model(request.model).model, recording).reported
        modes[is_open] = np.where(said == UNKNOWN, UNLABELLED, said)[is_open]
        by_model = is_open & (modes != UNLABELLED)
    if request.snap:
        strikes = heel_strikes(recording, request.leg, request.force or (), request.threshold)
        sources = snapped_rows(recording.time_s, modes, strikes)
        modes, by_model = modes[sources], by_model[sources]
    return Labels(modes, by_model)
