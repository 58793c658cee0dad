"""The `rnn-plus` network, written to be read. `rnn_plus.py` is the fast version, and a test holds it to this.

The network runs once per *hop*, which is every 4th tick. Below, C is the number of channels, B that of
blocks, H that of hidden units, S that of state units and M that of modes.

    window    = the last 0.4 s of (sample - input_mean) / input_scale          ticks x C
    level     = asinh(mean of the window)                                      C
    detail[b] = asinh(companding * (mean of block b - mean of the window))     B x C, the newest block first
    activity  = running mean of |detail[0]|                                    C
    baseline  = running mean of level                                          C
    inputs    = [detail / asinh(companding), level, activity, 2 * (level - baseline)]     (B + 3) * C
                and, for a model that reads a shank, the ten inputs of `swing_path.py`

    hidden    = relu(inputs @ dense_weights + dense_bias)                      H
    gate, candidate = tanh([hidden, state] @ gate_weights + gate_bias)         S each
    state    += (gate + 1) / 2 * (candidate - state)                           S
    output    = softmax([hidden, state] @ output_weights + output_bias)        M + 1

The last output is the probability of unfamiliar motion. asinh is steep near zero and flat far from it, so
the network sees both a still leg's sway and a heel strike. The running means span about `memory` hops, and
let it compare the present with this wearer's own recent gait.

The model file's `window`, 1.2 s, is another thing: the warm-up before the first decision, in which the
state settles.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.networks.swing_path import ABSENT, advance, first_state, path_of
from locomode_shared.models.model_file import Model
from locomode_shared.timing import TICK_S


class ReferenceRnnPlus:
    def __init__(self, model: Model) -> None:
        self._settings, self._arrays = model.settings, model.arrays
        channels = len(model.channels)
        self._window = np.zeros((model.settings["edges"][-1], channels))  # the newest sample first
        self._activity, self._baseline = np.zeros(channels), np.zeros(channels)
        self._state = np.zeros(len(model.arrays["gate_bias"]) // 2)
        self._ticks, self._path, self._path_state = 0, path_of(model), tuple[float, ...]()

    def step(self, sample: Sequence[float]) -> NDArray[np.float64] | None:
        """Takes one tick's sample. Returns the M + 1 probabilities at the end of a hop, and else None."""
        scaled = (np.array(sample) - self._arrays["input_mean"]) / self._arrays["input_scale"]
        self._window = np.vstack([scaled, self._window[:-1]])
        self._ticks += 1
        if self._ticks % self._settings["hop"]:
            return None

        hidden = np.maximum(self._layer("dense", self._inputs()), 0)
        gate, candidate = np.split(np.tanh(self._layer("gate", hidden, self._state)), 2)
        self._state += (gate + 1) / 2 * (candidate - self._state)
        logits = self._layer("output", hidden, self._state)
        return np.asarray(np.exp(logits - np.logaddexp.reduce(logits)))

    def _inputs(self) -> NDArray[np.float64]:
        companding, mean = self._settings["companding"], self._window.mean(axis=0)
        blocks = [self._window[new:old] for new, old in itertools.pairwise(self._settings["edges"])]
        level = np.arcsinh(mean)
        detail = np.array([np.arcsinh(companding * (block.mean(axis=0) - mean)) for block in blocks])

        # A plain mean of all hops so far, which becomes an exponential one after `memory` of them.
        weight = 1 / min(self._ticks // self._settings["hop"], self._settings["memory"])
        self._activity += weight * (np.abs(detail[0]) - self._activity)
        self._baseline += weight * (level - self._baseline)
        rows = [*(detail / np.arcsinh(companding)), level, self._activity, 2 * (level - self._baseline)]
        return np.concatenate([*rows, self._path_inputs()])

    def _path_inputs(self) -> list[float]:
        if not self._path:
            return []
        hop = self._settings["hop"]
        mean = self._window[:hop].mean(axis=0) * self._arrays["input_scale"] + self._arrays["input_mean"]
        axes = [0.0 if position == ABSENT else mean[position] for position in self._path.positions]
        state = self._path_state or first_state(axes)
        self._path_state, inputs = advance(state, axes, hop * TICK_S, self._path.parameters)
        return inputs

    def _layer(self, name: str, *inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        weights, bias = self._arrays[f"{name}_weights"], self._arrays[f"{name}_bias"]
        return np.asarray(np.concatenate(inputs) @ weights + bias)
