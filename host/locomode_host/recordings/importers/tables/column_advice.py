"""What to tell the user of a table whose headings name no IMU's axes."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from locomode_host.recordings.importers import unit_fit
from locomode_host.recordings.importers.device import Values
from locomode_host.recordings.importers.tables.column_flag import reference_to
from locomode_host.recordings.importers.tables.loose_table import LooseTable
from locomode_host.recordings.importers.tables.sheet import Sheet
from locomode_host.recordings.importers.tables.time_columns import ClockFinder
from locomode_host.recordings.importers.tables.vendor_layouts import UNKNOWN_LAYOUT
from locomode_host.recordings.importers.units import UNITS, parse_unit
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import command_word
from locomode_shared.recordings.csv_table import Table

TEMPLATE = "--column time=COLUMN:UNIT --column acc=X,Y,Z:UNIT --column gyro=X,Y,Z:UNIT"
_MAX_COLUMNS_TRIED, _MAX_ROWS_READ = 40, 20_000
_MIN_SIZE_VARIATION = 0.01


def column_advice(table: Table, path: Path, rate_hz: float | None) -> str:
    """Completes a sentence that begins with the file's name. Only flags that fit are filled in."""
    if isinstance(table, LooseTable) and not table.has_header:
        problem = f"has {len(table.names)} columns and no header; name them by position, from 1"
    else:
        names = ", ".join(table.headings[:_MAX_COLUMNS_TRIED])
        problem = f"has no headings that name an IMU's axes; name its columns ({names}), or their positions"
    advice = fitting_columns(table, path, rate_hz)
    return f"{problem}. {advice}" if advice else f"{problem}: {TEMPLATE}"


def fitting_columns(table: Table, path: Path, rate_hz: float | None) -> str:
    """A sentence with flags to paste. It is empty unless the numbers allow just one reading."""
    readings = []
    with contextlib.suppress(LocomodeError):
        sheet = Sheet(table, path, table.names[:_MAX_COLUMNS_TRIED], max_rows=_MAX_ROWS_READ)
        readings = list(_readings(sheet, rate_hz))
    if len(readings) != 1:
        return ""
    flags = " ".join(f"--column {command_word(flag)}" for flag in readings[0])
    return f"If its axes are in the order x, y, z, its numbers fit these, but check them: {flags}"


def _readings(sheet: Sheet, rate_hz: float | None) -> Iterator[list[str]]:
    """The flags for each two vectors that behave as an accelerometer and a gyroscope."""
    names, flags = list(sheet.cells), []
    finder = ClockFinder(sheet, names, UNKNOWN_LAYOUT, np.arange(len(sheet.lines)))
    if rate_hz:
        time_s = np.arange(len(sheet.lines)) / rate_hz
    elif (clock := finder.first_clock()) and (times := sheet.times(clock.column)) is not None:
        time_s, flags = times * clock.factor, [finder.suggested_flag(clock)]
    else:
        return
    signals = {name: values for name in names if (values := _signal(sheet, name)) is not None}
    for pair in _vector_pairs(names):
        for acc, gyro in itertools.permutations(pair):
            if not signals.keys() >= {*acc, *gyro}:
                continue
            accs, rates = (np.column_stack([signals[name] for name in each]) for each in (acc, gyro))
            acc_unit = unit_fit.fitting_acc_unit(accs)
            if not (acc_unit and _varies_in_size(accs) and _swings_both_ways(rates)):
                continue
            ratio = unit_fit.turn_ratio(time_s, accs * UNITS[acc_unit], rates)
            gyro_unit = unit_fit.fitting_gyro_unit(rates, ratio)
            vectors = {"acc": (acc, acc_unit), "gyro": (gyro, gyro_unit)}
            if all(_is_allowed(sheet, name, unit) for each, unit in vectors.values() for name in each):
                yield flags + [
                    f"{quantity}={','.join(reference_to(name, sheet) for name in each)}:{unit}"
                    for quantity, (each, unit) in vectors.items()
                ]


def _vector_pairs(names: Sequence[str]) -> set[tuple[Sequence[str], Sequence[str]]]:
    """Any six columns in a row, and any two vectors whose headings say x, y and z."""
    triples = list(zip(names, names[1:], names[2:], strict=False))
    named = filter(_differ_only_in_axis, triples)
    return {*zip(triples, triples[3:], strict=False), *itertools.combinations(named, 2)}


def _differ_only_in_axis(names: Sequence[str]) -> bool:
    differences = ["".join(letters) for letters in itertools.zip_longest(*names, fillvalue=" ")]
    return [each for each in differences if len(set(each)) > 1] == ["xyz"]


def _signal(sheet: Sheet, name: str) -> Values | None:
    """None for text, and for a column that is constant or only counts up."""
    with contextlib.suppress(LocomodeError):
        if (values := sheet.numbers(name)) is not None and 0.05 < np.mean(np.diff(values) < 0) < 0.95:
            return values
    return None


def _varies_in_size(accs: Values) -> bool:
    """A moving accelerometer does. A sensor's own estimate of gravity does not."""
    sizes = np.hypot.reduce(accs, axis=1)
    return bool(np.nanstd(sizes) > _MIN_SIZE_VARIATION * np.nanmean(sizes))


def _swings_both_ways(rates: Values) -> bool:
    """A leg's angular rates do. A magnetic field or an angle hardly does on all axes."""
    return bool((np.abs(np.nanmean(rates, axis=0)) < np.nanstd(rates, axis=0)).all())


def _is_allowed(sheet: Sheet, name: str, unit: str) -> bool:
    stated = sheet.unit(name)
    return bool(unit) and (not stated or parse_unit(stated) == unit)
