"""A model's networks as the structs of runtime/locomode_tables.h, and the memory that they need.

The C follows every size and index in them without looking. So each is checked here.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.networks.published.tree import node_starts, path_matrix
from locomode_device.recognition.networks.rnn_plus import FrontEnd
from locomode_shared.models.model_file import Model, require

_Arrays = Mapping[str, NDArray[Any]]
# `locomode_add_products` computes this many outputs at a time.
_BLOCK = 8
_FEATURES_PER_CHANNEL = 4


class Network(NamedTuple):
    """A network's struct. The other fields count floats: its memory, and its workspace."""

    struct: dict[str, Any]
    memory: int
    inputs: int
    units: int
    outputs: int


def require_indices(indices: Sequence[Any], allowed: range, what: str) -> None:
    require(all(type(each) is int and each in allowed for each in indices), f"bad {what}")


def _padded(outputs: int) -> int:
    return outputs + -outputs % _BLOCK


def _layer(weights: NDArray[Any], bias: NDArray[Any] | None, inputs: int, outputs: int) -> dict[str, Any]:
    require(inputs and outputs and weights.shape == (inputs, outputs), "bad layers")
    require(bias is None or bias.shape == (outputs,), "bad layers")
    padding = 0, -outputs % _BLOCK
    blocks = np.pad(weights, ((0, 0), padding)).reshape(inputs, -1, _BLOCK).transpose(1, 0, 2)
    biases = None if bias is None else np.pad(bias, padding)
    return {"inputs": inputs, "outputs": outputs, "biases": biases, "blocks": blocks}


def _stored_layers(arrays: _Arrays, **shapes: tuple[int, int]) -> dict[str, Any]:
    return {name: _layer(arrays[f"{name}_weights"], arrays[f"{name}_bias"], *shapes[name]) for name in shapes}


def _scaling(arrays: _Arrays, values: int) -> dict[str, Any]:
    mean, scale = arrays["input_mean"], arrays["input_scale"]
    require(mean.shape == scale.shape == (values,) and (scale > 0).all(), "bad scaling")
    return {"input_mean": mean, "input_gain": 1 / scale.astype(float)}


def recurrent_network(
    settings: Mapping[str, Any], arrays: _Arrays, positions: Sequence[int], outputs: int
) -> Network:
    """`positions` are those of the network's channels in a sample."""
    front, edges, channels = FrontEnd.of(settings), settings["edges"], len(positions)
    require_indices(edges, range(front.length + 1), "list of edges")
    hidden, states, inputs = len(arrays["dense_bias"]), len(arrays["gate_bias"]) // 2, front.inputs(channels)
    units, companding = hidden + states, float(settings["companding"])
    struct = {
        "channels": channels,
        "blocks": len(edges) - 1,
        "hop": front.hop,
        "memory": math.ceil(min(front.memory, 2**31 - 1)),
        "companding": companding,
        "detail_gain": 1 / math.asinh(companding),
        "positions": positions,
        "edges": edges,
        **_scaling(arrays, channels),
        **_stored_layers(arrays, dense=(inputs, hidden), output=(units, outputs)),
        "state_to_gates": _layer(arrays["gate_weights"][hidden:], arrays["gate_bias"], states, 2 * states),
        "hidden_to_gates": _layer(arrays["gate_weights"][:hidden], None, hidden, 2 * states),
    }
    memory = (front.length + 2) * channels + states + _padded(2 * states)
    return Network(struct, memory, inputs, max(_padded(hidden), units), _padded(outputs))


def tree_network(model: Model, is_sigmoid: bool) -> Network:
    arrays, nodes, channels = model.arrays, model.settings["nodes"], len(model.channels)
    lags = list(range(model.window))[::-1] if is_sigmoid else model.settings["lags"]  # the oldest first
    require_indices(lags, range(model.window), "list of lags")
    inputs = len(lags) * channels
    if is_sigmoid and model.settings["input"] == "features":
        lags, inputs = [], _FEATURES_PER_CHANNEL * channels
    require(nodes and all(node["branches"] for node in nodes), "a node has no branch")
    (starts, branches), hidden, scaled = (
        node_starts(nodes),
        len(arrays["hidden_bias"]),
        len(arrays["input_scale"]),
    )
    require(scaled and inputs % scaled == 0, "bad scaling")
    paths, modes = path_matrix(nodes, list(model.modes)), len(model.modes)
    struct = {
        "is_sigmoid": is_sigmoid,
        "lags": len(lags),
        "nodes": len(nodes),
        "scaled_values": scaled,
        "lag_ticks": lags or None,
        "node_edges": [*starts, branches],
        **_scaling(arrays, scaled),
        **_stored_layers(arrays, hidden=(inputs, hidden), output=(hidden, branches)),
        "paths": _layer(paths.T, np.zeros(modes), branches + len(nodes), modes),
    }
    outputs = max(_padded(branches), branches + len(nodes))
    return Network(struct, model.window * channels, inputs, _padded(max(hidden, modes)), outputs)
