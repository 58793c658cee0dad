"""A model's networks as the tables of runtime/locomode_tables.h, and the memory that they need."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.networks.published.tree import node_starts, path_matrix
from locomode_device.recognition.networks.rnn_plus import FrontEnd
from locomode_host.c_export.c_text import braces, literal, numbers, table
from locomode_shared.models.model_file import Model, require

_Arrays = Mapping[str, NDArray[Any]]
# `locomode_apply_layer` computes this many outputs at a time.
_BLOCK = 8


class Network(NamedTuple):
    """A network's definitions in C. The other fields count floats: its memory, and its workspace."""

    text: str
    memory: int
    inputs: int
    units: int
    gates: int
    outputs: int


class _Tables:
    """Collects the arrays of one struct. Each method returns the text that refers to its array."""

    def __init__(self, name: str) -> None:
        self._name, self._text = name, ""

    def array(self, c_type: str, name: str, values: NDArray[Any] | Sequence[int]) -> str:
        typed = np.asarray(values, float if c_type == "float" else int)
        self._text += "static " + numbers(f"{c_type} {self._name}_{name}", typed)
        return f"{self._name}_{name}"

    def scaling(self, arrays: _Arrays) -> list[str]:
        mean, gain = arrays["input_mean"], 1 / arrays["input_scale"].astype(float)
        return [self.array("float", "input_mean", mean), self.array("float", "input_gain", gain)]

    def layer(self, name: str, weights: NDArray[Any], bias: NDArray[Any]) -> str:
        inputs, outputs = weights.shape
        rows = np.pad(np.vstack([bias, weights]), ((0, 0), (0, -outputs % _BLOCK)))
        blocks = rows.reshape(1 + inputs, -1, _BLOCK).transpose(1, 0, 2)
        return braces([str(inputs), str(outputs), self.array("float", name, blocks)])

    def stored_layers(self, arrays: _Arrays, *names: str) -> list[str]:
        return [self.layer(name, arrays[f"{name}_weights"], arrays[f"{name}_bias"]) for name in names]

    def struct(self, c_type: str, fields: Sequence[str]) -> str:
        return self._text + table(f"{c_type} locomode_{self._name}", fields)


def _padded(outputs: int) -> int:
    return outputs + -outputs % _BLOCK


def recurrent_network(
    name: str, settings: Mapping[str, Any], arrays: _Arrays, positions: Sequence[int]
) -> Network:
    """`positions` are those of the network's channels in a sample."""
    edges, companding, channels = settings["edges"], float(settings["companding"]), len(positions)
    blocks, hidden, states = len(edges) - 1, len(arrays["dense_bias"]), len(arrays["gate_bias"]) // 2
    inputs = FrontEnd.of(settings).inputs(channels)
    shapes = {"dense": (inputs, hidden), "gate": (hidden + states, 2 * states)}
    require(all(arrays[f"{layer}_weights"].shape == shapes[layer] for layer in shapes), "bad layers")
    tables = _Tables(name)
    fields = [
        *map(literal, (channels, blocks, settings["hop"], min(math.ceil(settings["memory"]), 2**31 - 1))),
        *map(literal, (companding, 1 / math.asinh(companding))),
        tables.array("int16_t", "positions", positions),
        tables.array("int16_t", "edges", edges),
        *tables.scaling(arrays),
        *tables.stored_layers(arrays, "dense", "gate", "output"),
    ]
    return Network(
        tables.struct("locomode_rnn", fields),
        memory=(int(edges[-1]) + 2) * channels + states,
        inputs=inputs,
        units=max(_padded(hidden), hidden + states),
        gates=_padded(2 * states),
        outputs=_padded(len(arrays["output_bias"])),
    )


def tree_network(model: Model) -> Network:
    arrays, nodes = model.arrays, model.settings["nodes"]
    # The published kinds read the whole window, the oldest sample first.
    lags = model.settings.get("lags", range(model.window)[::-1])
    starts, branches = node_starts(nodes)
    inputs, hidden = arrays["hidden_weights"].shape
    scaled_values = len(arrays["input_scale"])
    require(arrays["input_mean"].shape == (scaled_values,) and inputs % scaled_values == 0, "bad scaling")
    require(all(node["branches"] for node in nodes), "a node has no branch")
    paths, tables = path_matrix(nodes, list(model.modes)), _Tables("mode_tree")
    fields = [
        *map(literal, (len(lags), len(nodes), scaled_values)),
        tables.array("int16_t", "lags", lags),
        tables.array("int16_t", "node_edges", [*starts, branches]),
        *tables.scaling(arrays),
        *tables.stored_layers(arrays, "hidden", "output"),
        tables.layer("paths", paths.T, np.zeros(len(paths))),
    ]
    return Network(
        tables.struct("locomode_tree", fields),
        memory=model.window * len(model.channels),
        inputs=inputs,
        units=_padded(max(hidden, len(paths))),
        gates=0,
        outputs=max(_padded(branches), branches + len(nodes)),
    )


def check_vectors(name: str, samples: NDArray[Any], expected: NDArray[Any]) -> str:
    tables = _Tables(name)
    arrays = tables.array("float", "samples", samples), tables.array("float", "expected", expected)
    return tables.struct("locomode_check_vectors", [str(len(samples)), *arrays])
