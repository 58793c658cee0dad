"""Measures how well a model's confidence matches the share of its decisions that are right."""

import numpy as np
from numpy.typing import NDArray

from locomode_shared.modes import OTHER, UNKNOWN, UNLABELLED
from locomode_shared.scoring.accumulator import Accumulator
from locomode_shared.scoring.metrics import WARM_UP_S, warm_rows

BINS = 10


class ConfidenceCalibration(Accumulator):
    """Accumulates the expected calibration error (ECE). This has nothing to do with calibrating a sensor.

    The scored rows that got a mode are sorted into `BINS` bins by confidence. With `right` as 1 or 0:

        ECE = sum over bins of |sum over the bin's rows of (confidence - right)| / number of rows
    """

    def __init__(self) -> None:
        self._rows, self._excess = 0, np.zeros(BINS)

    def add(
        self,
        time_s: NDArray[np.float64],
        truth: NDArray[np.object_],
        reported: NDArray[np.object_],
        confidence: NDArray[np.float64],
    ) -> None:
        """Adds one recording. Each array has one value per row, and `confidence` is from 0 to 1."""
        counts = (
            warm_rows(time_s, WARM_UP_S) & (truth != UNLABELLED) & (truth != OTHER) & (reported != UNKNOWN)
        )
        bins = np.minimum(confidence[counts] * BINS, BINS - 1).astype(np.intp)
        self._excess += np.bincount(bins, (confidence - (truth == reported))[counts], BINS)
        self._rows += len(bins)

    @property
    def error(self) -> float | None:
        """The expected calibration error."""
        return round(float(np.abs(self._excess).sum()) / self._rows, 4) if self._rows else None
