"""Scores speed and slope against a recording's true ones. See docs/evaluation.md."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.chain import stages_of
from locomode_device.recognition.strides.stage import StridesStage
from locomode_host.scoring.figure_table import FigureTable
from locomode_shared.errors import LocomodeError
from locomode_shared.models.model_file import Model
from locomode_shared.recordings.recording import SLOPE_COLUMN, SPEED_COLUMN, Recording
from locomode_shared.scoring.accumulator import Accumulator

_Numbers = NDArray[np.float64]

STRIDE_FIGURES = FigureTable(
    speed_error_m_s=("{:.3f}", "m/s is the speed's mean absolute error"),
    slope_error_deg=("{:.2f}", "degrees is the slope's mean absolute error"),
    stride_coverage=("{:.1%}", "of the rows with a true speed or slope get an estimate"),
)
# For each scored column of the result: the recording's column with its truth, and that truth's range.
_TRUTHS = {
    "speed_m_s": (SPEED_COLUMN, 0, 20, "a speed in m/s"),
    "slope_deg": (SLOPE_COLUMN, -90, 90, "a slope in degrees"),
}


def true_strides(model: Model, recording: Recording) -> dict[str, _Numbers]:
    """The truths that the recording has, by the result's column, with NaN where they are unknown.

    Empty for a model that gives no strides.
    """
    truths: dict[str, _Numbers] = {}
    if StridesStage not in stages_of(model):
        return truths
    for name, (column, lowest, highest, meaning) in _TRUTHS.items():
        if column in recording.columns:
            truth = recording.samples([column])[:, 0].astype(np.float64)
            if (wrong := (truth < lowest) | (truth > highest)).any():
                row = wrong.argmax()
                raise LocomodeError(
                    f"{recording.path} has {truth[row]:g} in {column} at {recording.time_s[row]:g} s; "
                    f"write {meaning} from {lowest} to {highest}, or leave the cell blank"
                )
            if not np.isnan(truth).all():
                truths[name] = truth
    return truths


class StrideAccumulator(Accumulator):
    """`add` each recording, then read `figures`."""

    def __init__(self) -> None:
        self._error_sums, self._compared_rows = dict.fromkeys(_TRUTHS, 0.0), dict.fromkeys(_TRUTHS, 0)
        self._rows = self._covered_rows = 0

    def add(self, truths: Mapping[str, _Numbers], columns: Mapping[str, _Numbers]) -> None:
        """Takes what `true_strides` gave, and the playback's columns."""
        errors = {name: np.abs(columns[name] - truth) for name, truth in truths.items()}
        for name, error in errors.items():
            self._error_sums[name] += float(np.nansum(error))
            self._compared_rows[name] += int(np.isfinite(error).sum())
        self._rows += int(np.isfinite([*truths.values()]).any(axis=0).sum())
        self._covered_rows += int(np.isfinite([*errors.values()]).any(axis=0).sum())

    def figures(self) -> dict[str, float | None]:
        """Empty if no recording had a true speed or slope."""
        if not self._rows:
            return {}
        errors = (self._error_sums[name] / (rows or np.nan) for name, rows in self._compared_rows.items())
        return STRIDE_FIGURES.named([*errors, self._covered_rows / self._rows])
