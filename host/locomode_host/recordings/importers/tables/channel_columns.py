"""Finds a file's accelerometers and gyroscopes by their headings."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from locomode_host.recordings.importers.device import UnknownUnit
from locomode_host.recordings.importers.tables.column_types import Channel, Finding
from locomode_host.recordings.importers.tables.headings import VARIANTS, Axis, parse_axis
from locomode_host.recordings.importers.tables.sheet import Sheet
from locomode_host.recordings.importers.tables.vendor_layouts import Layout
from locomode_host.recordings.importers.units import FITTING_UNITS, UNITS, parse_unit, quantity_of
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_table import Table

# For headings that are only x, y and z. The first that is in the file's name counts.
_SENSES_IN_FILE_NAMES = {"magn": "", "gyr": "gyro", "(?<!with.)(?<!with)grav": "gravity", "acc": "acc"}
_WITHOUT_GRAVITY = re.compile(r"(without|no)[\W_]?grav", re.IGNORECASE)


class Vector(NamedTuple):
    """The columns of one sense of one device, by their axes."""

    device: str
    sense: str
    columns: dict[str, str]

    @property
    def quantity(self) -> str:
        return "gyro" if self.sense == "gyro" else "acc"


def is_header(names: list[str]) -> bool:
    return {axis.axis for axis in map(parse_axis, names) if axis} == set("xyz")


def axis_columns(table: Table) -> dict[str, Axis]:
    """The columns whose headings name an axis."""
    axes = zip(table.names, map(parse_axis, table.headings), strict=True)
    return {name: axis for name, axis in axes if axis}


def find_vectors(sheet: Sheet, axes: dict[str, Axis]) -> list[Vector]:
    """The best columns for each sense of each device. The accelerometer comes before the gyroscope."""
    if any(axis.sense for axis in axes.values()):  # then a bare X is something else, such as Delsys' X[s]
        axes = {name: axis for name, axis in axes.items() if axis.sense}
    numbers = Counter(device for device, _ in {(axis.device, axis.number) for axis in axes.values()})
    found = defaultdict[tuple[str, str], dict[str, dict[str, str]]](lambda: defaultdict(dict))
    for name, axis in axes.items():
        if not (sense := axis.sense or _sense_of_bare_axis(sheet.path, sheet.unit(name))):
            continue
        device = f"{axis.device} {axis.number}".strip() if numbers[axis.device] > 1 else axis.device
        if (other := found[device, sense][axis.variant].setdefault(axis.axis, name)) != name:
            raise LocomodeError(
                f"{sheet.path} has two columns for {sense}_{axis.axis}: {sheet.headings[other]} and "
                f"{sheet.headings[name]}; put each sensor's name in front of its headings, or remove one"
            )
    vectors = []
    for (device, sense), variants in found.items():
        filled = [each for each in variants if all(map(sheet.has_cells, variants[each].values()))]
        best = min(filled or variants, key=lambda each: (-len(variants[each]), VARIANTS.index(each)))
        vectors.append(Vector(device, sense, dict(sorted(variants[best].items()))))
    devices = [vector.device for vector in vectors]
    return sorted(vectors, key=lambda vector: (devices.index(vector.device), vector.quantity))


def channels_of(vector: Vector, sheet: Sheet, layout: Layout) -> list[Channel]:
    channels = []
    for axis, name in vector.columns.items():
        channel = Channel(f"{vector.sense}_{axis}", name, 1, vector.device)
        if unit := _stated_unit(vector, name, sheet):
            channels.append(channel._replace(factor=UNITS[unit]))
        else:
            guess = layout.gyro_unit if vector.sense == "gyro" else layout.acc_unit
            written = sheet.unit(name)
            unknown = UnknownUnit(_headings_of(vector, sheet), "" if written else guess, written)
            channels.append(channel._replace(unknown_unit=unknown))
    return channels


def describe(vector: Vector, sheet: Sheet) -> Finding:
    """For the user: which columns are used, and the unit that the file states."""
    stated = (_stated_unit(vector, name, sheet) for name in vector.columns.values())
    units = " and ".join(dict.fromkeys(filter(None, stated)))
    return Finding(f"{vector.sense} from {_headings_of(vector, sheet)}" + f", in {units}" * bool(units))


def _stated_unit(vector: Vector, column: str, sheet: Sheet) -> str:
    """Empty if the file states none, or none that fits."""
    return unit if (unit := parse_unit(sheet.unit(column))) in FITTING_UNITS[vector.quantity] else ""


def _headings_of(vector: Vector, sheet: Sheet) -> str:
    return _shortened([sheet.headings[name] for name in vector.columns.values()])


def _shortened(headings: Sequence[str]) -> str:
    """Writes `Acc_X`, `Acc_Y` and `Acc_Z` as `Acc_{X,Y,Z}`."""
    if len(headings) == 1 or len(set(map(len, headings))) > 1:
        return ", ".join(headings)
    letters = list(zip(*headings, strict=True))
    if sum(len(set(each)) > 1 for each in letters) > 1:
        return ", ".join(headings)
    return "".join(each[0] if len(set(each)) == 1 else f"{{{','.join(each)}}}" for each in letters)


def _sense_of_bare_axis(path: Path, stated_unit: str) -> str:
    """The unit tells a gyroscope from an accelerometer. Without one, the file's name has to."""
    name = _WITHOUT_GRAVITY.sub("acc", path.name.lower())
    named = next((sense for word, sense in _SENSES_IN_FILE_NAMES.items() if re.search(word, name)), None)
    if named == "" or not stated_unit:
        return named or ""
    quantity = quantity_of(parse_unit(stated_unit))
    if quantity == "acc" and named == "gravity":
        return "gravity"
    return quantity if quantity in ("acc", "gyro") else named or ""
