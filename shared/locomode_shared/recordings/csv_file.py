"""Reads and writes recordings as CSV, plain or gzipped."""

import gzip
import logging
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from locomode_shared.channels import META_PREFIX
from locomode_shared.errors import LocomodeError
from locomode_shared.files.large_text import read_unpacked
from locomode_shared.files.old_files import write_keeping_old
from locomode_shared.files.safe_io import write_whole
from locomode_shared.files.text import csv_cell, decode_text
from locomode_shared.modes import OTHER, STANDARD_CODES, UNLABELLED, Status
from locomode_shared.recordings.csv_columns import MODE, STATUS, TIME, Columns, read_columns
from locomode_shared.recordings.csv_table import NoHeaderError, Table
from locomode_shared.recordings.gap_filling import fill_short_gaps
from locomode_shared.recordings.recording import Recording

log = logging.getLogger(__name__)

MAX_RECORDING_BYTES = 512 << 20
MAX_RECORDING_HOURS = 24


def read_recording(path: Path) -> Recording:
    return parse_recording(decode_text(read_decompressed(path), path), path)


def is_recording_header(names: list[str]) -> bool:
    return TIME in names


def parse_recording(text: str, path: Path) -> Recording:
    return recording_of(parse_columns(text, path), path)


def parse_columns(text: str, path: Path) -> Columns:
    try:
        table = Table(text, path, is_recording_header)
    except NoHeaderError:
        raise LocomodeError(
            f"{path} has no header row with a {TIME} column; a recording is CSV with a first line like "
            f"{TIME},right_shank_acc_x,...,mode. For a sensor's own file, use `locomode convert --place`, "
            "or in Python `locomode.read(path, place=...)`"
        ) from None
    labels = (columns := read_columns(table, path)).labels
    if labels and not table.ends_cleanly and _is_cut_short(labels, text, table.delimiter):
        log.warning("%s: the last mode, %r, is taken as cut short, and left blank", path, labels[-1])
        labels[-1] = UNLABELLED
    return columns


def recording_of(read: Columns, path: Path) -> Recording:
    """Builds a recording from parsed columns. It checks the time column and fills short gaps."""
    numbers, labels, lines, empty, defects, texts = read
    if not lines:
        raise LocomodeError(f"{path} has a header but no rows; record it again, or leave it out")
    if TIME in defects:
        raise LocomodeError(defects[TIME])
    time_s = _checked_time(numbers.pop(TIME).astype(np.float64), lines, path)
    with np.errstate(over="ignore"):
        columns = {name: values.astype(np.float32, copy=False) for name, values in numbers.items()}
    # A run file has empty cells where the daemon had an outage. Filling them would hide a short one.
    outages = _outages(texts.get(STATUS, ()), empty)
    bridged = 0 if outages else fill_short_gaps(path, time_s, columns, empty)
    named = np.array(labels, object) if labels else None
    text_columns = {name: np.array(cells, object) for name, cells in texts.items()}
    return Recording(path, time_s, columns, named, defects, bridged, outages, text_columns)


def _outages(statuses: Sequence[str], empty: Mapping[str, NDArray[np.bool_]]) -> dict[int, Status]:
    if not any(cell.strip().upper() in Status.__members__ for cell in set(statuses)):
        return {}
    has_empty_cell = np.any(
        [rows for name, rows in empty.items() if not name.startswith(META_PREFIX)], axis=0
    )
    known = {status.value: status for status in (Status.STARTING, Status.SENSOR_FAULT)}
    # With any other status, the daemon's own model did not read the sensor that was lost.
    return {
        row: known.get(statuses[row].strip().upper(), Status.SENSOR_LOST)
        for row in np.flatnonzero(has_empty_cell).tolist()
    }


def write_recording(recording: Recording, keep_old: bool = False) -> None:
    """Writes to the recording's own path, as `write_text` does."""
    header = [TIME, *map(csv_cell, recording.columns)]
    cells = [[f"{value:.6f}".rstrip("0").rstrip(".") for value in recording.time_s.tolist()]]
    cells += ([f"{value:.6g}" for value in column.tolist()] for column in recording.columns.values())
    if recording.labels is not None:
        header.append(MODE)
        cells.append([csv_cell(label) for label in recording.labels])
    rows = [header, *zip(*cells, strict=True)]
    write_text(recording.path, "".join(",".join(row) + "\n" for row in rows), keep_old)


def write_text(path: Path, text: str, keep_old: bool = False) -> None:
    """Writes the text atomically, gzipped if the path ends in .gz. `keep_old` is for a user's own files."""
    data = text.encode()
    if path.suffix.lower() == ".gz":
        data = gzip.compress(data, compresslevel=6, mtime=0)
    if keep_old:
        write_keeping_old(path, data)
    else:
        write_whole({path: data})


def read_decompressed(path: Path, accepts: Callable[[bytes], bool] = lambda _: False) -> bytes:
    """The file's bytes, decompressed if they are gzip. `accepts` is as for `read_unpacked`."""
    return read_unpacked(path, MAX_RECORDING_BYTES, "recording", accepts)


def _is_cut_short(labels: list[str], text: str, delimiter: str) -> bool:
    """Whether the last label looks like the start of another, as after a power cut during a write."""
    before, last = (line.rpartition(delimiter)[2] for line in text.rsplit("\n", 2)[-2:])
    if len(set(labels[-2:])) > 1 and last and before.startswith(last):  # as "st" of "stairs up"
        return True
    known = {*labels[:-1], *STANDARD_CODES, OTHER, UNLABELLED}
    return labels[-1] not in known and any(label.startswith(labels[-1]) for label in known)


def _checked_time(time_s: NDArray[np.float64], lines: Sequence[int], path: Path) -> NDArray[np.float64]:
    if not (finite := np.isfinite(time_s)).all():
        raise LocomodeError(f"{path}, line {lines[int(finite.argmin())]}: no {TIME}; fix or remove that line")
    if (backwards := time_s[1:] < time_s[:-1]).any():
        row = int(backwards.argmax()) + 1
        raise LocomodeError(
            f"{path}, line {lines[row]}: time runs backwards, from {time_s[row - 1]} s to {time_s[row]} s; "
            "if the clock restarts there, split the file. `locomode convert` repairs a few stray rows"
        )
    if time_s[-1] > time_s[0] + MAX_RECORDING_HOURS * 3600:
        raise LocomodeError(
            f"{path} spans more than the limit of {MAX_RECORDING_HOURS} hours; "
            f"check that {TIME} is in seconds, or split the file"
        )
    return time_s
