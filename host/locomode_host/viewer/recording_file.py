"""A recording as it was on disk at one moment, and how labels are written back into it."""

import contextlib
import gzip
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from locomode_host.recordings.fast_reader import recording_from_bytes
from locomode_host.recordings.labelling.label_patcher import patch_labels
from locomode_host.recordings.labelling.labeller import Labels
from locomode_host.viewer.stretches import differences, labels_of
from locomode_shared.errors import LocomodeError, describe
from locomode_shared.files.large_text import GZIP_MAGIC
from locomode_shared.files.old_files import keeping_old
from locomode_shared.files.safe_io import write_whole
from locomode_shared.recordings.csv_file import read_decompressed
from locomode_shared.recordings.recording import Recording


class Contents(NamedTuple):
    """A file's uncompressed bytes, and its status from just before they were read."""

    data: bytes
    status: os.stat_result

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


def read_contents(path: Path) -> Contents:
    try:
        status = path.stat()
    except OSError as error:
        raise LocomodeError(f"cannot read the recording {path}: {describe(error)}; check the path") from error
    return Contents(read_decompressed(path), status)


def with_labels(old: Contents, recording: Recording, labels: Labels) -> tuple[Contents, Recording]:
    """The contents with other labels. They are read back here, before anything is written."""
    path = recording.path
    data = patch_labels(old.data, path, labels, differences(labels_of(recording), labels))
    modes = labels_of(relabelled := recording_from_bytes(data, path)).modes
    if modes.tolist() != labels.modes.tolist():
        raise LocomodeError(
            f"{path} would not read back with these labels; "
            "check that its last line is whole and has a line end, and that no line would start with #"
        )
    return Contents(data, old.status), relabelled


def target_of(path: Path) -> Path:
    return path.resolve() if path.is_symlink() else path


def replace(path: Path, new: Contents, keep_old: bool, before_writing: Callable[[], None]) -> Path | None:
    """Writes the file, unless it has changed since it was read. Returns the name of any copy it kept.

    `before_writing` is called once that copy is safe.
    """
    target = target_of(path)
    if not os.access(target, os.W_OK):
        raise LocomodeError(f"{path} is read-only; allow writing to it, and save again")
    with target.open("rb") as file:
        is_gzip = file.read(len(GZIP_MAGIC)) == GZIP_MAGIC
    data = gzip.compress(new.data, compresslevel=6, mtime=0) if is_gzip else new.data
    with keeping_old(target) if keep_old else contextlib.nullcontext() as kept:
        now, then = target.stat(), new.status
        if (now.st_mtime_ns, now.st_size) != (then.st_mtime_ns, then.st_size):
            raise LocomodeError(f"another program is writing {path}; save again when it has finished")
        before_writing()
        write_whole({target: data})
    with contextlib.suppress(OSError):  # memory cards have no permissions
        target.chmod(then.st_mode)
    return kept
