"""Adam with decoupled weight decay, in place on numpy arrays."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_MEAN_DECAY, _SQUARE_DECAY, _EPSILON = 0.9, 0.999, 1e-8
# Moments of unused units would decay into subnormal numbers, on which processors crawl.
_FLUSH_EVERY, _NEGLIGIBLE = 100, 1e-30


class Adam:
    def __init__(self, parameters: Sequence[NDArray[np.float32]], weight_decay: float) -> None:
        self._slots = [(array, np.zeros_like(array), np.zeros_like(array)) for array in parameters]
        self._weight_decay = weight_decay
        self._steps = 0

    def step(self, gradients: Sequence[NDArray[np.float32]], rate: float) -> None:
        self._steps += 1
        unbiased = rate * math.sqrt(1 - _SQUARE_DECAY**self._steps) / (1 - _MEAN_DECAY**self._steps)
        for (array, mean, square), gradient in zip(self._slots, gradients, strict=True):
            mean += (1 - _MEAN_DECAY) * (gradient - mean)
            square += (1 - _SQUARE_DECAY) * (gradient * gradient - square)
            array *= 1 - rate * self._weight_decay
            array -= unbiased * mean / (np.sqrt(square) + _EPSILON)
            if self._steps % _FLUSH_EVERY == 0:
                mean[np.abs(mean) < _NEGLIGIBLE] = 0
                square[square < _NEGLIGIBLE] = 0
