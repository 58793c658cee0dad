"""Splits the rows of a file in which one column says which device each row is from."""

import itertools
import logging
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from locomode_host.recordings.importers.device import Device, Rows, Values
from locomode_host.recordings.importers.tables.sheet import Sheet
from locomode_host.recordings.importers.timestamps import usual_step
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_table import Table
from locomode_shared.timing import BLUETOOTH_AGE_LIMIT_S

log = logging.getLogger(__name__)

MAX_DEVICES = 64
_DEVICE = re.compile(
    r"device|(device|sensor|imu)_?(id|name|tag|number|no|serial)|((device|sensor|ble|bt|mac)_?)?addr(ess)?|mac"
)
# These may also number the packets, name a trial or hold a reading.
_PERHAPS_DEVICE = re.compile(r"sensor|imu|id|name|tag|source|serial(_?number)?|node(_?id)?|place|location")
_MAX_ROUGHNESS_AFTER_SPLIT = 0.8
# A column whose heading gives no hint must show it more clearly, and in most of the signals.
_MAX_ROUGHNESS_WITHOUT_HINT = 0.5
_ROWS_PEEKED, _MIN_ROWS_PER_DEVICE, _MAX_UNNAMED_DEVICES = 1000, 10, 8
_MIN_CLOCK_OFFSET_S = 1.0


def device_columns(table: Table) -> list[str]:
    """The columns that may name a device: by their headings, or because a few values take turns in them."""
    names = table.names
    columns = zip(*table.peek(_ROWS_PEEKED), strict=True)
    taking_turns = [name for name, cells in zip(names, columns, strict=False) if name and _take_turns(cells)]
    hinted = [*filter(_DEVICE.fullmatch, names), *filter(_PERHAPS_DEVICE.fullmatch, names)]
    return list(dict.fromkeys([*hinted, *taking_turns]))


def _take_turns(cells: Sequence[str]) -> bool:
    counts = Counter(cell.strip() for cell in cells[1:])  # the first row may hold units
    changes = sum(first != second for first, second in itertools.pairwise(cells))
    is_few = 1 < len(counts) <= MAX_DEVICES and min(counts.values()) >= _MIN_ROWS_PER_DEVICE
    return is_few and "" not in counts and changes > 2 * len(counts)


def find_device_column(sheet: Sheet, candidates: Sequence[str], signals: Sequence[str]) -> str | None:
    """The column that tells the most devices apart. Two devices may share a name, but not an address."""
    ranks = {}
    for name in candidates:
        count = len({cell.strip() for cell in sheet.cells[name]})
        if count <= min(MAX_DEVICES, len(sheet.lines) / 2) and (
            _DEVICE.fullmatch(name) or _separates_signals(sheet, name, signals)
        ):
            is_hinted = bool(_DEVICE.fullmatch(name) or _PERHAPS_DEVICE.fullmatch(name))
            # Without a hint, the fewest values count: a temperature differs between devices, and in each.
            ranks[name] = (count > 1, is_hinted, count if is_hinted else -count)
    return max(ranks, key=ranks.__getitem__, default=None)


def mixes_devices(table: Table, path: Path, signals: Sequence[str]) -> bool:
    """Whether some column splits the rows among several devices. This reads the table's rows, if it must."""
    if not (candidates := [name for name in device_columns(table) if name not in signals]):
        return False
    sheet = Sheet(table, path, [*candidates, *signals], 1)
    return len(rows_by_device(sheet, find_device_column(sheet, candidates, signals))) > 1


def _separates_signals(sheet: Sheet, column: str, signals: Sequence[str]) -> bool:
    """The rows of several devices jump back and forth, and become smoother once they are sorted by device."""
    order = np.argsort([cell.strip() for cell in sheet.cells[column]], kind="stable")
    columns = [values for name in signals if (values := sheet.numbers(name)) is not None]
    before, after = (np.array([_roughness(each[rows]) for each in columns]) for rows in (..., order))
    if _PERHAPS_DEVICE.fullmatch(column):
        return bool(after.sum() < _MAX_ROUGHNESS_AFTER_SPLIT * before.sum())
    return 2 * int((after < _MAX_ROUGHNESS_WITHOUT_HINT * before).sum()) > len(columns)


def _roughness(values: Values, lag: int = 1) -> float:
    """The sum of the squared steps between rows that lie `lag` apart."""
    with np.errstate(over="ignore", invalid="ignore"):
        squares = np.square(values[lag:] - values[:-lag])
        return float(squares[np.isfinite(squares)].sum())


def warn_if_interleaved(device: Device) -> None:
    """In one sensor's rows, each is closest to the next. If several take turns, it is to a later one."""
    if device.length < _MIN_ROWS_PER_DEVICE * _MAX_UNNAMED_DEVICES or not device.columns:
        return
    lags = range(1, _MAX_UNNAMED_DEVICES + 1)
    roughness = np.array([[_roughness(each, lag) for each in device.columns.values()] for lag in lags])
    is_smoother = (roughness < _MAX_ROUGHNESS_WITHOUT_HINT * roughness[0]).mean(axis=1) > 0.5
    if is_smoother.any():
        log.warning(
            "%s: the rows of %s look as if %d sensors took turns, and are read as one sensor's. If a column "
            "tells the sensors apart, name it with --column device=COLUMN",
            *(device.path, device.title, lags[int(is_smoother.argmax())]),
        )


def rows_by_device(sheet: Sheet, column: str | None) -> dict[str, Rows]:
    if column is None:
        return {"": np.arange(len(sheet.lines))}
    cells = np.array([cell.strip() for cell in sheet.cells[column]], object)
    if len(names := dict.fromkeys(cells.tolist())) > MAX_DEVICES:
        raise LocomodeError(
            f"{sheet.path} has over the limit of {MAX_DEVICES} devices under {column}; check --column device="
        )
    if "" in names and len(names) == 2:  # one device, whose name is not repeated in each row
        return {max(names): np.arange(len(cells))}
    if "" in names and len(names) > 1:
        line = sheet.lines[int(np.argmax(cells == ""))]
        raise LocomodeError(f"{sheet.path}, line {line}: no device under {column}; fix or remove that line")
    return {name: np.flatnonzero(cells == name) for name in names}


def on_first_clock(device: Device, rows: Rows, first: Device, first_rows: Rows) -> Device:
    """Shifts a device's clock to the first device's, if the two disagree about rows that lie side by side."""
    if (
        device.time_s is None
        or first.time_s is None
        or (device.length, first.length) != (len(rows), len(first_rows))
    ):
        return device
    among = (rows > first_rows[0]) & (rows < first_rows[-1])
    if 2 * among.sum() < len(rows):  # one device's rows follow the other's
        return device
    offsets_s = device.time_s[among] - np.interp(rows[among], first_rows, first.time_s)
    offset_s = float(np.median(np.nan_to_num(offsets_s)))
    # A logger may write each device's rows in blocks, which then lie apart by up to a block's length.
    block_s = np.diff(first_rows).max() * usual_step(device.time_s)
    if not abs(offset_s) > _MIN_CLOCK_OFFSET_S + block_s:
        if abs(offset_s) > BLUETOOTH_AGE_LIMIT_S + block_s:
            log.warning(
                "%s: rows of %s and %s that lie side by side differ by %.1f s in time. The times are "
                "trusted; check that the two clocks were synchronised",
                *(device.path, first.title, device.title, abs(offset_s)),
            )
        return device
    log.warning(
        "%s: the clocks of %s and %s differ by %.1f s, so the two are aligned by the order of their rows",
        *(device.path, first.title, device.title, abs(offset_s)),
    )
    return device._replace(time_s=device.time_s - offset_s)
