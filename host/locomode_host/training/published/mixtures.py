"""What `gmm` and `gmm-plus` share: a table of steps, layers of scikit-learn mixtures, and their export."""

import copy
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.mixture import GaussianMixture

from locomode_device.learning.data.training_set import valid_runs
from locomode_device.recognition.networks.published.limb_steps import LimbSteps
from locomode_device.recognition.networks.published.published_steps import PublishedSteps
from locomode_host.training.common.dataset import Dataset
from locomode_host.training.common.trainer_interface import Fitted
from locomode_shared.modes import assign_codes
from locomode_shared.timing import RATE_HZ

# The outcome of a component that leaves the step to the next layer.
NEITHER = ""
DEFAULT_ITERATIONS = 100

_Array = NDArray[np.float64]
_Names = NDArray[np.object_]
StepFinder = Callable[[Sequence[str]], PublishedSteps | LimbSteps]


class Steps(NamedTuple):
    """A table with one row per gait step. `features` is (steps, features), and `cases` is 0 or 1."""

    features: _Array
    modes: _Names  # at the end of each step
    cases: NDArray[np.intp]
    is_steady: NDArray[np.bool_]  # in that mode since the step before

    def where(self, rows: NDArray[Any]) -> "Steps":
        return Steps(self.features[rows], self.modes[rows], self.cases[rows], self.is_steady[rows])


def collect_steps(
    dataset: Dataset, steps: PublishedSteps | LimbSteps, at_rest: Callable[[int], None] = lambda tick: None
) -> Steps:
    """Finds gait steps with the board's own detector, and keeps those that end on a training tick."""
    usable = np.zeros(len(dataset.labels), bool)
    usable[dataset.ends] = True
    features, ends, cases, is_steady = [], [], [], []
    for run in valid_runs(dataset.history):
        steps.reset()
        began = run.start
        for tick in range(run.start, run.stop):
            if (found := steps.update(dataset.samples[tick].tolist())) is not None:
                if usable[tick]:
                    features.append(found)
                    ends.append(tick)
                    cases.append(steps.case)
                    is_steady.append((dataset.labels[began:tick] == dataset.labels[tick]).all())
                began = tick
            elif steps.detector.is_still and usable[tick]:
                at_rest(tick)
    modes = np.array(list(dataset.modes), object)[dataset.labels[ends]]
    return Steps(np.array(features), modes, np.array(cases, np.intp), np.array(is_steady, bool))


class Layer(NamedTuple):
    """A mixture over `(features - mean) @ projection`."""

    mean: _Array
    projection: _Array
    mixture: GaussianMixture
    outcomes: list[str]  # per component

    def posteriors(self, features: _Array, names: Sequence[str]) -> _Array:
        """The probability of each named outcome: from (steps, features) to (steps, names)."""
        shares: _Array = self.mixture.predict_proba((features - self.mean) @ self.projection)
        return shares @ self._membership(names)

    def arrays(self, modes: Sequence[str]) -> dict[str, _Array]:
        """The layer as the model file holds it. For features x, the board computes for each component k:

            score[k] = log_weights[k] - |whitening[k] @ x - offsets[k]|^2 / 2

        The softmax of the scores is the posterior. The mean and the projection are folded into the arrays,
        and the components' blocks are stacked, so that one matrix product serves all components.
        """
        mixture, factors = self.mixture, self.mixture.precisions_cholesky_
        centres = mixture.means_ + self.mean @ self.projection
        return {
            "whitening": np.vstack([(self.projection @ factor).T for factor in factors]),
            "offsets": np.einsum("kd,kde->ke", centres, factors).reshape(-1),
            "log_weights": np.log(mixture.weights_) + np.log(np.einsum("kdd->kd", factors)).sum(axis=1),
            "outcomes": self._membership([*modes, NEITHER]),
        }

    def widened(self, variances: Sequence[float]) -> "Layer":
        """Returns a copy with these variances added to the diagonal of each covariance."""
        mixture = copy.copy(self.mixture)
        mixture.precisions_cholesky_ = np.linalg.cholesky(
            np.linalg.inv(mixture.covariances_ + np.diag(variances))
        )
        return self._replace(mixture=mixture)

    def parameters(self) -> int:
        components, size = self.mixture.means_.shape
        return int(np.count_nonzero(self.projection) + components * (1 + size + size * (size + 1) // 2))

    def _membership(self, names: Sequence[str]) -> _Array:
        return np.array([[outcome == name for name in names] for outcome in self.outcomes], float)


def layered_posteriors(layers: Sequence[Layer], features: _Array, modes: Sequence[str]) -> _Array:
    """The probabilities of (steps, modes). Each layer divides up what the one before gave to `NEITHER`."""
    probabilities, left = np.zeros((len(features), len(modes))), np.ones((len(features), 1))
    for layer in layers:
        shares = layer.posteriors(features, [*modes, NEITHER])
        probabilities, left = probabilities + left * shares[:, :-1], left * shares[:, -1:]
    return probabilities


def assemble(
    dataset: Dataset,
    window: int,
    finder: StepFinder,
    cases: Sequence[Sequence[Layer]],
    stopped: str,
    posture: Layer | None = None,
) -> Fitted:
    """Packs the layers into a fitted model.

    `cases` has the layers for each of the step finder's two cases.
    """
    names = [[f"case{case}.layer{n}" for n in range(len(layers))] for case, layers in enumerate(cases)]
    named = dict(zip(itertools.chain(*names), itertools.chain(*cases), strict=True))
    if posture:
        named["posture"] = posture
    modes = assign_codes(
        {stopped, *(mode for layer in named.values() for mode in layer.outcomes)} - {NEITHER}
    )
    order = list(modes)

    def predict(samples: NDArray[np.float32]) -> _Array:
        steps, rows, answer = finder(dataset.channels), [], np.zeros(len(modes))
        for sample in samples:
            if (features := steps.update(sample.tolist())) is not None:
                (answer,) = layered_posteriors(cases[steps.case], features[None], order)
            elif steps.detector.is_still and posture and isinstance(steps, LimbSteps):
                (answer,) = posture.posteriors(steps.posture()[None], order)
            elif steps.detector.is_still or steps.detector.is_overdue:
                answer = np.eye(len(modes))[order.index(stopped)] * steps.detector.is_still
            rows.append(answer)
        return np.array(rows[window - 1 :])

    return Fitted(
        modes,
        {"layers": names, "stopped": stopped, "posture": "posture" if posture else None},
        {f"{name}.{part}": a for name, layer in named.items() for part, a in layer.arrays(order).items()},
        sum(layer.parameters() for layer in named.values()),
        {},
        predict,
        check_ticks=2 * RATE_HZ,
    )
