"""Makes a recording of a table in memory: a pandas frame, or any mapping of names to columns."""

import dataclasses
import datetime
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import column_name
from locomode_shared.recordings.csv_columns import MODE, RUN_COLUMNS, TIME, Columns
from locomode_shared.recordings.csv_file import recording_of
from locomode_shared.recordings.labels import parse_label
from locomode_shared.recordings.number_column import NumberColumn
from locomode_shared.recordings.recording import Recording

_PANDAS_BLANKS = ("<NA>", "NaT")


class RecordingColumns(dict[str, NDArray[Any]]):
    """A recording as a dict of columns. It remembers its `path`, whose folder names the wearer."""

    def __init__(self, columns: dict[str, NDArray[Any]], path: Path) -> None:
        super().__init__(columns)
        self.path = path


def recording_of_frame(frame: Any, wearer: str = "") -> Recording:
    """Checks the columns as those of a file are checked. The frame is not changed."""
    arrays = _arrays(frame)
    lines = range(1, len(arrays[TIME]) + 1)
    path = frame.path if isinstance(frame, RecordingColumns) else _name_for(arrays)
    path = Path(wearer, path.name) if wearer else path
    cells = _texts(arrays.pop(MODE)) if MODE in arrays else []
    spellings = {cell: parse_label(cell, f"{path}, column {MODE}") for cell in dict.fromkeys(cells)}
    numbers, defects = {}, dict[str, str]()
    for name, values in arrays.items():
        if name == TIME and values.dtype.kind in "mM":
            origin = values[:1] if values.dtype.kind == "M" else np.timedelta64(0, "s")
            numbers[name] = (values - origin) / np.timedelta64(1, "s")
        elif values.dtype.kind in "biuf":
            numbers[name] = values.astype(np.float64)
        else:
            (column := NumberColumn(name, path)).extend(_texts(values), lines)
            if column.has_numbers or name == TIME:
                numbers[name] = column.values()
                defects |= {name: defect} if (defect := column.defect()) else {}
    # pandas reads an empty cell as NaN. A NaN that `read` has left is a sensor's fault, and must stay.
    empty = (
        {}
        if isinstance(frame, RecordingColumns)
        else {name: np.isnan(each) for name, each in numbers.items()}
    )
    texts = {name: _texts(arrays[name]) for name in RUN_COLUMNS if name in arrays}
    columns = Columns(numbers, [spellings[cell] for cell in cells], lines, empty, defects, texts)
    return dataclasses.replace(recording_of(columns, path), given_wearer=wearer)


def _arrays(frame: Any) -> dict[str, NDArray[Any]]:
    keys = list(frame.keys())
    names = [column_name(str(key)) for key in keys]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise LocomodeError(f"the data frame has two columns named {twice!r}; rename or remove one")
    arrays = {name: _array(frame[key]) for name, key in zip(names, keys, strict=True)}
    if TIME not in arrays and getattr(getattr(frame, "index", None), "name", None) == TIME:
        arrays[TIME] = _array(frame.index)
    if TIME not in arrays:
        raise LocomodeError(f"the data frame has no column {TIME}; add one with each row's time in seconds")
    for name, values in arrays.items():
        if values.ndim != 1 or values.shape != arrays[TIME].shape:
            raise LocomodeError(
                f"the data frame's {name} does not have one value for each row of {TIME}; fix it"
            )
    return arrays


def _array(column: Any) -> NDArray[Any]:
    """Masked cells become empty ones, and times with a zone become times in UTC."""
    try:
        values = np.asarray(column)
    except (ValueError, TypeError):  # it is ragged
        return np.empty((0, 0))
    if np.ma.is_masked(column):
        if values.dtype.kind in "mM":
            return np.where(column.mask, values.dtype.type("NaT"), values)
        return np.where(column.mask, np.nan, values if values.dtype.kind in "biuf" else values.astype(object))
    if values.dtype == object and values.ndim == 1 and len(values):
        if isinstance(values[0], datetime.datetime):
            return np.array(list(map(_moment, values.tolist())), "datetime64[us]")
        if isinstance(values[0], datetime.timedelta):
            return np.array(
                [each.total_seconds() if isinstance(each, datetime.timedelta) else np.nan for each in values]
            )
    return values


def _moment(cell: object) -> datetime.datetime | None:
    if not isinstance(cell, datetime.datetime) or str(cell) in _PANDAS_BLANKS:
        return None
    return cell.astimezone(datetime.UTC).replace(tzinfo=None) if cell.tzinfo else cell


def _name_for(arrays: dict[str, NDArray[Any]]) -> Path:
    """A path for messages. Its folder is the wearer, so it differs between frames with other samples."""
    checksum = 0
    for values in arrays.values():
        if values.dtype.kind == "f":
            checksum = zlib.crc32(values.tobytes(), checksum)
    return Path(f"frame-{checksum:08x}", "data")


def _texts(values: NDArray[Any]) -> list[str]:
    """The cells as a file would have them. pandas makes 1.0 of a label 1, if some rows have none."""
    cells = (
        f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell)
        for cell in values.tolist()
    )
    return ["" if cell in _PANDAS_BLANKS else cell for cell in cells]
