"""The improved backpropagation network of Han et al. 2021: sigmoid units, squared error, and its own step."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# The paper gives neither a first rate, nor the forgetting factor, nor the size of a batch.
FIRST_RATE, FORGETTING = 1.0, 0.5
MIN_BATCH, MAX_BATCH, BATCHES_AN_EPOCH = 8, 64, 100
SLOWER, FASTER, TOLERATED_GROWTH = 0.99, 1.01, 1.04

_Array = NDArray[np.float32]


class Examples(NamedTuple):
    """The training examples of one network. `ends` are the last ticks of their windows."""

    inputs_at: Callable[[NDArray[np.intp]], _Array]  # a row of inputs per end
    ends: NDArray[np.intp]
    targets: _Array  # per end: 1 for its branch, and 0 for the others

    def batch(self, rows: NDArray[np.intp]) -> tuple[_Array, _Array]:
        return self.inputs_at(self.ends[rows]), self.targets[rows]

    def part(self, rows: NDArray[np.intp]) -> "Examples":
        return Examples(self.inputs_at, self.ends[rows], self.targets[rows])


def sigmoid(values: _Array) -> _Array:
    result: _Array = 0.5 + 0.5 * np.tanh(0.5 * values)
    return result


def adapted_rate(rate: float, error: float, last_error: float) -> float:
    if error > TOLERATED_GROWTH * last_error:
        return SLOWER * rate
    return FASTER * rate if error < last_error else rate


class NetworkShape(NamedTuple):
    """Lays a network out in one vector. Each layer is inputs by units, with the biases as a last row."""

    inputs: int
    hidden: int
    outputs: int

    @property
    def first_size(self) -> int:
        return (self.inputs + 1) * self.hidden

    def layers(self, weights: _Array) -> tuple[_Array, _Array]:
        """Returns the two layers' matrices as views into a weight vector, or into a stack of such vectors."""
        first, second, stack = (
            weights[..., : self.first_size],
            weights[..., self.first_size :],
            weights.shape[:-1],
        )
        return first.reshape(*stack, -1, self.hidden), second.reshape(*stack, -1, self.outputs)

    def bounds(self) -> _Array:
        """How far from 0 each weight may start."""
        sizes = [self.first_size, (self.hidden + 1) * self.outputs]
        return np.repeat(np.sqrt([3 / self.inputs, 3 / self.hidden]), sizes).astype(np.float32)

    def random_weights(self, random: np.random.Generator, *stack: int) -> _Array:
        bounds = self.bounds()
        return (2 * random.random((*stack, len(bounds)), np.float32) - 1) * bounds


class Ibpnn:
    """One network with one hidden layer. For inputs x of (examples, inputs):

        hidden  = sigmoid(x @ W1 + b1)           (examples, hidden)
        output  = sigmoid(hidden @ W2 + b2)      (examples, outputs)
        error   = mean over the examples of |output - target|^2 / 2
        weights = weights - rate * (gradient + FORGETTING * previous gradient)

    `first` is W1 over b1, and `second` is W2 over b2. Both are views into the one vector `weights`.
    """

    def __init__(self, shape: NetworkShape, weights: _Array) -> None:
        self.shape, self.weights = shape, weights.copy()
        self.first, self.second = shape.layers(self.weights)
        self._last_gradient = np.zeros_like(weights)

    def forward(self, inputs: _Array) -> tuple[_Array, _Array]:
        """The hidden units, and the output units before their sigmoid."""
        hidden = sigmoid(inputs @ self.first[:-1] + self.first[-1])
        return hidden, hidden @ self.second[:-1] + self.second[-1]

    def error_and_gradient(self, inputs: _Array, targets: _Array) -> tuple[float, _Array]:
        hidden, sums = self.forward(inputs)
        outputs = sigmoid(sums)
        residuals = outputs - targets
        output_delta = residuals * outputs * (1 - outputs) / len(inputs)
        hidden_delta = (output_delta @ self.second[:-1].T) * hidden * (1 - hidden)
        parts = [
            inputs.T @ hidden_delta,
            hidden_delta.sum(axis=0),
            hidden.T @ output_delta,
            output_delta.sum(axis=0),
        ]
        return float(np.vdot(residuals, residuals)) / 2 / len(inputs), np.concatenate(parts, axis=None)

    def step(self, gradient: _Array, rate: float) -> None:
        """Unlike momentum, it remembers the last gradient and not the last step."""
        self.weights -= rate * (gradient + FORGETTING * self._last_gradient)
        self._last_gradient = gradient

    def learn(
        self, examples: Examples, epochs: int, random: np.random.Generator, after_epoch: Callable[[], None]
    ) -> list[float]:
        """Trains, and returns each epoch's error.

        The rate adapts per epoch, as one batch's error is too noisy.
        """
        count = len(examples.ends)
        batches = math.ceil(count / min(max(count // BATCHES_AN_EPOCH, MIN_BATCH), MAX_BATCH))
        rate, errors = FIRST_RATE, [math.nan]
        for _ in range(epochs):
            total = 0.0
            for rows in np.array_split(random.permutation(count), batches):
                error, gradient = self.error_and_gradient(*examples.batch(rows))
                self.step(gradient, rate)
                total += error * len(rows)
            rate = adapted_rate(rate, total / count, errors[-1])
            errors.append(total / count)
            after_epoch()
        return errors[1:]

    def accuracy(self, examples: Examples) -> float:
        count = len(examples.ends)
        batches = map(examples.batch, np.array_split(np.arange(count), math.ceil(count / MAX_BATCH)))
        right = (
            self.forward(inputs)[1].argmax(axis=1) == targets.argmax(axis=1) for inputs, targets in batches
        )
        return float(np.concatenate(list(right)).mean())
