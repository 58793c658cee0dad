"""Computes the network's inputs for many streams at once, as `rnn_plus_reference.py` does for one."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from locomode_device.recognition.networks.rnn_plus import FrontEnd
from locomode_device.recognition.networks.swing_path import (
    ABSENT,
    PATH_INPUTS,
    PathSource,
    advance,
    first_state,
)
from locomode_shared.timing import TICK_S

_Floats = NDArray[np.float32]


class Scale(NamedTuple):
    """Standardises samples. Each array has one value per channel."""

    mean: _Floats
    deviation: _Floats

    def apply(self, samples: _Floats) -> _Floats:
        return (samples - self.mean) / self.deviation


class Features:
    """Keeps each stream's window and running means from one batch to the next."""

    def __init__(self, front: FrontEnd, streams: int, channels: int) -> None:
        self._front = front
        self._past = np.zeros((front.length, streams, channels), np.float32)
        self._running = np.zeros((2, streams, channels), np.float32)
        self._hops = np.zeros(streams, np.intp)

    def forget(self, streams: NDArray[np.bool_]) -> None:
        self._past[:, streams] = self._hops[streams] = 0

    def advance(self, scaled: _Floats) -> _Floats:
        """Takes ticks x streams x channels, and returns hops x streams x inputs."""
        front, (_, streams, channels) = self._front, scaled.shape
        scaled = np.concatenate([self._past, scaled])
        self._past = scaled[-front.length :]
        windows = sliding_window_view(
            scaled[front.hop :].reshape(-1, streams * channels), front.length, axis=0
        )
        pooled = _asinh(front.pooling @ windows[:: front.hop].transpose(0, 2, 1))
        pooled = pooled.reshape(len(pooled), -1, streams, channels)

        hops = self._hops + np.arange(1, len(pooled) + 1)[:, None]
        shares = (1 / np.minimum(hops, front.memory)).astype(np.float32)[..., None]
        running = np.stack([np.abs(pooled[:, 0]), pooled[:, -1]], axis=1)
        for newest, share in zip(running, shares, strict=True):
            self._running += share * (newest - self._running)
            newest[...] = self._running
        running[:, 1], self._hops = pooled[:, -1] - running[:, 1], hops[-1]
        rows: _Floats = np.concatenate([pooled, running], axis=1)
        rows *= front.gains[:, None, None]
        return swap_axes(rows).reshape(len(rows), streams, -1)


class PathFeatures:
    """The inputs from the swing's path. It runs the board's own code, with arrays in place of numbers."""

    def __init__(self, path: PathSource, hop: int, streams: int) -> None:
        self._path, self._hop = path, hop
        self._state: Any = first_state([0.0] * 6)
        self._are_fresh = np.ones(streams, bool)

    def forget(self, streams: NDArray[np.bool_]) -> None:
        self._are_fresh |= streams

    def advance(self, samples: _Floats, pace: NDArray[np.float64] | float = 1.0) -> _Floats:
        """Takes ticks x streams x channels in the sensors' units, and returns hops x streams x inputs.

        A stream that plays faster takes longer steps through its recording, so its path keeps its size.
        """
        hops, positions = len(samples) // self._hop, np.array(self._path.positions)
        means = samples[: hops * self._hop].reshape(hops, self._hop, *samples.shape[1:]).mean(axis=1)
        steps: Any = (means[..., positions] * (positions != ABSENT)).transpose(0, 2, 1).astype(float, "C")
        starts = zip(first_state(steps[0]), self._state, strict=True)
        self._state = [np.where(self._are_fresh, first, last) for first, last in starts]
        self._are_fresh[:] = False
        if len(self._are_fresh) == 1:  # plain numbers are then far quicker than arrays
            steps, self._state = steps[..., 0].tolist(), [each.item() for each in self._state]
        step_s: Any = self._hop * TICK_S * pace
        inputs = []
        for axes in steps:
            self._state, newest = advance(self._state, axes, step_s, self._path.parameters)
            inputs.append(newest)
        return np.array(inputs, np.float32).reshape(hops, PATH_INPUTS, -1).transpose(0, 2, 1)


def swap_axes(values: _Floats) -> _Floats:
    """A copy of `values.swapaxes(-3, -2)`. Twice as fast as numpy's own, which is slow along short rows."""
    *outer, first, second, width = values.shape
    order = np.arange(first * second).reshape(first, second).T
    return values.reshape(*outer, first * second, width).take(order, axis=-2)


def _asinh(values: _Floats) -> _Floats:
    """Three times as fast as numpy's own, which has no vector code on most processors."""
    sizes = values * values
    sizes += 1
    np.sqrt(sizes, out=sizes)
    sizes += np.abs(values)
    np.copysign(np.log(sizes, out=sizes), values, out=sizes)
    return sizes
