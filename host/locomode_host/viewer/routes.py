"""What the page can ask for. A recording is known by its number, and no request ever names a path."""

import contextlib
import functools
import importlib.util
import itertools
import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from locomode_host.recordings.labelling.heel_strikes import heel_strikes
from locomode_host.recordings.labelling.labeller import Labels
from locomode_host.recordings.labelling.snap_to_strikes import MAX_SHIFT_S
from locomode_host.reports.plot_style import colours_of
from locomode_host.viewer import run_files, videos
from locomode_host.viewer.label_editor import LabelEditor
from locomode_host.viewer.model_output import disagreements, panels
from locomode_host.viewer.stretches import Stretch, stretches_of
from locomode_host.viewer.workspace import OpenTrial, Workspace
from locomode_shared.errors import LocomodeError
from locomode_shared.modes import MODE_TITLES, OTHER, UNLABELLED, Status
from locomode_shared.recordings.labels import parse_label, standard_name
from locomode_shared.recordings.recording import MODEL_LABELLED_COLUMN, SIMULATED_COLUMN, Recording
from locomode_shared.recordings.row_runs import true_runs
from locomode_shared.scoring.metrics import GAP_S

_PAGE_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_BINARY = "application/octet-stream"


class Reply(NamedTuple):
    body: bytes | Path
    media_type: str


class NotFoundError(Exception):
    pass


@functools.cache
def page_files() -> dict[str, Path]:
    """The page's own files, and the plotting library from the installed bokeh, which is not imported."""
    spec = importlib.util.find_spec("bokeh")
    scripts = Path(spec.origin).parent / "server/static/js" if spec and spec.origin else None
    library = [scripts / name for name in ("bokeh.min.js", "bokeh-api.min.js")] if scripts else []
    if not library or not all(path.is_file() for path in library):
        raise LocomodeError("the page needs the plotting library bokeh; run: pip install 'bokeh<4'")
    own = [path for path in Path(__file__).with_name("page").iterdir() if path.suffix in _PAGE_TYPES]
    return {path.name: path for path in (*own, *library)}


def get(workspace: Workspace, route: str) -> Reply:
    if path := page_files().get(route or "index.html"):
        return Reply(path, f"{_PAGE_TYPES[path.suffix]}; charset=utf-8")
    if route == "recordings":
        with workspace.lock:
            state = {"unsaved": workspace.with_unsaved_labels(), "notices": workspace.notices}
            workspace.notices = []
        return _json({"names": _short_names(workspace), "model": workspace.model_name, **state})
    number, what = _split(workspace, route)
    if what == "video" and (video := workspace.trials[number].video):
        return Reply(video, videos.MEDIA_TYPES[video.suffix.lower()])
    if what == "decisions" and (output := workspace.run_model(number)):
        decided = Labels(output.decided, np.zeros(len(output.decided), bool))
        return _json({"stretches": stretches_of(decided), "panels": panels(output)})
    with workspace.lock:
        return _get_part(workspace, number, what)


def post(workspace: Workspace, route: str, request: dict[str, Any]) -> Reply:
    number, action = _split(workspace, route)
    with workspace.lock:
        if workspace.is_closed:
            raise LocomodeError("`locomode view` is stopping; start it again")
        if action == "open":
            return _json(_open(workspace, number))
        if action == "offset":
            _set_offset(workspace, number, request)
            return _json({})
        editor = (trial := workspace.open(number)).editor
        actions: dict[str, Callable[[], None]] = {
            "edit": lambda: editor.edit(_stretches_in(request, len(editor.recording.time_s))),
            "clip": lambda: _save_clip(editor, request),
            "undo": editor.undo,
            "redo": editor.redo,
            "save": editor.save,
        }
        if action not in actions:
            raise NotFoundError
        if request.get("version") != editor.samples_version:
            raise LocomodeError(f"{editor.path.name} has other samples than this page shows; reload the page")
        actions[action]()
        return _json(_label_state(workspace, trial))


def _split(workspace: Workspace, route: str) -> tuple[int, str]:
    number, _, rest = route.partition("/")
    if number not in map(str, range(len(workspace.trials))):
        raise NotFoundError
    return int(number), rest


def _get_part(workspace: Workspace, number: int, what: str) -> Reply:
    recording = (trial := workspace.open(number)).editor.recording
    if what == "labels":
        return _json(_label_state(workspace, trial))
    if what == "table":
        return Reply(trial.editor.table().encode(), "text/plain; charset=utf-8")
    if what == "strikes":
        return _json(_strikes(recording))
    if what == "times":
        return Reply(recording.time_s.astype("<f8").tobytes(), _BINARY)
    series = {f"channels/{index}": recording.columns[name] for index, name in enumerate(_channels(recording))}
    if trial.output:
        series |= {f"model/{column.name}": values for column, values in trial.output.series.items()}
    if what not in series:
        raise NotFoundError
    return Reply(np.where(np.isfinite(series[what]), series[what], np.nan).astype("<f4").tobytes(), _BINARY)


def _open(workspace: Workspace, number: int) -> dict[str, Any]:
    """Describes a recording as it is on disk now."""
    was_open, named = workspace.is_open(number), workspace.trials[number]
    editor = workspace.open(number).editor
    if was_open:
        editor.reopen()
    editor.notices += (f"A column is not shown: {defect}" for defect in editor.recording.defects.values())
    sent = run_files.sent_stretches(editor.recording)
    workspace.own_labels.add(
        (each.mode for each in sent or () if each.mode not in tuple(Status)), named.path.parent
    )
    offsets, notice = videos.offsets_of(named.path, named.video, named.offset_s)
    editor.notices += filter(None, [notice])
    return {
        "version": editor.samples_version,
        "channels": _channels(editor.recording),
        "simulated": editor.recording.simulated,
        "sent": sent,
        "events": run_files.events_of(editor.recording),
        "gap_s": GAP_S,
        "max_snap_s": MAX_SHIFT_S,
        "video": named.video and named.video.name,
        "offsets": list(offsets.items()),
    }


def _label_state(workspace: Workspace, trial: OpenTrial) -> dict[str, Any]:
    editor, output = trial.editor, trial.output
    stretches = stretches_of(editor.labels)
    reported = map(standard_name, workspace.model.reported_modes if workspace.model else ())
    workspace.own_labels.add([*reported, *(each.mode for each in stretches)], editor.path.parent)
    titles = MODE_TITLES | {OTHER: ""}
    colours = colours_of(modes := titles | dict.fromkeys(workspace.own_labels.names))
    notices, editor.notices = editor.notices, []
    time_s = editor.recording.time_s
    return {
        "version": editor.samples_version,
        "stretches": stretches,
        "unsaved": true_runs(editor.unsaved),
        "disagreements": disagreements(time_s, editor.labels.modes, output) if output else [],
        "modes": [{"name": mode, "title": titles.get(mode, ""), "colour": colours[mode]} for mode in modes],
        "can_undo": bool(editor.undo_steps),
        "can_redo": bool(editor.redo_steps),
        "recovery_problem": editor.recovery_problem,
        "notices": notices,
    }


def _channels(recording: Recording) -> list[str]:
    hidden = {SIMULATED_COLUMN, MODEL_LABELLED_COLUMN, *recording.defects}
    return [name for name in recording.columns if name not in hidden]


def _strikes(recording: Recording) -> dict[str, list[int]]:
    """The rows of the heel strikes, for each choice of leg that has any."""
    found = {}
    for leg in ("", "right", "left"):
        with contextlib.suppress(LocomodeError):
            found[leg or "either"] = heel_strikes(recording, leg, (), None).tolist()
    return found


def _stretches_in(request: dict[str, Any], rows: int) -> list[Stretch]:
    match request:
        case {"first": int(first), "stop": int(stop), "mode": str(mode)} if 0 <= first < stop <= rows:
            label = parse_label(mode, "the label")
            if mode and label == UNLABELLED:
                raise LocomodeError(f"{mode!r} reads as no label in a recording; choose another name")
            return [Stretch(first, stop, label)]
    raise LocomodeError("a label needs a mode, and rows inside the recording; reload the page")


def _save_clip(editor: LabelEditor, request: dict[str, Any]) -> None:
    ((first, stop, *_),) = _stretches_in(request | {"mode": ""}, len(editor.recording.time_s))
    path = run_files.write_clip(editor.recording, editor.labels, first, stop)
    editor.notices.append(f"Saved {path}. Give it to `locomode adapt`, with the wearer's other labels.")


def _set_offset(workspace: Workspace, number: int, request: dict[str, Any]) -> None:
    trial = workspace.trials[number]
    match request:
        case {"video": str(name), "offset_s": float(offset_s) | int(offset_s)} if abs(offset_s) < math.inf:
            is_named = trial.video and trial.video.name == name
            videos.remember_offset(trial.path, name, offset_s, trial.offset_s if is_named else None)
        case _:
            raise LocomodeError("an offset is a number of seconds")


def _short_names(workspace: Workspace) -> list[str]:
    """Each recording's path from the last folder that all have in common, which often names the wearer."""
    paths = [Path(os.path.normpath(trial.path.absolute())).parts for trial in workspace.trials]
    levels = zip(*(parts[:-1] for parts in paths), strict=False)
    shared = len(list(itertools.takewhile(lambda names: len(set(names)) == 1, levels)))
    return [str(Path(*parts[min(shared, len(parts) - 2) :])) for parts in paths]


def _json(value: object) -> Reply:
    return Reply(json.dumps(value).encode(), "application/json")
