"""What a network reads and which classes it learns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_host.training.common.dataset import Dataset
from locomode_host.training.common.windows import Scaling

_Floats = NDArray[np.float32]


class Preprocessing(NamedTuple):
    """A fixed convolution that picks, smooths, thins and scales the columns."""

    weights: _Floats  # inputs of the network by columns by ticks
    bias: _Floats
    stride: int


class Task(NamedTuple):
    """The inputs and the target classes of one deep network."""

    angles: list[str]  # the places whose angles follow the channels, as further columns
    extend: Callable[[_Floats], _Floats]  # adds them to an unbroken run of ticks
    samples: _Floats  # the dataset's, extended
    preprocessing: Preprocessing
    classes: list[str]
    targets: NDArray[np.int64]
    mode_of_class: _Floats  # classes by modes, with one 1 in each row


def plain_task(dataset: Dataset) -> Task:
    """Every channel, standardised, and a class per mode."""
    scaling = Scaling(dataset.samples[dataset.ends])
    preprocessing = Preprocessing(np.diag(1 / scaling.scale)[:, :, None], -scaling.mean / scaling.scale, 1)
    identity = np.eye(len(dataset.modes), dtype=np.float32)
    targets = dataset.targets.astype(np.int64)
    return Task([], np.asarray, dataset.samples, preprocessing, list(dataset.modes), targets, identity)
