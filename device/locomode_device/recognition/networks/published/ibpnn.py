"""The sigmoid networks of Han et al. 2021, alone or as a tree, fused into two matrix products."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.common.log_sum_exp import log_sum_exp
from locomode_device.recognition.networks.published.tree import fused_layers, node_starts, path_matrix
from locomode_device.recognition.networks.published.window import WindowClassifier
from locomode_shared.models.model_file import Model

_SATURATED = 20.0  # its tanh is 1


def window_features(windows: NDArray[np.float32]) -> NDArray[np.float32]:
    """Each channel's maximum, minimum, mean and standard deviation.

    The shape goes from (..., ticks, channels) to (..., 4 * channels).
    """
    mean = windows.mean(axis=-2, keepdims=True)
    spread = np.sqrt(np.square(windows - mean).mean(axis=-2))
    return np.concatenate([windows.max(axis=-2), windows.min(axis=-2), mean[..., 0, :], spread], axis=-1)


class IbpnnClassifier(WindowClassifier):
    """A tree with one sigmoid network per node. A single network is a tree of one node.

    With x the standardised window or its `window_features`, each node computes

        output = sigmoid(W2 @ sigmoid(W1 @ x + b1) + b2)    # (branches,)

    A mode's probability is proportional to the product of output[branch] / max(output) along its path. So the
    likeliest mode is the one that is reached by always taking the strongest branch.

    For speed, all nodes share two matrices (see `fused_layers`), and the product is a sum of logarithms. A
    "cost" is -log(output).
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        nodes = model.settings["nodes"]
        self._shape = model.window, len(model.channels)
        self._from_features = {"raw": False, "features": True}[model.settings["input"]]
        # A sigmoid is (1 + tanh(z / 2)) / 2, which takes one call and cannot overflow.
        first, second = fused_layers(model)
        self._first, self._second = first.T.copy() / 2, -second / 2
        self._first[-1, -1] = _SATURATED
        self._second[:, -1] -= second.sum(axis=1) / 2
        self._paths = -path_matrix(nodes, list(model.modes))
        self._node_starts, branches = node_starts(nodes)

        self._inputs = np.ones(first.shape[1], np.float32)
        self._values = self._inputs[:-1]
        self._hidden = np.zeros(len(first), np.float32)
        self._all_costs = np.zeros(branches + len(nodes), np.float32)
        self._costs, self._least_costs = np.split(self._all_costs, [branches])
        self._zeros = np.zeros_like(self._costs)

    def log_probabilities(self) -> Sequence[float]:
        window, hidden, costs = self._ring.window, self._hidden, self._costs
        self._values[...] = window_features(window.reshape(self._shape)) if self._from_features else window
        self._inputs.dot(self._first, hidden)
        np.tanh(hidden, hidden)
        self._second.dot(hidden, costs)
        np.logaddexp(self._zeros, costs, costs)  # minus the logarithm of each output
        np.minimum.reduceat(costs, self._node_starts, 0, None, self._least_costs)
        scores: list[float] = self._paths.dot(self._all_costs).tolist()
        total = log_sum_exp(scores)
        return [score - total for score in scores]
