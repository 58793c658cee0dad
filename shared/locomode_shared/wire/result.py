"""What the recognizer says on one tick, and the one table of its columns.

`predict`, the daemon's CSV, run files, playback, ROS and the viewer all take their columns from `COLUMNS`.
So a new output is one more line in `Result`. See docs/architecture.md.
"""

import dataclasses
from collections.abc import Collection, Iterable, Mapping
from operator import attrgetter
from typing import Any, NamedTuple, cast, get_args

from locomode_shared.files.text import csv_cell
from locomode_shared.modes import UNKNOWN, Decision, Gait, Status, Stride


def _column(
    format: str = "", stage: str = "", is_share: bool = False, span: float | None = 0, default: Any = None
) -> Any:
    return dataclasses.field(default=default, metadata={"column": (format, stage, is_share, span)})


@dataclasses.dataclass(slots=True)
class Result:
    """The decision is always there. Each other output is None where it is absent.

    Released programs rely on the columns that an option gives. So never add a column to the decision, or to
    a stage that has been released.
    """

    mode: str = _column(default=UNKNOWN)
    confidence: float = _column(".3f", is_share=True, default=0.0)
    status: Status = _column(default=Status.STARTING)  # noqa: RUF009
    phase: float | None = _column(".4f", stage="gait", is_share=True)
    contact: bool | None = _column("d", stage="gait", is_share=True)
    speed_m_s: float | None = _column(".3f", stage="strides", span=0.5)
    slope_deg: float | None = _column(".2f", stage="strides", span=10)
    stride_length_m: float | None = _column(".3f", stage="strides", span=None)
    stride_rise_m: float | None = _column(".3f", stage="strides", span=None)
    # These two are no columns, and count only while there is a speed. The age is from the stride's end.
    stride_duration_s: float = 0.0
    stride_age_s: float = 0.0

    @property
    def decision(self) -> Decision:
        return Decision(self.mode, self.confidence, self.status)

    @property
    def gait(self) -> Gait | None:
        return None if self.phase is None else Gait(self.phase, bool(self.contact))

    @property
    def stride(self) -> Stride | None:
        if self.speed_m_s is None:
            return None
        values = self.slope_deg, self.stride_length_m, self.stride_rise_m
        return Stride(self.speed_m_s, *cast(tuple[float, float, float], values), self.stride_duration_s)


class Column(NamedTuple):
    """One field of `Result`."""

    name: str
    type: type
    format: str  # of a number in CSV; empty for text
    stage: str  # the stage that gives it, which is also the option that asks for it; empty for the decision
    is_share: bool  # whether it runs from 0 to 1
    span: float | None  # the least that a plot shows, so that noise looks small; None for no plot

    @property
    def is_number(self) -> bool:
        return not issubclass(self.type, str)

    def cell(self, value: Any) -> str:
        return "" if value is None else format(value, self.format)

    def cells(self, values: list[Any]) -> list[str]:
        if not self.is_number:
            return list(map({text: csv_cell(text) for text in set(values)}.get, values, values))
        layout = ".0f" if self.type is bool else self.format
        return [f"{value:{layout}}" if value == value else "" for value in values]  # NaN differs from itself


COLUMNS = tuple(
    Column(field.name, cast(type, (*get_args(field.type), field.type)[0]), *field.metadata["column"])
    for field in dataclasses.fields(Result)
    if field.metadata
)
# For each stage whose columns are optional, their names as a phrase for a help text.
OPTIONAL_STAGES = {
    stage: ", ".join(column.name for column in COLUMNS if column.stage == stage)
    for stage in (column.stage for column in COLUMNS if column.stage)
}
NO_RESULT: dict[Status, Result] = {
    status: Result(status=status) for status in Status if status is not Status.OK
}
FIELDS = tuple(field.name for field in dataclasses.fields(Result))
values_of = attrgetter(*FIELDS)


def chosen_columns(stages: Collection[str]) -> list[Column]:
    """The decision's columns, and those of `stages`."""
    return [column for column in COLUMNS if not column.stage or column.stage in stages]


def cells(result: Result, columns: Iterable[Column]) -> list[str]:
    return [column.cell(getattr(result, column.name)) for column in columns]


def csv_header(columns: Iterable[Column]) -> str:
    return ",".join(["time_s", *(column.name for column in columns)]) + "\n"


def csv_rows(times_s: Any, arrays: Mapping[str, Any], columns: Iterable[Column]) -> str:
    """The text of `csv_row` for many ticks. Each array holds strings, or floats with NaN where absent."""
    times = [f"{time_s:.6f}".removesuffix("000") for time_s in times_s.tolist()]
    texts = [column.cells(arrays[column.name].tolist()) for column in columns]
    return "\n".join([*map(",".join, zip(times, *texts, strict=True)), ""])


def csv_row(time_s: float, result: Result, columns: Iterable[Column]) -> str:
    mode, *others = cells(result, columns)  # only the mode can be a user's text
    return ",".join([f"{time_s:.6f}".removesuffix("000"), csv_cell(mode), *others]) + "\n"
