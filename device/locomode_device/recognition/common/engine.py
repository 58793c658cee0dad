"""What `Recognizer`, the daemon and playback need of a chain of stages, whether it is numpy or C."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.common.stage import Outage
from locomode_shared.modes import Decision
from locomode_shared.recordings.recording import Ticks
from locomode_shared.wire.result import COLUMNS, FIELDS, Result

RECORDED_OUTAGE = "the daemon had no usable sample"
_TEXT_FIELDS = [column.name for column in COLUMNS if not column.is_number]


class Played(NamedTuple):
    """The answers to a recording. The arrays have a row for each tick."""

    # Each field of `Result`, by name. Text is an array of strings. All else is floats, with NaN where absent.
    columns: dict[str, NDArray[Any]]
    # Of the network's modes, before the filter: -inf without a full window, and empty unless asked for.
    log_probabilities: NDArray[np.float32]
    first_faults: dict[str, int]  # the tick at which each problem first caused a SENSOR_FAULT


def as_arrays(said: Sequence[Result]) -> dict[str, NDArray[Any]]:
    """The `columns` of `Played`."""
    arrays: dict[str, NDArray[Any]] = {}
    for name in FIELDS:
        values = list(map(attrgetter(name), said))
        if name in _TEXT_FIELDS:
            arrays[name] = np.array(
                list(map({value: str(value) for value in set(values)}.get, values)), object
            )
        else:
            arrays[name] = np.array(values, np.float64)
    return arrays


class Engine(ABC):
    @abstractmethod
    def tick(self, sample: Sequence[float] | None, mean: Sequence[float] | None = None) -> None:
        """Takes the tick's sample, which the caller must not change later, or None if there is no new one.

        If several samples came within this tick, `sample` is the newest, and `mean` is their mean.
        """

    @abstractmethod
    def decision(self) -> Decision:
        """That of `result`, in less time."""

    @abstractmethod
    def result(self, late_ticks: int = 0) -> Result:
        """A copy of what may leave the recognizer, if the last tick lies `late_ticks` in the past.

        Without the status OK, that is nothing. On a stale sample it is only the decision, since the other
        outputs change within a stride.
        """

    @property
    @abstractmethod
    def problem(self) -> str:
        """For people: why the status is `SENSOR_LOST` or `SENSOR_FAULT`. Empty otherwise."""

    @property
    @abstractmethod
    def dropped_samples(self) -> int:
        """How many isolated bad samples have been dropped since the last reset."""

    @property
    @abstractmethod
    def last_dropped(self) -> str:
        """What was wrong with the last of those."""

    @abstractmethod
    def is_surely_still(self) -> bool:
        """Judges the last tick, by both its angular rate and its mode."""

    @abstractmethod
    def interrupt(self, outage: Outage, forgets_health: bool = False, skipped_ticks: int = 0) -> None:
        """For an outage that the caller has found. The model's window must then fill again.

        With `forgets_health`, the earlier samples say nothing more about the sensors' health.
        `skipped_ticks` are those of the outage for which the caller has neither ticked nor interrupted.
        """

    @abstractmethod
    def reset(self) -> None:
        """Forgets everything, with any verdict on the sensors' set-up."""

    @abstractmethod
    def take_over(self, other: "Engine") -> None:
        """Starts from what another model on the same engine has found out about the sensors' set-up."""

    @abstractmethod
    def play(self, ticks: Ticks, with_probabilities: bool = False) -> Played:
        """Resets the chain, and runs a whole recording."""
