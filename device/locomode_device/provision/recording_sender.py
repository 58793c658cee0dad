"""The board's end of `locomode fetch`: finds the recordings that the laptop lacks."""

import json
import re
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from locomode_device.home.config import read_config
from locomode_device.home.status_socket import ask_daemon
from locomode_device.home.study import NOBODY
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_file import MAX_RECORDING_BYTES
from locomode_shared.recordings.events import WEARER

# A login script may print lines of its own first.
START_OF_FILE = b"locomode-file "
_USUAL_FOLDER = "recordings"
# A run file's first rows have the time at which it was made.
_TELLING_BYTES = 1 << 16


class BoardFile(NamedTuple):
    name: str  # its path below the folder of recordings
    version: str  # differs if the file does
    data: bytes  # empty if the laptop has this version


def wearer_of(name: str, start: bytes) -> str:
    """A run file says so in its first row. Any other file is taken to lie in its wearer's folder."""
    if match := re.search(rf"; {WEARER}=([\w-]+)", start[:_TELLING_BYTES].decode(errors="replace")):
        return match[1]
    return name.partition("/")[0] if "/" in name else NOBODY


def board_files(home: Path, fetched: Collection[str], wearer: str) -> Iterator[BoardFile]:
    """`fetched` are the versions that the laptop has. A file that still grows gives its whole lines.

    An empty `wearer` stands for all.
    """
    running = (ask_daemon(home) or {}).get("record")
    folder = Path(running) if running else read_config(home).record or home / _USUAL_FOLDER
    if not folder.is_dir():
        raise LocomodeError(
            f'there is no folder {folder}; check the target, and record = "..." in board.toml'
        )
    for path in sorted(each for each in folder.rglob("*") if each.name.lower().endswith((".csv", ".csv.gz"))):
        try:
            with path.open("rb") as file:
                found, start = path.stat(), file.read(_TELLING_BYTES)
                name = path.relative_to(folder).as_posix()
                if wearer and wearer.casefold() != wearer_of(name, start).casefold():
                    continue
                version = f"{name} {found.st_size} {found.st_mtime_ns} {zlib.crc32(start):08x}"
                data = b"" if version in fetched else start + file.read(MAX_RECORDING_BYTES)
        except (FileNotFoundError, IsADirectoryError):  # the daemon may just have deleted it
            continue
        if path.name.startswith("run-") and path.suffix == ".csv":
            data = data[: data.rfind(b"\n") + 1]
        yield BoardFile(name, version, data)


def send_recordings(home: Path, fetched: Collection[str], wearer: str, stream: BinaryIO) -> None:
    """For each file, writes a line of JSON with its name, version and length, and then its bytes."""
    for name, version, data in board_files(home, set(fetched), wearer):
        stream.write(START_OF_FILE + json.dumps([name, version, len(data)]).encode() + b"\n" + data)
    stream.flush()
