"""The user's own labels in the order of their first use, so that each keeps its key after a restart."""

import contextlib
import json
from collections.abc import Iterable
from pathlib import Path

from locomode_shared.errors import LocomodeError
from locomode_shared.files.safe_io import read_limited, write_whole
from locomode_shared.modes import OTHER, STANDARD_CODES, UNLABELLED
from locomode_shared.recordings.labels import parse_label

FILE_NAME = ".locomode-own-labels"
_MAX_BYTES = 1 << 20


class OwnLabels:
    """One order for all the recordings. It is kept in each folder whose recordings were viewed."""

    def __init__(self, folders: Iterable[Path]) -> None:
        self._stored = {folder: _read(folder) for folder in dict.fromkeys(folders)}
        longest_first = sorted(self._stored.values(), key=len, reverse=True)
        self.names = list(dict.fromkeys(name for names in longest_first for name in names))

    def add(self, labels: Iterable[str], folder: Path) -> None:
        known = {*self.names, *STANDARD_CODES, OTHER, UNLABELLED}
        self.names += (label for label in dict.fromkeys(labels) if label not in known)
        if self._stored[folder] != self.names:
            self._stored[folder] = list(self.names)
            with contextlib.suppress(LocomodeError):  # nothing can be labelled in a read-only folder either
                write_whole({folder / FILE_NAME: json.dumps(self.names).encode()})


def _read(folder: Path) -> list[str]:
    try:
        stored = json.loads(read_limited(folder / FILE_NAME, _MAX_BYTES, "list of labels"))
        return [label for name in stored if (label := parse_label(name, ""))]
    except (LocomodeError, ValueError, TypeError, AttributeError, RecursionError):
        return []
