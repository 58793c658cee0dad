"""Keeps the file that a command replaces: the old `walk.csv` stays beside the new one as `walk.csv.1.bak`."""

import contextlib
import logging
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from locomode_shared.errors import LocomodeError, describe
from locomode_shared.files.locks import locked
from locomode_shared.files.safe_io import make_folder, write_whole

log = logging.getLogger(__name__)

# The ending keeps a copy from being read as one more recording in its folder.
_KEPT_NAME = re.compile(r"(?P<original>.+)\.(?P<number>[0-9]{1,9})\.bak")


def write_keeping_old(path: Path, data: bytes) -> None:
    """Writes a user's output file whole. If that replaces other contents, it keeps them and says so."""
    make_folder(path.parent)
    with locked(path.parent), contextlib.nullcontext() if _holds(path, data) else keeping_old(path) as kept:
        write_whole({path: data})
    if kept:
        log.warning("%s existed already; the old file is kept as %s", path, kept)


@contextlib.contextmanager
def keeping_old(path: Path) -> Iterator[Path | None]:
    """Keeps a copy of a file that the block replaces, and yields its name as `keep_old_file` returns it.

    Hold the lock of the folder, or another writer's file may be replaced without a copy.
    """
    kept = keep_old_file(path)
    try:
        yield kept
    except LocomodeError:
        with contextlib.suppress(OSError):
            # Nothing was replaced. Without this, each try on a full disk would leave one more copy.
            if kept and _holds(path, kept.read_bytes()):
                kept.unlink()
        raise


def keep_old_file(path: Path) -> Path | None:
    """Copies a file to a free name beside it, and returns that name. None if there is no such file.

    The newest copy has the highest number. No earlier copy is ever overwritten.
    """
    if not path.is_file():
        return None
    try:
        write_whole({(kept := _free_name(path)): path.read_bytes()})
    except (OSError, LocomodeError) as error:
        raise LocomodeError(
            f"cannot keep a copy of {path}: {describe(error.__cause__ or error)}. It is left as it was; "
            "check its permissions and the free space, or choose another name"
        ) from error
    with contextlib.suppress(OSError):  # some network drives and memory cards refuse this
        shutil.copystat(path, kept)
    return kept


def original_of(path: Path) -> Path | None:
    """The file of which `path` is a kept copy, or None if it is no such copy."""
    match = _KEPT_NAME.fullmatch(path.name)
    return path.with_name(match["original"]) if match else None


def _free_name(path: Path) -> Path:
    matches = (_KEPT_NAME.fullmatch(other.name) for other in path.parent.iterdir())
    number = max(
        (int(each["number"]) for each in matches if each and each["original"] == path.name), default=0
    )
    return path.with_name(f"{path.name}.{number + 1}.bak")


def _holds(path: Path, data: bytes) -> bool:
    try:
        return path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data
    except OSError:
        return False
