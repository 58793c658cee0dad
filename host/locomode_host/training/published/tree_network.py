"""One small network per node of a tree, side by side in two matrices."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from locomode_host.training.published.tree_shape import Node

_Array = NDArray[np.float32]


class TreeNetwork:
    """The networks of all nodes of a tree, trained together.

    For inputs x of (batch, inputs), node n computes:

        hidden[n]      = relu(x @ W1[n] + b1[n])                   (batch, units of n)
        log p(branch)  = log_softmax(hidden[n] @ W2[n] + b2[n])    (batch, branches of n)
        log p(mode)    = sum of log p(branch) along the path from the root to that mode

    For speed, all W1 stand side by side in one matrix, and all W2 form one block-diagonal matrix. The
    gradient is masked, so that the entries outside the blocks stay zero.
    """

    def __init__(
        self,
        nodes: Sequence[Node],
        hidden: Sequence[int],
        modes: Sequence[str],
        inputs: int,
        random: np.random.Generator,
    ) -> None:
        branches = [len(node.branches) for node in nodes]
        self._node_of_branch = np.repeat(np.arange(len(nodes)), branches)
        self._node_starts = np.cumsum([0, *branches[:-1]])
        self._own_branches = block_diag(*map(np.ones, zip(hidden, branches, strict=True))).astype(np.float32)
        self._taken = np.array(
            [[mode in branch for node in nodes for branch in node.branches] for mode in modes], np.float32
        )
        self._reached = self._sum_per_node(self._taken)
        start = {
            "hidden_weights": random.normal(0, 1 / math.sqrt(inputs), (inputs, sum(hidden))),
            "hidden_bias": np.zeros(sum(hidden)),
            "output_weights": random.normal(0, 0.1, self._own_branches.shape) * self._own_branches,
            "output_bias": np.zeros(sum(branches)),
        }
        self.parameters = {name: array.astype(np.float32) for name, array in start.items()}

    def log_probabilities(self, inputs: _Array) -> _Array:
        return self._forward(inputs)[1] @ self._taken.T

    def loss_and_gradients(self, inputs: _Array, targets: NDArray[np.intp]) -> tuple[float, list[_Array]]:
        """Cross-entropy, to which each node adds only for the windows that reach it."""
        hidden, log_branches = self._forward(inputs)
        taken = self._taken[targets]
        output_delta = (np.exp(np.maximum(log_branches, -30)) * self._reached[targets] - taken) / len(inputs)
        hidden_delta = (output_delta @ self.parameters["output_weights"].T) * (hidden > 0)
        gradients = [
            inputs.T @ hidden_delta,
            hidden_delta.sum(axis=0),
            (hidden.T @ output_delta) * self._own_branches,
            output_delta.sum(axis=0),
        ]
        return -float((log_branches * taken).sum()) / len(inputs), gradients

    def _forward(self, inputs: _Array) -> tuple[_Array, _Array]:
        weights = self.parameters
        hidden = np.maximum(inputs @ weights["hidden_weights"] + weights["hidden_bias"], 0)
        logits = hidden @ weights["output_weights"] + weights["output_bias"]
        logits -= np.maximum.reduceat(logits, self._node_starts, axis=1)[:, self._node_of_branch]
        return hidden, logits - np.log(self._sum_per_node(np.exp(logits)))

    def _sum_per_node(self, values: _Array) -> _Array:
        sums: _Array = np.add.reduceat(values, self._node_starts, axis=1)[:, self._node_of_branch]
        return sums
