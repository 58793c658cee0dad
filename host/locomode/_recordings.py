"""`read`, and the ways in which the other functions take recordings."""

import contextlib
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode._frames import RecordingColumns, recording_of_frame
from locomode._options import parsed_option, switch
from locomode_host.commands import options
from locomode_host.recordings.fast_reader import open_recording
from locomode_shared.channels import is_default_channel
from locomode_shared.errors import ArgumentTypeError, LocomodeError
from locomode_shared.files.safe_io import expand_home
from locomode_shared.recordings.csv_columns import MODE, TIME
from locomode_shared.recordings.folders import find_recordings
from locomode_shared.recordings.plausibility import warn_if_implausible
from locomode_shared.recordings.recording import Recording

log = logging.getLogger(__name__)

# The values of a flag of `locomode convert`. In a mapping, the keys are what stands before the = sign.
_Flags = str | Sequence[str] | Mapping[str, str]


def read(
    source: Any,
    *,
    place: _Flags = (),
    axes: _Flags = (),
    column: _Flags = (),
    rate: float | None = None,
    no_gyro: bool = False,
    offset: str | Sequence[str] | Mapping[str, float] = (),
) -> dict[str, NDArray[Any]]:
    """Reads one recording as a dict of numpy arrays: `time_s`, each channel, and `mode` if it has labels.

    `source` is a recording's path, or a data frame. With `place`, it is the path of a sensor's own file,
    or a list of such paths. The options are those of `locomode convert`. No file is written.
    """
    given = {"place": place, "axes": axes, "column": column, "offset": offset}
    flags = {name: _as_flags(name, values) for name, values in given.items()}
    flags_and_options = flags | {
        "rate": parsed_option("rate", rate, options.rate),
        "no_gyro": switch("no_gyro", no_gyro),
    }
    if any(flags_and_options.values()) or isinstance(source, list | tuple):
        recording = _converted(source, flags_and_options)
    else:
        recording = one_recording(source)
    for name, defect in recording.defects.items():
        if is_default_channel(name):
            raise LocomodeError(defect)
        log.warning("%s. That column is left out", defect)
    sound = {
        name: values.copy() for name, values in recording.columns.items() if name not in recording.defects
    }
    labels = {} if recording.labels is None else {MODE: recording.labels}
    texts = {name: cells for name, cells in recording.texts.items() if name not in sound}
    return RecordingColumns(
        {TIME: recording.time_s.copy(), **sound, **texts, **labels}, recording.path.absolute()
    )


def as_path(path: Any, what: str) -> Path:
    if not _is_path(path):
        raise ArgumentTypeError(f"expected {what}, and got a value of type {type(path).__name__}")
    if "\0" in (text := os.fsdecode(path)):
        raise LocomodeError(f"expected {what}, and got {text[:40]!r}")
    return expand_home(text) if text.startswith(("~/", "~\\")) else Path(text)


def one_recording(source: Any, wearer: str = "") -> Recording:
    if not hasattr(source, "keys"):
        return open_recording(as_path(source, "the path of one recording, or a data frame"))
    warn_if_implausible(recording := recording_of_frame(source, wearer))
    return recording


def each_recording(data: Any) -> Iterator[Recording]:
    """Reads the recordings one at a time, so that scoring need not hold them all."""
    if not (sources := list(_sources(data, ""))):
        raise LocomodeError("no recordings were given; give paths or data frames")
    paths = [
        as_path(source, "a path or a data frame") for _, source in sources if not hasattr(source, "keys")
    ]
    yield from map(open_recording, find_recordings(paths))
    yield from (one_recording(source, wearer) for wearer, source in sources if hasattr(source, "keys"))


def _sources(data: Any, wearer: str) -> Iterator[tuple[str, Any]]:
    """Each path or frame in `data`, with the wearer that a mapping gives it."""
    if isinstance(data, Mapping) and all(map(_holds_frames, data.values())):
        for name, own in data.items():
            yield from _sources(own, str(name))
    elif np.iterable(data) and not (_is_path(data) or hasattr(data, "keys")):
        yield from ((wearer, source) for source in data)
    else:
        yield wearer, data


def _holds_frames(value: Any) -> bool:
    frames = value if isinstance(value, list | tuple) else [value]
    return all(isinstance(each, Mapping) or hasattr(each, "columns") for each in frames)


def _is_path(value: Any) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def _as_flags(name: str, values: Any) -> list[str]:
    if isinstance(values, Mapping):
        return [f"{key}={value}" for key, value in values.items()]
    if values is None or isinstance(values, str):
        return [values] if values else []
    listed = list(values) if np.iterable(values) else [values]
    if all(isinstance(each, str) for each in listed):
        return listed
    raise ArgumentTypeError(f"{name} must be a string, a list of strings or a dict, and not {values!r:.60}")


def _converted(source: Any, flags: Mapping[str, Any]) -> Recording:
    from locomode_host.recordings.conversion import Request, convert

    sources = source if isinstance(source, list | tuple) and source else [source]
    files = [as_path(each, "the path of a file to convert") for each in sources]
    request = Request(files, files[0], **flags)
    with _showing_assumptions():
        recording = convert(request)
    warn_if_implausible(recording)
    return recording


@contextlib.contextmanager
def _showing_assumptions() -> Iterator[None]:
    """Python hides log lines below a warning. These matter, so they are shown unless logging was set up."""
    logger = logging.getLogger("locomode_host.recordings")
    with contextlib.ExitStack() as undo:
        if not logger.hasHandlers():
            undo.callback(logger.setLevel, logger.level)
            undo.callback(logger.removeHandler, handler := logging.StreamHandler())
            logger.addHandler(handler)
            logger.setLevel(logging.INFO)
        yield
