"""What a daemon's run file says beside its samples, and how a part of it becomes a clip for `adapt`."""

from pathlib import Path

import numpy as np

from locomode_host.recordings.labelling.labeller import Labels
from locomode_host.viewer.stretches import Stretch, stretches_of
from locomode_shared.errors import LocomodeError
from locomode_shared.files.safe_io import make_folder
from locomode_shared.modes import UNLABELLED, Status
from locomode_shared.recordings.csv_columns import SENT_MODE, STATUS
from locomode_shared.recordings.csv_file import write_recording
from locomode_shared.recordings.events import EVENT_COLUMN, MARK, parse_events
from locomode_shared.recordings.recording import MODEL_LABELLED_COLUMN, Recording

CLIPS_FOLDER = "clips"
# A model must have heard the strides before the first label.
LEAD_IN_S = 3.0


def sent_stretches(recording: Recording) -> list[Stretch] | None:
    """The mode that the board sent, or its status where it sent no mode. None for other recordings."""
    if not {SENT_MODE, STATUS} <= recording.texts.keys():
        return None
    sent = np.where(
        recording.texts[STATUS] == Status.OK.value, recording.texts[SENT_MODE], recording.texts[STATUS]
    )
    return stretches_of(Labels(sent, np.zeros(len(sent), bool)))


def events_of(recording: Recording) -> list[dict[str, object]]:
    cells = recording.texts.get(EVENT_COLUMN, np.empty(0, object))
    return [
        {"row": row, "name": name, "text": text, "is_mark": name == MARK}
        for row in np.flatnonzero(cells != "").tolist()
        for name, text in parse_events(cells[row]).items()
    ]


def write_clip(recording: Recording, labels: Labels, first: int, stop: int) -> Path:
    """Writes the rows with their labels, after a lead-in that has none. The recording itself is unchanged."""
    if (labels.modes[first:stop] == UNLABELLED).all():
        raise LocomodeError("a clip needs labels; drag over the plots, press a mode's key, and then C")
    time_s = recording.time_s
    rows = np.arange(time_s.searchsorted(time_s[first] - LEAD_IN_S), stop)
    columns = {
        name: values[rows] for name, values in recording.columns.items() if name not in recording.defects
    }
    if MODEL_LABELLED_COLUMN in columns:
        columns[MODEL_LABELLED_COLUMN] = (labels.by_model[rows] & (rows >= first)).astype(np.float32)
    make_folder(folder := recording.path.parent / CLIPS_FOLDER)
    path = folder / f"{recording.path.name.split('.csv')[0]}-{time_s[first]:.0f}s-{time_s[stop - 1]:.0f}s.csv"
    modes = np.where(rows >= first, labels.modes[rows], UNLABELLED)
    write_recording(Recording(path, time_s[rows], columns, modes), keep_old=True)
    return path
