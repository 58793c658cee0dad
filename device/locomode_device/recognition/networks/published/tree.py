"""A tree of small networks, with all its nodes fused into two matrix products."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.networks.published.window import WindowClassifier
from locomode_shared.models.model_file import Model, require

_log_sum_exp_per_node = np.logaddexp.reduceat


class TreeClassifier(WindowClassifier):
    """A tree with one ReLU network per node.

    With x the standardised samples at the model's lags, of shape (lags * channels,), each node computes

        branch_probability = softmax(W2 @ relu(W1 @ x + b1) + b2)    # (branches,)

    A mode's probability is the product of the branch probabilities along its path.

    For speed, all nodes share two matrices (see `fused_layers`), the product is a sum of logarithms (see
    `path_matrix`), and the buffers are allocated once.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        lags, nodes = model.settings["lags"], model.settings["nodes"]
        require(all(isinstance(lag, int) and 0 <= lag < model.window for lag in lags), "bad list of lags")
        self._positions = self._ring.positions(lags)
        self._first, self._second = fused_layers(model)
        self._paths = path_matrix(nodes, list(model.modes))
        self._node_starts, branches = node_starts(nodes)

        # The last input stays 1, and carries the biases.
        self._inputs = np.ones(len(self._positions) + 1, np.float32)
        self._samples = self._inputs[:-1]
        self._hidden, self._zeros = np.zeros((2, len(self._first)), np.float32)
        self._scores = np.zeros(branches + len(nodes), np.float32)
        self._logits, self._totals = np.split(self._scores, [branches])
        self._result = np.zeros(len(model.modes), np.float32)

    def log_probabilities(self) -> Sequence[float]:
        hidden = self._hidden
        self._ring.window.take(self._positions, None, self._samples, "clip")
        self._first.dot(self._inputs, hidden)
        np.maximum(hidden, self._zeros, out=hidden)
        self._second.dot(hidden, self._logits)
        _log_sum_exp_per_node(self._logits, self._node_starts, 0, None, self._totals)
        result: list[float] = self._paths.dot(self._scores, self._result).tolist()
        return result


def fused_layers(model: Model) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The weights of all nodes as two matrices: (hidden + 1, inputs + 1) and (branches, hidden + 1).

    The first includes the standardisation of the inputs. In both, the last column is the bias, so the caller
    appends a 1 to its inputs. The last row of the first passes that 1 on to the second.
    """
    arrays = {name: array.astype(np.float64) for name, array in model.arrays.items()}
    lags = len(arrays["hidden_weights"]) // len(arrays["input_scale"])
    require((arrays["input_scale"] > 0).all(), "a channel has no scale")
    weights = arrays["hidden_weights"].T / np.tile(arrays["input_scale"], lags)
    bias = arrays["hidden_bias"] - weights @ np.tile(arrays["input_mean"], lags)
    first = np.column_stack([weights, bias])
    always_one = np.eye(1, first.shape[1], first.shape[1] - 1)
    second = np.column_stack([arrays["output_weights"].T, arrays["output_bias"]])
    return np.vstack([first, always_one]).astype(np.float32, "C"), second.astype(np.float32, "C")


def node_starts(nodes: Sequence[dict[str, Any]]) -> tuple[NDArray[np.intp], int]:
    """Where each node's outputs begin, and how many there are in all."""
    edges = np.cumsum([0, *(len(node["branches"]) for node in nodes)], dtype=np.intp)
    return edges[:-1], int(edges[-1])


def path_matrix(nodes: Sequence[dict[str, Any]], modes: Sequence[str]) -> NDArray[np.float32]:
    """The matrix, of shape (modes, branches + nodes), that sums log-probabilities along each mode's path.

    It is applied to all branches' logits followed by each node's log-sum-exp. A row has +1 for each branch
    that the mode takes, and -1 for each node that it passes.
    """
    taken = [[mode in branch for node in nodes for branch in node["branches"]] for mode in modes]
    passed = [[any(mode in branch for branch in node["branches"]) for node in nodes] for mode in modes]
    return np.hstack([np.array(taken, np.float32), -np.array(passed, np.float32)])
