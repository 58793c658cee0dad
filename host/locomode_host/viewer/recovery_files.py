"""Keeps labels in hidden files beside their recording, so that no crash or other program loses them.

.walk.csv.1f2e3d4c.unsaved   what one editor has not saved yet
.walk.csv.1f2e3d4c.open      locked while that editor lives, so that no other takes its labels
.walk.csv.saved-labels       what all editors have saved, in case an older copy replaces the recording
"""

import contextlib
import itertools
import json
import logging
import re
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from locomode_host.viewer.fingerprint import Fingerprint
from locomode_host.viewer.stretches import Stretch
from locomode_shared.errors import LocomodeError, describe
from locomode_shared.files.locks import try_lock
from locomode_shared.files.safe_io import read_limited, write_whole
from locomode_shared.recordings.labels import parse_label

log = logging.getLogger(__name__)

MAX_RECOVERY_BYTES = 64 << 20
_NAME = re.compile(r"\.(?P<recording>.+)\.[0-9a-f]{8}\.unsaved", re.DOTALL)


class Changes(NamedTuple):
    """Changes to the labels of one trial. `table` has them in seconds, in case the trial is replaced."""

    fingerprint: Fingerprint
    stretches: list[Stretch]
    table: str
    replaced: list[Stretch] | None  # what the file had in those rows. An earlier release did not note that


class RecoveryFile:
    """The unsaved labels of one editor."""

    def __init__(self, recording: Path) -> None:
        self.path = recording.with_name(f".{recording.name}.{secrets.token_hex(4)}.unsaved")
        self._claim: BinaryIO | None = None

    def write(self, changes: Changes) -> None:
        if not self._claim:
            with contextlib.suppress(OSError):  # then the write fails too, and says why
                self._claim = _claim_path(self.path).open("wb")
                try_lock(self._claim.fileno())
        write_changes(self.path, changes)

    def release(self) -> None:
        """Leaves the labels to the next editor."""
        if claim := self._claim:
            self._claim = None
            claim.close()
            _remove(_claim_path(self.path))

    def remove(self) -> None:
        _remove(self.path)
        self.release()


def saved_labels_path(recording: Path) -> Path:
    return recording.with_name(f".{recording.name}.saved-labels")


def write_changes(path: Path, changes: Changes) -> None:
    write_whole({path: json.dumps(changes._asdict()).encode()})


def read_changes(path: Path) -> Changes | None:
    """None if there is no such file. A damaged one is reported, and left alone."""
    try:
        return _parse(read_limited(path, MAX_RECOVERY_BYTES, "file of labels")) if path.exists() else None
    except (LocomodeError, ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        log.warning("%s is damaged (%s), so its labels are not restored", path, describe(error))
        return None


def remove_changes(path: Path) -> None:
    _remove(path)
    _remove(_claim_path(path))


def recoveries_in(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Each file of unsaved labels, the newest first, with the recording that it was made for."""
    found = []
    for path in folder.glob(".*.unsaved"):
        with contextlib.suppress(OSError):  # its editor may have just saved
            if match := _NAME.fullmatch(path.name):
                found.append((-path.stat().st_mtime_ns, path, folder / match["recording"]))
    return ((path, recording) for _, path, recording in sorted(found))


def is_in_use(recovery: Path) -> bool:
    """Whether the editor that wrote this file is still running."""
    try:
        with _claim_path(recovery).open("r+b") as claim:
            return not try_lock(claim.fileno())
    except OSError:
        return False


def is_same_file(one: Path, other: Path) -> bool:
    """Compares files and not names: on Windows and macOS, `Walk.csv` and `walk.csv` are one file."""
    try:
        return one.samefile(other)
    except OSError:
        return False


def write_table_beside(recording: Path, table: str) -> Path:
    """Writes labels that do not go into the recording. A name with .csv would be taken for a recording."""
    names = (recording.with_name(f"{recording.name}.labels-{number}.txt") for number in itertools.count(1))
    path = next(name for name in names if not name.exists())
    write_whole({path: table.encode()})
    return path


def _claim_path(recovery: Path) -> Path:
    return recovery.with_name(recovery.name.removesuffix(".unsaved") + ".open")


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _parse(data: bytes) -> Changes:
    fields = json.loads(data)
    rows, times, channels = fields["fingerprint"]
    fingerprint = Fingerprint(int(rows), int(times), list(map(int, channels)))
    replaced = _stretches(fields["replaced"], fingerprint.rows) if "replaced" in fields else None
    return Changes(
        fingerprint, _stretches(fields["stretches"], fingerprint.rows), str(fields["table"]), replaced
    )


def _stretches(listed: Any, rows: int) -> list[Stretch]:
    stretches = [
        Stretch(int(first), int(stop), parse_label(str(mode), "a label"), bool(by_model))
        for first, stop, mode, by_model in listed
    ]
    if not all(0 <= each.first < each.stop <= rows for each in stretches):
        raise ValueError("a label lies outside the recording")
    return stretches
