"""Layers of Gaussian mixtures that decide once a step: `gmm` and `gmm-plus`."""

from collections.abc import Mapping, Sequence
from math import log
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.networks.published.limb_steps import LimbSteps
from locomode_device.recognition.networks.published.published_steps import PublishedSteps
from locomode_shared.models.model_file import Model, require

# No mode is ever impossible: a filter could not recover from that.
MIN_PROBABILITY = 1e-9
_MIN_LOG_PROBABILITY = log(MIN_PROBABILITY)

_Array = NDArray[np.float64]
_log_sum_exp_per_layer = np.logaddexp.reduceat


class Mixture:
    """A cascade of Gaussian mixtures, called layers, that turns a feature vector into mode probabilities.

    For the features x of shape (features,), and each component k of one layer:

        score[k] = log_weights[k] - |whitening[k] @ x - offsets[k]|^2 / 2
        shares   = softmax(score) @ outcomes    # (modes + 1,)

    `outcomes` assigns each component to a mode, or to the last entry, which means "none of these". The next
    layer divides that last share among its own outcomes, and so on.

    For speed, the components of all layers are stacked, so that one matrix product whitens them all. A second
    product sums the squares and adds the weights. The buffers are allocated once.
    """

    def __init__(self, arrays: Mapping[str, NDArray[Any]], *names: str) -> None:
        whitening, offsets, log_weights, outcomes = (
            [arrays[f"{name}.{part}"].astype(np.float64) for name in names]
            for part in ("whitening", "offsets", "log_weights", "outcomes")
        )
        # Each component's whitening has the features' scaling folded in, and is some rows of one matrix.
        self._whitening, self._offsets = np.vstack(whitening), np.hstack(offsets)
        self._distances = np.ones(len(self._offsets) + 1)  # the last stays 1, and carries the weights
        self._whitened = self._distances[:-1]
        counts = [len(each) for each in log_weights]
        sizes = [len(rows) // count for rows, count in zip(whitening, counts, strict=True)]
        sums = np.eye(sum(counts)).repeat(np.repeat(sizes, counts), axis=1)
        self._scoring = np.column_stack([-0.5 * sums, np.hstack(log_weights)])
        self._starts = np.cumsum([0, *counts[:-1]], dtype=np.intp)
        self._layer_of = np.arange(len(names)).repeat(counts)
        # A layer's components fill its own row of the table of shares.
        table = np.eye(len(names))[self._layer_of, :, None] * np.vstack(outcomes)[:, None]
        self._outcomes = table.reshape(sum(counts), -1)
        self._shares = np.zeros((len(names), table.shape[2]))
        self._flat_shares = self._shares.reshape(-1)

    def posteriors(self, features: _Array) -> list[float]:
        """One probability per mode, and last the probability that no layer assigns to a mode."""
        whitened = self._whitened
        self._whitening.dot(features, whitened)
        whitened -= self._offsets
        whitened *= whitened
        scores = self._scoring.dot(self._distances)
        scores -= _log_sum_exp_per_layer(scores, self._starts)[self._layer_of]
        np.exp(scores, scores).dot(self._outcomes, self._flat_shares)
        layers: list[list[float]] = self._shares.tolist()
        shares, *later = layers
        for layer in later:
            left, shares[-1] = shares[-1], 0.0
            shares = [share + left * layer[index] for index, share in enumerate(shares)]
        return shares

    def log_probabilities(self, features: _Array) -> list[float]:
        # Written so that NaN stays NaN.
        return [
            _MIN_LOG_PROBABILITY if share < MIN_PROBABILITY else 0.0 if share > 1 else log(share)
            for share in self.posteriors(features)[:-1]
        ]


def step_finder(model: Model) -> PublishedSteps | LimbSteps:
    """The step detector and feature extractor for the model's kind."""
    return PublishedSteps(model.channels) if model.kind == "gmm" else LimbSteps(model.channels)


class GmmClassifier:
    """Classifies each step as it ends, and holds that answer until the next step or stop.

    If the legs move for longer than a step can take, it has no answer.
    """

    def __init__(self, model: Model) -> None:
        settings = model.settings
        self._steps = step_finder(model)
        require(len(settings["layers"]) == 2 and all(settings["layers"]), "it needs two sets of layers")
        self._cases = [Mixture(model.arrays, *names) for names in settings["layers"]]
        self._posture = Mixture(model.arrays, settings["posture"]) if settings["posture"] else None
        self._stopped = [_MIN_LOG_PROBABILITY] * len(model.modes)
        self._stopped[list(model.modes).index(settings["stopped"])] = 0.0
        # The check vectors may not reach every mixture.
        answers = [case.log_probabilities(np.zeros(self._steps.feature_count)) for case in self._cases]
        for answer in (*answers, self._at_rest()):
            require(len(answer) == len(model.modes), "it has other outputs than modes")
        self.reset()

    def reset(self) -> None:
        self._steps.reset()
        self._answer: Sequence[float] = ()

    def push(self, sample: Sequence[float]) -> None:
        steps = self._steps
        if (features := steps.update(sample)) is not None:
            self._answer = self._cases[steps.case].log_probabilities(features)
        elif steps.detector.is_still:
            self._answer = self._at_rest()
        elif steps.detector.is_overdue:
            self._answer = ()

    def log_probabilities(self) -> Sequence[float]:
        return self._answer

    def _at_rest(self) -> list[float]:
        if self._posture and isinstance(self._steps, LimbSteps):
            return self._posture.log_probabilities(self._steps.posture())
        return self._stopped
