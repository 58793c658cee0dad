"""Reads a table of labels: one of start, end and mode, or what BORIS, ELAN or Audacity exports."""

import csv
import itertools
import logging
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from locomode_host.recordings.importers.workbook import is_workbook, read_sheets
from locomode_host.recordings.labelling.spans import Span
from locomode_shared.errors import LocomodeError
from locomode_shared.files.large_text import MAX_LINE_BYTES, read_unpacked
from locomode_shared.files.text import decode_text
from locomode_shared.modes import STANDARD_CODES
from locomode_shared.recordings.csv_table import NoHeaderError, Table
from locomode_shared.recordings.labels import parse_label
from locomode_shared.recordings.number_column import NumberColumn
from locomode_shared.timing import TIME_TOLERANCE_S

log = logging.getLogger(__name__)

MAX_TABLE_BYTES = 16 << 20
_SECONDS = r"(_?time)?(_s|_sec|_?\(s\)|_?\[s\])?"
_HEADINGS = (f"(start|begin|from){_SECONDS}", f"(end|stop|to){_SECONDS}", "mode|label|activity|behaviou?r")
_ON_A_CLOCK = re.compile(r"(?:(\d{1,2}):)?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)")
_TIME = re.compile(rf"-?\d+([.,]\d+)?([eE][-+]?\d+)?|{_ON_A_CLOCK.pattern}")
# ELAN translates the words of its headings, but not the formats at their ends.
_ELAN_TIME = re.compile(r".*-_(hh:mm:ss\.ms|ss\.msec|msec|pal|ntsc)")
_BORIS_KINDS = ("behavior_type", "status")
# BORIS also exports the user's own variables, which may have names such as `Start time`.
_BORIS_SPANS = ("start_(s)", "stop_(s)", "behavior")
# It stops a state this long before the one that excludes it. No sample should fall between the two.
_BORIS_GAP_S = 0.001
_Rows = Sequence[tuple[int, list[str]]]


class _Entry(NamedTuple):
    """One label, with its cells as they are written. A point in time has no `end`."""

    line: int
    start: str
    end: str | None
    label: str
    tier: str = ""  # ELAN keeps several kinds of annotation side by side


def read_spans(path: Path) -> list[Span]:
    """Reads a table of labels, and returns its spans sorted by time. Spans that overlap are refused."""
    data = read_unpacked(path, MAX_TABLE_BYTES, "table of labels", is_workbook)
    if is_workbook(data[:MAX_LINE_BYTES]):
        (path, text), *others = read_sheets(data, path).items()
        if others:
            log.warning("%s is read, and the other sheets are not", path)
    else:
        text = decode_text(data, path)
    entries = _one_tier(list(_entries(text, path)), path)
    if points := sum(entry.end is None for entry in entries):
        log.info("%s: events without a duration are left out: %d", path, points)
    if not (spans := sorted(_spans([entry for entry in entries if entry.end is not None], path))):
        raise LocomodeError(f"{path} has no rows with a start and an end; add lines such as 0,12.5,STAND")
    for first, second in itertools.pairwise(spans):
        if second.start_s < first.end_s - TIME_TOLERANCE_S:
            raise LocomodeError(
                f"{second.where}: it starts at {second.start_s:g} s, and {first.mode or 'a blank'} "
                f"lasts until {first.end_s:g} s; fix one of them"
            )
    return [*itertools.starmap(_up_to_next, itertools.pairwise(spans)), spans[-1]]


def _up_to_next(span: Span, later: Span) -> Span:
    is_adjacent = later.start_s - span.end_s <= _BORIS_GAP_S + TIME_TOLERANCE_S
    return span._replace(end_s=later.start_s) if is_adjacent else span


def _entries(text: str, path: Path) -> Iterator[_Entry]:
    try:
        table = Table(text, path, lambda names: all(_columns(names)) or _is_elan(names) or _is_events(names))
    except NoHeaderError:
        return _without_header(text, path)
    if all(columns := _columns(table.names)):
        if twice := next((found for found in columns if len(found) > 1), None):
            raise LocomodeError(f"{path} has both {' and '.join(twice)}; keep one")
        start, end, mode = (table.names.index(name) for (name,) in columns)
        rows = _of_one_observation(table, max(start, end) + 1, path)
        return (
            _Entry(
                line, cells[start], None if _boris_kind(table, cells) == "POINT" else cells[end], cells[mode]
            )
            for line, cells in rows
        )
    return _elan_columns(table) if _is_elan(table.names) else _boris_events(table, path)


def _columns(names: Sequence[str]) -> list[list[str]]:
    if set(names) >= {"observation_id", *_BORIS_SPANS}:
        return [[name] for name in _BORIS_SPANS]
    return [[name for name in names if re.fullmatch(heading, name)] for heading in _HEADINGS]


def _is_elan(names: Sequence[str]) -> bool:
    return len(_elan_times(names)) > 1


def _is_events(names: Sequence[str]) -> bool:
    return {"time", "behavior"} <= set(names) and not set(_BORIS_KINDS).isdisjoint(names)


def _boris_kind(table: Table, cells: list[str]) -> str:
    return next(
        (cells[table.names.index(name)].strip().upper() for name in _BORIS_KINDS if name in table.names), ""
    )


def _of_one_observation(table: Table, cells_needed: int, path: Path) -> _Rows:
    rows = list(table.rows(cells_needed))
    if "observation_id" in table.names:
        at = table.names.index("observation_id")
        if len(names := dict.fromkeys(cells[at] for _, cells in rows)) > 1:
            first, second, *_ = names
            raise LocomodeError(
                f"{path} holds several observations, such as {first} and {second}; export one"
            )
    return rows


def _boris_events(table: Table, path: Path) -> Iterator[_Entry]:
    """BORIS's tabular export has one row for the START of a state, and one for its STOP."""
    time, behavior = map(table.names.index, ("time", "behavior"))
    started: dict[str, _Entry] = {}
    for line, cells in _of_one_observation(table, max(time, behavior) + 1, path):
        entry, kind = _Entry(line, cells[time], None, cells[behavior]), _boris_kind(table, cells)
        if kind == "STOP" and entry.label in started:
            yield started.pop(entry.label)._replace(end=entry.start)
        elif kind == "START" and entry.label not in started:
            started[entry.label] = entry
        elif kind == "POINT":
            yield entry
        else:
            raise LocomodeError(f"{path}, line {line}: each START of {entry.label} needs one STOP; fix that")
    for entry in started.values():
        raise LocomodeError(f"{path}, line {entry.line}: {entry.label} starts, and never stops; add its STOP")


def _elan_times(names: Sequence[str]) -> list[int]:
    """The columns of the begin, the end and any duration, in one format. Frames of a video are not read."""
    formats = [match[1] if (match := _ELAN_TIME.fullmatch(name)) else "" for name in names]
    best = next((each for each in ("ss.msec", "hh:mm:ss.ms", "msec") if each in formats), None)
    return [at for at, each in enumerate(formats) if each == best]


def _elan_columns(table: Table) -> Iterator[_Entry]:
    """ELAN's export with a column for each tier."""
    start, end, *_ = _elan_times(table.names)
    unit = "e-3" * table.names[start].endswith("-_msec")
    tiers = [at for at, name in enumerate(table.names) if not _ELAN_TIME.fullmatch(name)]
    for line, cells in table.rows(end + 1):
        for at in (at for at in tiers if cells[at].strip()):
            yield _Entry(line, cells[start] + unit, cells[end] + unit, cells[at], table.headings[at])


def _without_header(text: str, path: Path) -> Iterator[_Entry]:
    """Audacity writes start, end and label. ELAN writes the tier, times in up to three formats, and label."""
    delimiter = next((each for each in "\t;" if each in text), ",")
    for line, row in enumerate(text.split("\n"), 1):
        cells = [
            cell.strip()
            for cell in next(csv.reader([row[: csv.field_size_limit()]], delimiter=delimiter), [])
        ]
        is_time = [bool(_TIME.fullmatch(cell)) for cell in cells]
        # Audacity puts a label's range of frequencies on a line of its own, after a backslash.
        if not any(cells) or cells[0] == "\\" or (cells[0].startswith("#") and not any(is_time)):
            continue
        if is_time[:2] == [True, True] and not any(cells[3:]):
            start, end, label = [*cells, ""][:3]
            yield _Entry(line, start, None if start == end else end, label)
            continue
        first = is_time.index(True) if any(is_time) else len(cells)
        stop = min([*is_time, False].index(False, first), len(cells) - 1)
        same = [
            cell for cell in cells[first:stop] if re.sub(r"\d", "", cell) == re.sub(r"\d", "", cells[first])
        ]
        if not first or len(same) < 2:
            raise LocomodeError(
                f"{path} has no header row with start, end and mode, and its line {line} is not as "
                "BORIS, ELAN or Audacity writes it; add such a header"
            )
        unit = "e-3" * same[0].isdecimal()
        yield _Entry(line, same[0] + unit, same[1] + unit, cells[stop], cells[0])


def _one_tier(entries: list[_Entry], path: Path) -> list[_Entry]:
    """Of several tiers, the one that has modes."""
    if len(tiers := dict.fromkeys(entry.tier for entry in entries)) <= 1:
        return entries
    short = (entry for entry in entries if len(entry.label) < 30 and entry.label.isprintable())
    with_modes = {entry.tier for entry in short if parse_label(entry.label, "") in STANDARD_CODES}
    if len(with_modes) != 1:
        raise LocomodeError(f"{path} has the tiers {', '.join(tiers)}; export only the one with the modes")
    log.info("%s: the tier %s has the modes, and the others are left out", path, *with_modes)
    return [entry for entry in entries if entry.tier in with_modes]


def _spans(entries: Sequence[_Entry], path: Path) -> Iterator[Span]:
    times = NumberColumn("start or end", path)
    cells = [_in_seconds(cell or "") for entry in entries for cell in (entry.start, entry.end)]
    times.extend(cells, [entry.line for entry in entries for _ in range(2)])
    if defect := times.defect():
        raise LocomodeError(defect)
    for entry, (start_s, end_s) in zip(entries, times.values().reshape(-1, 2).tolist(), strict=True):
        where = f"{path}, line {entry.line}"
        if not -math.inf < start_s < end_s < math.inf:
            raise LocomodeError(f"{where}: it needs a start, and an end after that; fix or remove that line")
        yield Span(start_s, end_s, parse_label(entry.label, where), where)


def _in_seconds(cell: str) -> str:
    """Converts a time as a video player shows it, such as `1:02.5`. Any other cell is returned as it is."""
    if not (match := _ON_A_CLOCK.fullmatch(cell.strip())):
        return cell
    hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
    return f"{round(1e6 * (3600 * hours + 60 * minutes + seconds))}e-6"
