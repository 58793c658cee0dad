"""The inputs and the thirteen classes of Zhu et al. 2020.

Each IMU gives its sagittal angle, two accelerations and two rates, at 50 Hz. Each transition between level
walking and a ramp or stairs is a class of its own, and is reported as its new mode. The paper does not say
which axes, which filter for the angle, or how long a transition lasts, so those are our choices.
"""

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.training_set import NO_LABEL, valid_runs
from locomode_device.recognition.networks.published.angles import SegmentAngles, places_with_angle
from locomode_host.training.common.dataset import Dataset
from locomode_host.training.published.deep.task import Preprocessing, Task
from locomode_shared.modes import LEVEL_MODES, SLOPED_MODES
from locomode_shared.timing import RATE_HZ

# How long after a change of label a window belongs to the transition: about one stride.
TRANSITION_TICKS = RATE_HZ
TICKS_PER_SAMPLE = 2
MEAN_OF_THREE = np.array([1, 0, 1, 0, 1], np.float32) / 3
_UNUSED_AXES = ("acc_y", "gyro_z")
_MIN_RANGE = 1e-3

_Floats = NDArray[np.float32]


def task(dataset: Dataset) -> Task:
    places = places_with_angle(dataset.channels)

    def extend(samples: _Floats) -> _Floats:
        angles = SegmentAngles(dataset.channels, places)
        extra = np.array([angles.update(sample.tolist()) for sample in samples], np.float32)
        return np.hstack([samples, extra])

    samples = np.zeros((len(dataset.samples), len(dataset.channels) + len(places)), np.float32)
    for run in valid_runs(dataset.history):
        samples[run] = extend(dataset.samples[run])
    unused = {f"{place}_{axis}" for place in places for axis in _UNUSED_AXES}
    columns = [index for index, name in enumerate([*dataset.channels, *places]) if name not in unused]
    preprocessing = _preprocessing(samples[dataset.history > 0], columns)
    return Task(places, extend, samples, preprocessing, *_classes(dataset))


def _preprocessing(samples: _Floats, columns: list[int]) -> Preprocessing:
    lowest, highest = samples.min(axis=0)[columns], samples.max(axis=0)[columns]
    half_range = np.maximum(highest - lowest, _MIN_RANGE) / 2
    picking = np.eye(samples.shape[1], dtype=np.float32)[columns] / half_range[:, None]
    return Preprocessing(
        picking[:, :, None] * MEAN_OF_THREE, -(highest + lowest) / 2 / half_range, TICKS_PER_SAMPLE
    )


def _classes(dataset: Dataset) -> tuple[list[str], NDArray[np.int64], _Floats]:
    """The steady modes, then each transition between level walking and a slope that the windows hold."""
    modes, labels = list(dataset.modes), dataset.labels
    came_from = np.full(len(labels), NO_LABEL)
    for run in valid_runs(dataset.history):
        known = run.start + np.flatnonzero(labels[run] != NO_LABEL)
        for index in np.flatnonzero(np.diff(labels[known])):
            last, first = known[index], known[index + 1]
            pair = {modes[labels[last]], modes[labels[first]]}
            counts = pair & set(LEVEL_MODES) and pair & set(SLOPED_MODES) and first - last <= TRANSITION_TICKS
            came_from[first : min(first + TRANSITION_TICKS, run.stop)] = labels[last] if counts else NO_LABEL
    pairs, targets = np.unique(
        np.column_stack([came_from[dataset.ends], dataset.targets]), axis=0, return_inverse=True
    )
    names = [modes[new] if old == NO_LABEL else f"{modes[old]} to {modes[new]}" for old, new in pairs]
    return names, targets.reshape(-1).astype(np.int64), np.eye(len(modes), dtype=np.float32)[pairs[:, 1]]
