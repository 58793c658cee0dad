"""The `rnn-plus` network for training: many streams at once, with backpropagation through time.

The equations are in `recognition/networks/rnn_plus_reference.py`.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.features import Features, PathFeatures, Scale
from locomode_device.recognition.networks.rnn_plus import FrontEnd

_Floats = NDArray[np.float32]

PARAMETERS = tuple(f"{layer}_{part}" for layer in ("dense", "gate", "output") for part in ("weights", "bias"))
# At the start, each unit of the state forgets over up to this many hops.
_LONGEST_MEMORY = 25


class ForwardPass(NamedTuple):
    """What backpropagation needs of a forward pass. The first four have a row per hop and stream."""

    outputs: _Floats  # before the softmax
    log_probabilities: _Floats
    inputs: _Floats
    hidden: _Floats
    gates: _Floats  # hops x streams x (gate, candidate), each after its tanh
    states: _Floats  # (1 + hops) x streams x state units


class Network:
    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.parameters = {name: arrays[name].astype(np.float32) for name in PARAMETERS}
        self.hidden_units = len(arrays["dense_bias"])
        self.state_units = len(arrays["gate_bias"]) // 2

    @classmethod
    def at_random(
        cls, inputs: int, hidden: int, state: int, outputs: int, random: np.random.Generator
    ) -> "Network":
        def weights(rows: int, columns: int, gain: float = 1) -> NDArray[np.float64]:
            return random.normal(0, gain / math.sqrt(rows), (rows, columns))

        gate_biases = -np.log(random.uniform(1, _LONGEST_MEMORY, state)) / 2
        arrays = (
            *(weights(inputs, hidden), np.zeros(hidden)),
            np.vstack([weights(hidden, 2 * state), weights(state, 2 * state, 0.5)]),
            np.append(gate_biases, np.zeros(state)),
            np.vstack([np.zeros((hidden, outputs)), weights(state, outputs, 0.1)]),
            np.zeros(outputs),
        )
        return cls(dict(zip(PARAMETERS, arrays, strict=True)))

    def rounded(self) -> dict[str, NDArray[np.float16]]:
        """Half precision halves the file. The network goes on with the weights as they are stored."""
        stored = {name: array.astype(np.float16) for name, array in self.parameters.items()}
        self.parameters = {name: array.astype(np.float32) for name, array in stored.items()}
        return stored

    def forward(self, inputs: _Floats, state: _Floats, kept: _Floats | None = None) -> ForwardPass:
        """`inputs` is hops x streams x inputs. `kept` is the dropout mask, streams x hidden units."""
        (hops, streams, _), size, weights = inputs.shape, self.state_units, self.parameters
        gate_from_hidden, gate_from_state = self._split("gate_weights")
        output_from_hidden, output_from_state = self._split("output_weights")
        inputs = inputs.reshape(hops * streams, -1)
        hidden = inputs @ weights["dense_weights"]
        hidden += weights["dense_bias"]
        np.maximum(hidden, 0, out=hidden)
        if kept is not None:
            hidden.reshape(hops, streams, -1)[...] *= kept
        gates = (hidden @ gate_from_hidden).reshape(hops, streams, -1)
        gates += weights["gate_bias"]
        states = np.empty((hops + 1, streams, size), hidden.dtype)
        states[0] = state
        for both, before, after in zip(gates, states, states[1:], strict=False):
            both += before @ gate_from_state
            np.tanh(both, out=both)
            np.subtract(both[:, size:], before, out=after)
            after *= both[:, :size] * 0.5 + 0.5
            after += before
        outputs = hidden @ output_from_hidden + states[1:].reshape(-1, size) @ output_from_state
        outputs += weights["output_bias"]
        logits = outputs.T.copy()  # numpy is slow along short rows
        logits -= logits.max(axis=0)
        logits -= np.log(np.exp(logits).sum(axis=0))
        return ForwardPass(outputs, logits.T, inputs, hidden, gates, states)

    def gradients(
        self, forward: ForwardPass, at_logits: _Floats, kept: _Floats | None = None
    ) -> list[_Floats]:
        """Returns them in the order of `PARAMETERS`, and overwrites `forward.gates`.

        A name `at_x` is the gradient of the loss with respect to x.
        """
        (hops, streams, _), size, states = forward.gates.shape, self.state_units, forward.states
        gate_from_hidden, gate_from_state = self._split("gate_weights")
        output_from_hidden, output_from_state = self._split("output_weights")
        from_output = (at_logits @ output_from_state.T).reshape(hops, streams, size)
        back_to_state, at_state = np.ascontiguousarray(gate_from_state.T), np.zeros_like(states[0])
        for both, before, direct in zip(forward.gates[::-1], states[-2::-1], from_output[::-1], strict=True):
            at_state += direct
            at_gate = (both[:, size:] - before) * at_state * 0.5
            at_candidate = (both[:, :size] * 0.5 + 0.5) * at_state
            at_state -= at_candidate
            np.subtract(1, both * both, out=both)
            both[:, :size] *= at_gate
            both[:, size:] *= at_candidate
            at_state += both @ back_to_state
        at_gates = forward.gates.reshape(hops * streams, -1)
        at_hidden = at_gates @ gate_from_hidden.T
        at_hidden += at_logits @ output_from_hidden.T
        at_hidden *= forward.hidden > 0
        if kept is not None:
            at_hidden.reshape(hops, streams, -1)[...] *= kept
        ones = np.ones(len(at_gates), at_gates.dtype)
        return [
            *(forward.inputs.T @ at_hidden, ones @ at_hidden),
            np.vstack([forward.hidden.T @ at_gates, states[:-1].reshape(-1, size).T @ at_gates]),
            ones @ at_gates,
            np.vstack([forward.hidden.T @ at_logits, states[1:].reshape(-1, size).T @ at_logits]),
            ones @ at_logits,
        ]

    def _split(self, name: str) -> list[_Floats]:
        return np.split(self.parameters[name], [self.hidden_units])


def hop_probabilities(network: Network, front: FrontEnd, scale: Scale, samples: _Floats) -> _Floats:
    """Takes ticks x streams x channels, and returns hops x streams x outputs."""
    inputs = Features(front, *samples.shape[1:]).advance(scale.apply(samples))
    if front.path:
        inputs = np.dstack([inputs, PathFeatures(front.path, front.hop, samples.shape[1]).advance(samples)])
    done = network.forward(inputs, np.zeros(network.state_units, np.float32))
    probabilities: _Floats = np.exp(done.log_probabilities).reshape(*inputs.shape[:2], -1)
    return probabilities


def tick_probabilities(
    network: Network, front: FrontEnd, scale: Scale, samples: _Floats, window: int
) -> _Floats:
    """Each mode's probability, for each tick of one run that closes a window."""
    in_force = np.arange(window, len(samples) + 1) // front.hop - 1
    return hop_probabilities(network, front, scale, samples[:, None])[in_force, 0, :-1]
