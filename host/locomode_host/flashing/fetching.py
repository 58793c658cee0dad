"""Brings a board's recordings to the laptop. It never replaces a file that somebody may have labelled."""

import contextlib
import itertools
import json
import logging
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from locomode_device.home.study import NOBODY
from locomode_device.provision.recording_sender import START_OF_FILE, BoardFile, board_files, wearer_of
from locomode_host.flashing.ssh import Remote, ask_board, parse_remote
from locomode_shared.errors import LocomodeError
from locomode_shared.files.safe_io import make_folder, write_whole

log = logging.getLogger(__name__)

# Where each version of a board's file was put. So a file that was labelled since is not fetched again.
_RECORD_NAME = ".fetched.json"
_FORBIDDEN_IN_NAMES = frozenset('\\:*?"<>|')


def fetch(target: str, folder: Path, wearer: str, ssh_options: Sequence[str]) -> Iterator[str]:
    """Yields a line for each file that it writes, and a summary."""
    make_folder(folder)
    fetched, new, old = _read_record(folder), 0, 0
    remote, wearers = parse_remote(target), set()
    for name, version, data in (
        _over_ssh(remote, ssh_options, {"fetched": list(fetched), "wearer": wearer}, folder)
        if remote
        else board_files(Path(target), fetched, wearer)
    ):
        if not data:
            old += version in fetched
            continue
        path, is_new = _place_for(folder, name, data)
        if is_new:
            make_folder(path.parent)
            write_whole({path: data})
            wearers.add(own := wearer_of(name, data))
            yield f"{path}: {len(data) / 1e6:.1f} MB" + f", of {own}" * (own != NOBODY)
        fetched[version], new, old = path.relative_to(folder).as_posix(), new + is_new, old + (not is_new)
        write_whole({folder / _RECORD_NAME: json.dumps(fetched).encode()})
    if len(wearers := wearers - {NOBODY}) > 1:
        log.warning(
            "these are of %s; --wearer fetches one's, for a folder of their own", ", ".join(sorted(wearers))
        )
    whose = f" of {wearer}" * bool(wearer)
    yield f"fetched {new} of the board's {new + old} recordings{whose}; {folder} has them all"


def _read_record(folder: Path) -> dict[str, str]:
    with contextlib.suppress(OSError, ValueError, TypeError, AttributeError):
        record = json.loads((folder / _RECORD_NAME).read_bytes())
        return {version: name for version, name in record.items() if (folder / name).is_file()}
    return {}


def _place_for(folder: Path, name: str, data: bytes) -> tuple[Path, bool]:
    """Returns a path, and whether to write to it. A file is replaced only by a longer copy of itself."""
    parts = PurePosixPath(name).parts
    if not parts or parts[0] == "/" or ".." in parts:
        raise LocomodeError(f"the board names a file {name!r}, which is outside its folder of recordings")
    own = folder.joinpath(
        *(
            "".join(c if c.isprintable() and c not in _FORBIDDEN_IN_NAMES else "_" for c in part)
            for part in parts
        )
    )
    stem, dot, suffixes = own.name.partition(".")
    others = (own.with_name(f"{stem}-{number}{dot}{suffixes}") for number in itertools.count(2))
    for path in itertools.chain([own], others):
        if not path.exists():
            return path, True
        if path.is_file() and data.startswith(there := path.read_bytes()):
            return path, there != data
    raise AssertionError


def _over_ssh(
    remote: Remote, options: Sequence[str], request: dict[str, Any], folder: Path
) -> Iterator[BoardFile]:
    """Yields the files that came whole, even if the connection then failed."""
    with tempfile.TemporaryFile(dir=folder) as stream:
        failure = None
        try:
            if ask_board(remote, options, "fetch", request, {}, stream):
                failure = LocomodeError(f"{remote.login} did not send its recordings, for the reason above")
        except LocomodeError as error:
            failure = error
        stream.seek(0)
        for line in stream:
            if START_OF_FILE in line and line.endswith(b"\n"):
                name, version, length = json.loads(line.partition(START_OF_FILE)[2])
                if len(data := stream.read(length)) == length:
                    yield BoardFile(name, version, data)
    if failure:
        raise failure
