"""Reads a large text file, plain or gzipped. A file beyond a limit is refused while it is being unpacked."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from locomode_shared.errors import LocomodeError
from locomode_shared.files.binary_formats import binary_format
from locomode_shared.files.safe_io import read_limited

GZIP_MAGIC = b"\x1f\x8b"
MAX_LINES, MAX_CELLS = 20_000_000, 150_000_000
# The file is checked in blocks of this size. A line that fills a whole block is too long.
MAX_LINE_BYTES = 128 << 10


def read_unpacked(
    path: Path, limit: int, what: str, accepts: Callable[[bytes], bool] = lambda _: False
) -> bytes:
    """The file's bytes, which are at most `limit`. `what` names the kind of file in an error message.

    A binary file is refused, unless the caller `accepts` it, by its first block.
    """
    data, unpacked = read_limited(path, limit, what), io.BytesIO()
    is_packed, is_text, size, lines, cells = data.startswith(GZIP_MAGIC), True, 0, 0, 0
    for block in _blocks(data, is_packed, path):
        if not size and (is_text := not accepts(block)) and (found := binary_format(block)):
            raise LocomodeError(f"{path} is {found[0]}, and not a {what}; {found[1]}")
        if (size := size + len(block)) > limit:
            raise LocomodeError(f"{path} unpacks to over the limit of {limit >> 20} MiB; split it")
        if is_text:
            lines += (line_ends := block.count(b"\n") or block.count(b"\r"))
            # A logger that lost power may leave any number of NUL bytes.
            if not line_ends and len(block) == MAX_LINE_BYTES and block.count(0) < len(block):
                raise LocomodeError(
                    f"{path}, line {lines + 1}: it is over the limit of {MAX_LINE_BYTES >> 10} KiB; "
                    "write each row on a line of its own"
                )
            cells += max(map(block.count, b",;\t"))
            if lines > MAX_LINES or cells > MAX_CELLS:
                reached = f"{MAX_LINES:,} lines" if lines > MAX_LINES else f"{MAX_CELLS:,} cells"
                raise LocomodeError(f"{path} is over the limit of {reached}; split it")
        if is_packed:
            unpacked.write(block)
    return unpacked.getvalue() if is_packed else data


def _blocks(data: bytes, is_packed: bool, path: Path) -> Iterator[bytes]:
    file = gzip.GzipFile(fileobj=io.BytesIO(data)) if is_packed else io.BytesIO(data)
    try:
        while block := file.read(MAX_LINE_BYTES):
            yield block
    except (OSError, EOFError, zlib.error) as error:
        raise LocomodeError(f"{path} is a damaged gzip file ({error}); copy it again") from error
