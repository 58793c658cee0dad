"""Cuts windows out of ticks, and scales a network's inputs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_VALUES_AT_ONCE = 1 << 20
_MIN_SCALE = 1e-3

_Floats = NDArray[np.float32]


def windows_at(samples: _Floats, ends: NDArray[np.intp], window: int) -> _Floats:
    """The windows that end at `ends`, with the shape (windows, ticks, channels), oldest tick first."""
    return samples.take(ends[:, None] + np.arange(1 - window, 1), axis=0)


def map_windows(
    function: Callable[[_Floats], NDArray[Any]],
    samples: _Floats,
    window: int,
    ends: NDArray[np.intp] | None = None,
) -> NDArray[Any]:
    """A result for each window, or for those at `ends`, without ever holding them all."""
    ends = np.arange(window - 1, len(samples)) if ends is None else ends
    parts = np.array_split(ends, min(len(ends), 1 + len(ends) * window * samples.shape[1] // _VALUES_AT_ONCE))
    return np.concatenate([function(windows_at(samples, part, window)) for part in parts])


class Scaling:
    """Standardises each channel, the last axis, to a mean of 0 and a standard deviation of 1."""

    def __init__(self, examples: _Floats) -> None:
        others = tuple(range(examples.ndim - 1))
        self.mean = examples.mean(axis=others, dtype=np.float64).astype(np.float32)
        spread = examples.std(axis=others, dtype=np.float64)
        # A channel that hardly varies must not be blown up into noise.
        self.scale = np.maximum(spread, _MIN_SCALE * np.maximum(np.abs(self.mean), 1)).astype(np.float32)
        repeats = examples[0].size // len(self.mean)
        self._flat_mean, self._flat_scale = np.tile(self.mean, repeats), np.tile(self.scale, repeats)

    def inputs(self, examples: _Floats) -> _Floats:
        """One flat row per example."""
        inputs: _Floats = (examples.reshape(len(examples), -1) - self._flat_mean) / self._flat_scale
        return inputs
