"""Which old run files must stay, whatever the limit: the labelled ones, and the minutes around a mark."""

import logging
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from locomode_shared.recordings.csv_columns import MODE, TIME
from locomode_shared.recordings.events import MARK

log = logging.getLogger(__name__)

AROUND_MARK_S = 120.0
# A larger piece would keep the loop's thread waiting while it is searched.
_PIECE_BYTES = 1 << 15
_MARK = f"{MARK}=".encode()
_TIME = re.compile(rb"-?\d+\.\d+(?=,)")


class _Summary(NamedTuple):
    is_edited: bool  # somebody has labelled it, or saved it with another program
    first_s: float
    last_s: float
    marks_s: list[float]


class Retention:
    """Reads a file only when it or a neighbour is due, and remembers what it found."""

    def __init__(self) -> None:
        self._summaries: dict[Path, tuple[tuple[int, int], _Summary]] = {}
        self._announced: set[Path] = set()

    def deletable(self, parts: Mapping[int, Path], too_old: Iterable[int]) -> list[int]:
        """`parts` are all the run files, by number."""
        self._summaries = {path: self._summaries[path] for path in parts.values() if path in self._summaries}
        reasons = {number: self._reason_to_keep(parts, number) for number in too_old}
        for number, reason in reasons.items():
            if reason and parts[number] not in self._announced:
                self._announced.add(parts[number])
                log.info("%s is kept beyond the limit, because %s; delete it yourself", parts[number], reason)
        return [number for number, reason in reasons.items() if not reason]

    def _reason_to_keep(self, parts: Mapping[int, Path], number: int) -> str:
        if (own := self._summary(parts[number])).is_edited:
            return "it has labels or other changes"
        if own.marks_s or any(self._is_near_mark(parts, number, step) for step in (1, -1)):
            return "of a mark"
        return ""

    def _is_near_mark(self, parts: Mapping[int, Path], number: int, step: int) -> bool:
        between_s = 0.0
        while (number := number + step) in parts and between_s < AROUND_MARK_S:
            other = self._summary(parts[number])
            edge_s = other.first_s if step > 0 else other.last_s
            if any(between_s + abs(each - edge_s) < AROUND_MARK_S for each in other.marks_s):
                return True
            between_s += other.last_s - other.first_s
        return False

    def _summary(self, path: Path) -> _Summary:
        version = (found := path.stat()).st_mtime_ns, found.st_size
        if path not in self._summaries or self._summaries[path][0] != version:
            self._summaries[path] = version, _summarise(path)
        return self._summaries[path][1]


def _summarise(path: Path) -> _Summary:
    times, marks_s = list[float](), list[float]()
    with path.open("rb") as file:
        header = file.readline(_PIECE_BYTES)
        while lines := file.readlines(_PIECE_BYTES):
            times += _times_of([*lines[:1], *lines[-2:]])
            marks_s += _times_of(line for line in lines if _MARK in line)
    names = header.lower().replace(b'"', b"").strip().split(b",")
    # A power cut may leave an empty file, or one of zeros.
    is_edited = bool(header.strip(b"\0")) and (
        names[0] != TIME.encode() or MODE.encode() in map(bytes.strip, names)
    )
    return _Summary(is_edited, min(times, default=0.0), max(times, default=0.0), marks_s)


def _times_of(lines: Iterable[bytes]) -> list[float]:
    return [float(match[0]) for line in lines if (match := _TIME.match(line))]
