"""Trains the kinds of Han et al. 2021: `ibpnn`, `dts-a`, `dts-b` and `abc-dts-b`. See docs/kinds.md.

The paper gives these: 100 sigmoid units and sigmoid outputs, the squared error, the rules for the step and
its rate, and the two trees. Each node of a tree learns from the windows that reach it.

It does not give the following, so they are our choices:

- the epochs, the batch, the first rate and beta, and scaling each input to a standard deviation of 1;
- the confidence: each output over the strongest of its node, multiplied along the path and normalised;
- the sweep of hidden sizes, which takes the smallest size within half a point of the best. The paper's result
  is `--hidden 10,30,30,60,40`;
- the size and the length of the bee colony's search.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.special import log_expit, softmax

from locomode_device.recognition.networks.published.ibpnn import window_features
from locomode_host.training.common.dataset import Dataset, still_custom_modes
from locomode_host.training.common.trainer_interface import Fitted, Job
from locomode_host.training.common.windows import Scaling, map_windows, windows_at
from locomode_host.training.published import bee_colony, tree_shape
from locomode_host.training.published.ibpnn_network import Examples, Ibpnn, NetworkShape
from locomode_host.training.published.tree_shape import Node

HIDDEN_UNITS, DEFAULT_EPOCHS = 100, 100
SWEPT_SIZES = (5, 10, 20, 30, 40, 60, 80, 100)
# Each size trains for this share of the epochs, and is judged on a fifth of the node's windows.
SWEEP_SHARE, SWEEP_FOLDS = 0.25, 5
# The knee is the smallest size that loses no more accuracy than this against the best.
KNEE_LOSS = 0.005
BEE_EXAMPLES, SCALING_EXAMPLES = 256, 4096

_TREES = {
    "ibpnn": (tree_shape.flat, ("all",)),
    "dts-a": (tree_shape.dts_a, ("group", "speed", "ramps", "stairs", "posture")),
    "dts-b": (tree_shape.dts_b, ("motion", "posture", "stairs", "ramps", "speed")),
}
_Floats = NDArray[np.float32]


def fit(job: Job) -> Fitted:
    dataset, recipe = job.dataset, job.recipe
    grow_tree, whole_tree = _TREES[recipe.kind.removeprefix("abc-")]
    nodes = grow_tree(dataset.modes, still_custom_modes(dataset))
    sizes = dict(zip(whole_tree, itertools.cycle(recipe.hidden)))
    extract: Callable[[_Floats], _Floats] = window_features if recipe.input == "features" else np.asarray
    some_ends = np.random.default_rng(recipe.seed).choice(dataset.ends, SCALING_EXAMPLES)
    scaling = Scaling(map_windows(extract, dataset.samples, recipe.window, some_ends))

    def inputs_at(ends: NDArray[np.intp]) -> _Floats:
        return scaling.inputs(extract(windows_at(dataset.samples, ends, recipe.window)))

    trainer = _NodeTrainer(job, len(nodes))
    networks = [
        trainer.train(node, _examples_reaching(node, dataset, inputs_at), sizes.get(node.name))
        for node in nodes
    ]

    def probabilities(windows: _Floats) -> NDArray[Any]:
        return _probabilities(nodes, networks, list(dataset.modes), scaling.inputs(extract(windows)))

    hidden = [network.shape.hidden for network in networks]
    arrays = {
        "input_mean": scaling.mean,
        "input_scale": scaling.scale,
        "hidden_weights": np.hstack([network.first[:-1] for network in networks]),
        "hidden_bias": np.hstack([network.first[-1] for network in networks]),
        "output_weights": block_diag(*(network.second[:-1] for network in networks)),
        "output_bias": np.hstack([network.second[-1] for network in networks]),
    }
    return Fitted(
        dataset.modes,
        {"input": recipe.input or "raw", "nodes": tree_shape.describe_nodes(nodes, hidden)},
        arrays,
        sum(len(network.weights) for network in networks),
        {"nodes": trainer.history},
        lambda samples: map_windows(probabilities, samples, recipe.window),
    )


def knee(accuracies: Mapping[int, float]) -> int:
    """The smallest hidden size whose accuracy is within `KNEE_LOSS` of the best."""
    return min(size for size in accuracies if accuracies[size] >= max(accuracies.values()) - KNEE_LOSS)


def _examples_reaching(
    node: Node, dataset: Dataset, inputs_at: Callable[[NDArray[np.intp]], _Floats]
) -> Examples:
    targets = np.array([[mode in branch for branch in node.branches] for mode in dataset.modes], np.float32)
    reaches = targets.sum(axis=1)[dataset.targets] > 0
    return Examples(inputs_at, dataset.ends[reaches], targets[dataset.targets[reaches]])


def _probabilities(
    nodes: Sequence[Node], networks: Sequence[Ibpnn], modes: Sequence[str], inputs: _Floats
) -> NDArray[Any]:
    scores = np.zeros((len(inputs), len(modes)))
    for node, network in zip(nodes, networks, strict=True):
        outputs = log_expit(network.forward(inputs)[1])
        for branch, output in zip(node.branches, outputs.T, strict=True):
            scores[:, [modes.index(mode) for mode in branch]] += (output - outputs.max(axis=1))[:, None]
    return np.asarray(softmax(scores, axis=1))


class _NodeTrainer:
    """Trains each node's network by gradient descent, after any sweep of sizes and any bee colony."""

    def __init__(self, job: Job, nodes: int) -> None:
        recipe, is_abc = job.recipe, job.recipe.kind.startswith("abc-")
        self._seed, self._epochs = recipe.seed, recipe.epochs or DEFAULT_EPOCHS
        self._sweep_epochs = math.ceil(SWEEP_SHARE * self._epochs) if is_abc and not recipe.hidden else 0
        self._with_bees = recipe.start == "bees" if recipe.start else is_abc
        self.history: dict[str, dict[str, Any]] = {}
        parts = self._epochs + len(SWEPT_SIZES) * self._sweep_epochs + self._with_bees * bee_colony.ROUNDS
        done = itertools.count(1)
        self._advance = lambda: job.progress(next(done), nodes * parts)

    def train(self, node: Node, examples: Examples, hidden: int | None) -> Ibpnn:
        # Separate streams, so that two trainings that differ in their start differ in nothing else.
        seeds = np.random.SeedSequence([self._seed, len(self.history)]).spawn(3)
        for_sweep, for_start, for_order = map(np.random.default_rng, seeds)
        history = self.history[node.name] = {}
        shape = NetworkShape(
            examples.inputs_at(examples.ends[:1]).size, hidden or HIDDEN_UNITS, len(node.branches)
        )
        if self._sweep_epochs:
            history["sweep"] = accuracies = self._sweep(shape, examples, for_sweep)
            shape = shape._replace(hidden=knee(accuracies))
        if self._with_bees:
            batch = examples.batch(for_start.permutation(len(examples.ends))[:BEE_EXAMPLES])
            searches = math.ceil(bee_colony.SEARCHES * min(self._epochs / DEFAULT_EPOCHS, 1))
            weights, errors = bee_colony.search(shape, *batch, searches, for_start, self._advance)
            history["bee_errors"] = np.round(errors, 5).tolist()
        else:
            weights = shape.random_weights(for_start)
        network = Ibpnn(shape, weights)
        errors = network.learn(examples, self._epochs, for_order, self._advance)
        history |= {"errors": np.round(errors, 5).tolist(), "accuracy": round(network.accuracy(examples), 4)}
        return network

    def _sweep(
        self, shape: NetworkShape, examples: Examples, random: np.random.Generator
    ) -> dict[int, float]:
        order = random.permutation(len(examples.ends))
        validation, training = map(examples.part, np.split(order, [math.ceil(len(order) / SWEEP_FOLDS)]))
        accuracies = {}
        for size in SWEPT_SIZES:
            network = Ibpnn(smaller := shape._replace(hidden=size), smaller.random_weights(random))
            network.learn(training, self._sweep_epochs, random, self._advance)
            accuracies[size] = round(network.accuracy(validation), 4)
        return accuracies
