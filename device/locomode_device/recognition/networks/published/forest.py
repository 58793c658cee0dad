"""A random forest in numpy: all its trees are walked at once, a level at a time."""

from collections.abc import Sequence

import numpy as np

from locomode_device.recognition.networks.published.window import WindowClassifier
from locomode_shared.models.model_file import Model, require

MAX_DEPTH = 32
# A mode without a vote is unlikely, not impossible: a filter could never recover from a zero.
_MIN_PROBABILITY = 1e-6


class ForestClassifier(WindowClassifier):
    """Averages the class probabilities of the leaf that each tree reaches.

    With the flat `window` of shape (ticks * channels,), and `node` of shape (trees,):

        node = roots
        repeat depth times:
            node = children[node] + (window[inputs[node]] > thresholds[node])
        probability = mean over the trees of leaf_probabilities[leaf_rows[node]]    # (modes,)

    A node's second child is stored directly after its first. A leaf is its own first child and has the
    largest possible threshold, so a tree that reaches a leaf early stays there. Leaves with equal
    probabilities share one row. In the model file, `leaf_rows` is the array "ballots" and
    `leaf_probabilities` is "shares".
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        arrays = model.arrays
        self._levels = range(model.settings["depth"])
        self._thresholds = arrays["thresholds"].astype(np.float32)
        self._roots, self._inputs, self._children, self._leaf_rows = (
            arrays[name].astype(np.intp) for name in ("roots", "inputs", "children", "ballots")
        )
        self._leaf_probabilities = arrays["shares"].astype(np.float64) / len(self._roots)
        nodes, is_leaf = len(self._thresholds), self._thresholds == np.finfo(np.float32).max
        require(len(self._levels) <= MAX_DEPTH, "its trees are too deep")
        require(len(self._inputs) == len(self._children) == len(self._leaf_rows) == nodes, "bad trees")
        # Check vectors visit few of the nodes, and a step must not fail at any.
        for indices, count in (
            (self._roots, nodes),
            (self._children, nodes),
            (self._children + ~is_leaf, nodes),
            (self._inputs, len(self._ring.window)),
            (self._leaf_rows, len(self._leaf_probabilities)),
        ):
            require(indices.min() >= 0 and indices.max() < count, "a tree points outside the file")

    def log_probabilities(self) -> Sequence[float]:
        window, nodes = self._ring.window, self._roots
        inputs, thresholds, children = self._inputs, self._thresholds, self._children
        for _ in self._levels:
            nodes = children[nodes] + (window[inputs[nodes]] > thresholds[nodes])
        result: list[float] = np.log(
            self._leaf_probabilities[self._leaf_rows[nodes]].sum(axis=0) + _MIN_PROBABILITY
        ).tolist()
        return result
