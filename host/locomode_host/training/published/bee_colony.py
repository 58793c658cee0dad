"""Finds a network's starting weights with an artificial bee colony (Han et al. 2021, section 2.4)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from locomode_host.training.published.ibpnn_network import NetworkShape, sigmoid

BEES, ROUNDS, SEARCHES = 200, 10, 1000
# Half the bees are employed, each at its own source. The others are onlookers, which prefer the fitter
# sources.
SOURCES = BEES // 2
# A round ends early, and scouts find new sources, after this many searches without a better best.
PATIENCE = 100

_Array = NDArray[np.float32]


def fitness(errors: _Array) -> _Array:
    scores: _Array = np.reciprocal(1 + errors)
    return scores


def search(
    shape: NetworkShape,
    inputs: _Array,
    targets: _Array,
    searches: int,
    random: np.random.Generator,
    after_round: Callable[[], None],
) -> tuple[_Array, list[float]]:
    """Returns the best weight vector of all rounds, and each round's lowest error.

    `inputs` has the shape (examples, inputs), and `targets` has (examples, outputs).
    """
    bests, errors = [], []
    for _ in range(ROUNDS):
        colony = Colony(shape, inputs, targets, random)
        improved_at = 0
        for count in range(searches):
            lowest = colony.errors.min()
            colony.search()
            if colony.errors.min() < lowest:
                improved_at = count
            elif count - improved_at >= PATIENCE:
                break
        bests.append(colony.sources[colony.errors.argmin()].copy())
        errors.append(float(colony.errors.min()))
        after_round()
    return bests[int(np.argmin(errors))], errors


class Colony:
    """One round of the search. Each row of `sources` is a candidate weight vector, or food source.

    A bee at source i picks one weight j, another source k, and r from -1 to 1. It tries

        w[i, j] + r * (w[i, j] - w[k, j])

    and keeps that value if it lowers the error, which is the mean over the examples of

        |sigmoid(sigmoid(x @ W1 + b1) @ W2 + b2) - target|^2 / 2

    For speed, all bees move at once, and the sums before each sigmoid are kept. One weight affects only
    one hidden unit, so only that unit's share of the output sums is computed again.
    """

    def __init__(
        self, shape: NetworkShape, inputs: _Array, targets: _Array, random: np.random.Generator
    ) -> None:
        self._shape, self._random, self._targets = shape, random, np.ascontiguousarray(targets.T)
        self._inputs = np.vstack([inputs.T, np.ones((1, len(inputs)), np.float32)])
        self.sources = shape.random_weights(random, SOURCES)
        first, self._second = shape.layers(self.sources)
        # Both sums have the shape (sources, units, examples). An extra hidden unit, whose output is always 1,
        # carries the output biases.
        self._hidden_sums = np.pad(first.swapaxes(1, 2) @ self._inputs, ((0, 0), (0, 1), (0, 0)))
        self._hidden_sums[:, -1] = np.inf
        self._output_sums = self._second.swapaxes(1, 2) @ sigmoid(self._hidden_sums)
        self.errors = self._errors(self._output_sums)

    def search(self) -> None:
        self._try_near(np.arange(SOURCES))
        scores = fitness(self.errors).astype(np.float64)
        self._try_near(self._random.choice(SOURCES, BEES - SOURCES, p=scores / scores.sum()))

    def _try_near(self, sources: NDArray[np.intp]) -> None:
        shape, random, bees = self._shape, self._random, np.arange(len(sources))
        weights = random.integers(self.sources.shape[1], size=len(bees))
        others = (sources + random.integers(1, SOURCES, len(bees))) % SOURCES
        distances = self.sources[sources, weights] - self.sources[others, weights]
        changes = (2 * random.random(len(bees), np.float32) - 1) * distances

        in_first = weights < shape.first_size
        input_of, first_unit = np.divmod(weights * in_first, shape.hidden)
        second_unit, output_of = np.divmod((weights - shape.first_size) * ~in_first, shape.outputs)
        units = np.where(in_first, first_unit, second_unit)
        old_sums, old_outgoing = self._hidden_sums[sources, units], self._second[sources, units]
        new_sums, new_outgoing = (
            old_sums + (changes * in_first)[:, None] * self._inputs[input_of],
            old_outgoing.copy(),
        )
        new_outgoing[bees, output_of] += changes * ~in_first
        output_sums = self._output_sums[sources] + new_outgoing[:, :, None] * sigmoid(new_sums)[:, None]
        output_sums -= old_outgoing[:, :, None] * sigmoid(old_sums)[:, None]
        errors = self._errors(output_sums)

        # Of the bees at one source, only the best may move it.
        by_error = np.argsort(errors)
        best = by_error[np.unique(sources[by_error], return_index=True)[1]]
        won = best[errors[best] < self.errors[sources[best]]]
        moved = sources[won]
        self.sources[moved, weights[won]] += changes[won]
        self._hidden_sums[moved, units[won]] = new_sums[won]
        self._output_sums[moved], self.errors[moved] = output_sums[won], errors[won]

    def _errors(self, output_sums: _Array) -> _Array:
        residuals = sigmoid(output_sums) - self._targets
        errors: _Array = np.einsum("soe,soe->s", residuals, residuals) / (2 * residuals.shape[2])
        return errors
