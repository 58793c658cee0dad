"""`--column`: the user says which of a file's columns is what, and in which unit."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from locomode_host.recordings.importers.tables.column_types import Finding
from locomode_host.recordings.importers.tables.sheet import Sheet
from locomode_host.recordings.importers.units import FITTING_UNITS, TIME, UNITS, factor_to_si, parse_unit
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import column_name
from locomode_shared.recordings.csv_table import Table

MODE, DEVICE = "mode", "device"
NO_CHANNELS = (TIME, MODE, DEVICE)


class Source(NamedTuple):
    """The column that a channel comes from, by its name or position. `unit` is as for `factor_to_si`."""

    column: str
    unit: str = ""


class ColumnFlags(NamedTuple):
    """All that the user has said about the columns."""

    sources: dict[str, Source]  # by the channel's name
    units: dict[str, str]  # from flags like `acc=:g`, for the columns that the headings name


def parse_flags(flags: Sequence[str]) -> ColumnFlags:
    """Reads flags like `time=millis:ms`, `acc=ax,ay,az:g` and `gyro=:deg/s`."""
    mapping, units = parsed = ColumnFlags({}, {})
    for flag in flags:
        target, equals, text = flag.partition("=")
        target = TIME if column_name(target) == "time_s" else column_name(target)
        source = _parse_source(flag, target, text)
        if target in ("acc", "gyro") and source.unit and not source.column:
            if units.setdefault(target, source.unit) != source.unit:
                raise LocomodeError(f"--column gives {target} twice; keep one")
            continue
        is_vector = target.rpartition("_")[2] in ("acc", "gyro")
        names = list(map(column_name, source.column.split(",") if is_vector else [source.column]))
        if not (equals and target.isidentifier() and all(names)) or len(names) != (3 if is_vector else 1):
            raise LocomodeError(
                f"--column {flag}: write it as NAME=COLUMN:UNIT, with three columns for acc or gyro"
            )
        targets = [f"{target}_{axis}" for axis in "xyz"] if is_vector else [target]
        if twice := [each for each in targets if each in mapping]:
            raise LocomodeError(f"--column gives {twice[0]} twice; keep one")
        for each, name in zip(targets, names, strict=True):
            if other := next((other for other in mapping if mapping[other].column == name), None):
                raise LocomodeError(
                    f"--column uses the column {name} twice, for {other} and for {each}; give each its own. "
                    "If acc and gyro have a file each, give both files and leave out --column"
                )
            mapping[each] = source._replace(column=name)
    for target, source in mapping.items():
        mapping[target] = source._replace(unit=source.unit or units.get(_quantity(target), ""))
    return parsed


def reference_to(name: str, sheet: Sheet) -> str:
    """How `--column` names a column: by its heading, or by its position if that would be misread."""
    heading = sheet.headings[name]
    is_plain = column_name(heading) == name and heading.isprintable() and not re.search("[,:]|^$", heading)
    return heading if is_plain else str(list(sheet.headings).index(name) + 1)


def _parse_source(flag: str, target: str, text: str) -> Source:
    columns, colon, unit = text.rpartition(":")
    if not colon:
        return Source(text)
    if factor_to_si(unit, _quantity(target)) is None:
        fitting = ", ".join(FITTING_UNITS.get(_quantity(target), tuple(UNITS)))
        raise LocomodeError(
            f"--column {flag}: after the colon comes {fitting}, a factor to SI units, "
            "or the counts per unit, written as COUNTS/UNIT"
        )
    return Source(columns, parse_unit(unit) or unit)


def _quantity(target: str) -> str:
    return next((word for word in target.split("_")[-2:] if word in FITTING_UNITS), "")


def part_in(
    table: Table, path: Path, mapping: dict[str, Source], may_lack_a_sense: bool
) -> dict[str, Source]:
    """Checks that the file has the mapped columns. One of several files may have only one of the senses."""
    by_position = {str(position): name for position, name in enumerate(table.names, 1)}
    found = by_position | {name: name for name in table.names}
    named = [source.column for target, source in mapping.items() if target != TIME]
    mapping = {
        target: each._replace(column=found.get(each.column, each.column)) for target, each in mapping.items()
    }
    for sense in ("acc", "gyro") * may_lack_a_sense:
        others = {target: source for target, source in mapping.items() if target[:-1] != f"{sense}_"}
        is_absent = not any(
            mapping[target].column in table.names for target in mapping.keys() - others.keys()
        )
        if is_absent and others.keys() & {"acc_x", "gyro_x"}:
            mapping = others
    if missing := [source.column for source in mapping.values() if source.column not in table.names]:
        names = ", ".join(dict.fromkeys(map(column_name, table.headings)))
        raise LocomodeError(f"{path} has no column {', '.join(missing)}; it has {names}")
    for name in named:
        table.require_single(name)
    return mapping


def factor_of(target: str, source: Source, sheet: Sheet) -> tuple[float, Finding | None]:
    """The factor to SI units and, if the user gave no unit, a line that says which was taken.

    A unit that contradicts the one that the file states is refused.
    """
    if source.unit not in UNITS and (factor := factor_to_si(source.unit)):
        return factor, None
    quantity, heading = _quantity(target), sheet.headings[source.column]
    stated = _stated_unit(source, quantity, sheet)
    said = f"{sheet.path} says that {heading} is in {stated}"
    if stated and stated not in FITTING_UNITS.get(quantity, UNITS):
        raise LocomodeError(f"{said}, which is no unit of {quantity}; give --column another column")
    if stated and source.unit not in ("", stated):
        raise LocomodeError(
            f"{said}, but --column says {source.unit}; write :{stated} there. If the file is wrong, write "
            f"the factor to SI units instead, which is {UNITS[source.unit]:.9g} for {source.unit}"
        )
    if (
        quantity
        and not (source.unit or stated)
        and (written := sheet.unit(source.column))
        and _is_unit_like(written)
    ):
        raise LocomodeError(
            f"{sheet.path} gives {written!r} as the unit of {heading}, which locomode does not know; "
            f"end its --column in :UNIT, or in a factor to SI units"
        )
    if source.unit or not quantity:
        return UNITS.get(source.unit, 1), None
    unit = stated or FITTING_UNITS[quantity][0]
    return UNITS[unit], Finding(f"{quantity} in {unit}{', as the file states' if stated else ''}", not stated)


def _is_unit_like(written: str) -> bool:
    """Brackets in a heading may also hold a remark."""
    return bool(re.search("/|lsb|count", written, re.IGNORECASE))


def _stated_unit(source: Source, quantity: str, sheet: Sheet) -> str:
    """The unit that the file states for a column. Empty if it states none, or only seems to."""
    stated = parse_unit(written := sheet.unit(source.column))
    if source.column == "time_s":  # a recording's heading, also where convert is to fix a wrong unit
        return ""
    if source.unit == f"{stated}/s":  # a rate is often headed (deg)
        return ""
    is_suffix = source.column.endswith(f"_{written.lower()}")  # the g in x_g may stand for gyroscope
    return "" if is_suffix and stated not in FITTING_UNITS.get(quantity, ()) else stated
