"""What every trainer is given, and what it hands back."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_host.training.common.dataset import Dataset
from locomode_host.training.common.recipe import Recipe
from locomode_shared.models.model_file import Model

Progress = Callable[[int, int], None]
_CURVE_POINTS = 50


class Job(NamedTuple):
    """The input to a trainer's `fit`."""

    dataset: Dataset
    recipe: Recipe  # completed
    progress: Progress
    threads: int
    base: Model | None = None  # the model to start from


class Fitted(NamedTuple):
    """The output of a trainer's `fit`: the parts of the model file that depend on the kind."""

    modes: dict[str, int]
    settings: dict[str, Any]
    arrays: dict[str, NDArray[Any]]
    parameters: int
    history: dict[str, Any]  # how the training went, for the provenance
    # The trainer's own inference, as a reference for the board's. It maps valid samples of (ticks, channels)
    # to probabilities of (ticks - window + 1, modes).
    predict: Callable[[NDArray[np.float32]], NDArray[Any]]
    check_ticks: int = 16
    stages: dict[str, dict[str, Any]] = {}  # noqa: RUF012 (those that only this kind needs, as in `Model`)


def loss_curve(losses: NDArray[Any]) -> list[float]:
    """Averages the losses down to a few points, so that they fit into a model file's header."""
    return [round(float(part.mean()), 4) for part in np.array_split(losses, min(_CURVE_POINTS, len(losses)))]
