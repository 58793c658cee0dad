"""Trains `forest`: scikit-learn's random forest on the raw window (Vu et al. 2022)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestClassifier

from locomode_device.recognition.networks.published.forest import MAX_DEPTH
from locomode_host.training.common.trainer_interface import Fitted, Job
from locomode_host.training.common.windows import map_windows, windows_at

TREES, TREES_PER_DRAW = 100, 10
# These bound the memory that training takes, and the size of the file.
WINDOWS_PER_DRAW, VALUES_PER_DRAW, MAX_LEAVES = 60_000, 100_000_000, 16_000

_NEVER = np.finfo(np.float32).max


def fit(job: Job) -> Fitted:
    dataset, window = job.dataset, job.recipe.window
    random = np.random.default_rng(job.recipe.seed)
    forest = RandomForestClassifier(
        max_depth=MAX_DEPTH,
        max_leaf_nodes=MAX_LEAVES,
        warm_start=True,
        n_jobs=job.threads,
        random_state=int(random.integers(2**32)),
    )
    size = min(WINDOWS_PER_DRAW, VALUES_PER_DRAW // (window * len(dataset.channels)))
    one_of_each_mode = np.unique(dataset.targets, return_index=True)[1]
    for trees in range(TREES_PER_DRAW, TREES + 1, TREES_PER_DRAW):
        rows = np.union1d(random.permutation(len(dataset.ends))[:size], one_of_each_mode)
        inputs = windows_at(dataset.samples, dataset.ends[rows], window).reshape(len(rows), -1)
        forest.set_params(n_estimators=trees).fit(inputs, dataset.targets[rows])
        job.progress(trees, TREES)
    forest.set_params(n_jobs=1)  # threads would add the votes up in any order

    def probabilities(windows: NDArray[np.float32]) -> NDArray[Any]:
        return np.asarray(forest.predict_proba(windows.reshape(len(windows), -1)))

    grown = [estimator.tree_ for estimator in forest.estimators_]
    return Fitted(
        dataset.modes,
        {"depth": max(int(tree.max_depth) for tree in grown)},
        _as_arrays(grown),
        sum(int(tree.node_count) for tree in grown),
        {},
        lambda samples: map_windows(probabilities, samples, window),
    )


def _as_arrays(trees: list[Any]) -> dict[str, NDArray[Any]]:
    """Lays all trees' nodes end to end.

    `ballots` gives each leaf's row in `shares`, its class probabilities.
    """
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    row_of_shares: dict[tuple[float, ...], int] = {}
    inputs, thresholds, children, ballots = [], [], [], []
    for root, tree in zip(roots, trees, strict=True):
        # Grown best first, as with a limit on leaves, a node's children are neighbours already.
        is_leaf = tree.children_left < 0
        assert (tree.children_right == tree.children_left + 1)[~is_leaf].all()
        inputs.append(np.where(is_leaf, 0, tree.feature))
        thresholds.append(np.where(is_leaf, _NEVER, _rounded_down(tree.threshold)))
        children.append(root + np.where(is_leaf, np.arange(tree.node_count), tree.children_left))
        ballots.append(np.zeros(tree.node_count))
        shares = map(tuple, tree.value[is_leaf, 0].tolist())
        ballots[-1][is_leaf] = [row_of_shares.setdefault(share, len(row_of_shares)) for share in shares]
    indices = {"roots": [roots], "inputs": inputs, "children": children, "ballots": ballots}
    return {name: np.concatenate(parts).astype(np.int32) for name, parts in indices.items()} | {
        "thresholds": np.concatenate(thresholds),
        "shares": np.array(list(row_of_shares), np.float32),
    }


def _rounded_down(thresholds: NDArray[np.float64]) -> NDArray[np.float32]:
    """Rounds down to float32, so that every float32 sample stays on the same side of its threshold."""
    single = thresholds.astype(np.float32)
    return np.where(single > thresholds, np.nextafter(single, -_NEVER), single)
