"""The files of a download, whether it has been unzipped or not."""

import contextlib
import functools
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from locomode_shared.errors import LocomodeError, describe
from locomode_shared.files.safe_io import read_limited
from locomode_shared.files.text import decode_text

MAX_MEMBER_BYTES = 64 << 20
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError)


class Member(NamedTuple):
    """One file of a download, which is read only when needed."""

    path: Path
    read: Callable[[], bytes]

    def text(self) -> str:
        return decode_text(self.read(), self.path)


@contextlib.contextmanager
def members_of(source: Path) -> Iterator[dict[str, Member]]:
    """Yields the files in a folder or zip file.

    The keys are their paths, in lower case with forward slashes.
    """
    if source.is_dir():
        yield {
            path.absolute().as_posix().lower(): Member(
                path, functools.partial(read_limited, path, MAX_MEMBER_BYTES, "file of a data set")
            )
            for path in source.rglob("*")
            if not path.name.startswith(".")
        }
        return
    try:
        archive = zipfile.ZipFile(source)
    except (OSError, *_DAMAGE) as error:
        raise LocomodeError(f"{source} is no folder and no whole zip file: {describe(error)}") from error
    with archive:
        yield {
            entry.filename.lower(): Member(source / entry.filename, functools.partial(_unzip, archive, entry))
            for entry in archive.infolist()
            if not Path(entry.filename).name.startswith(".")
        }


def _unzip(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    where = f"{entry.filename} in {archive.filename}"
    if entry.file_size > MAX_MEMBER_BYTES:
        raise LocomodeError(f"{where} unpacks to over the limit of {MAX_MEMBER_BYTES >> 20} MiB")
    try:
        with archive.open(entry) as file:
            return file.read(MAX_MEMBER_BYTES)
    except _DAMAGE as error:
        raise LocomodeError(f"cannot unpack {where}: {describe(error)}; download it again") from error
