"""Fits a network to streams, by gradient descent through time."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.streams import GROUPS, Streams
from locomode_device.learning.data.training_set import NO_LABEL
from locomode_device.learning.network.adam import Adam
from locomode_device.learning.network.distillation import Distillation
from locomode_device.learning.network.layers import Network

_Floats = NDArray[np.float32]

WEIGHT_DECAY, MOMENTUM = 0.05, 0.9
# Class balancing: at 0 every labelled hop has the same weight, and at 1 every mode.
BALANCE = 0.35
_WARM_UP_STEPS = 30
_MATRICES = ("dense_weights", "gate_weights")


class Schedule(NamedTuple):
    steps: int
    rate: float
    dropout: float
    # Muon learns much faster, but it also changes weights that the data says nothing about.
    uses_muon: bool


class Optimiser:
    """Changes a network in place: its two large matrices by momentum or Muon, and the rest by Adam."""

    def __init__(self, network: Network, schedule: Schedule) -> None:
        self._network, self._schedule, self._steps = network, schedule, 0
        small = [array for name, array in network.parameters.items() if name not in _MATRICES]
        self._adam = Adam(small, WEIGHT_DECAY)
        self._momenta = {name: np.zeros_like(network.parameters[name]) for name in _MATRICES}

    def dropout_mask(self, streams: int, random: np.random.Generator) -> _Floats:
        survives = random.random((streams, self._network.hidden_units)) >= self._schedule.dropout
        return (survives / (1 - self._schedule.dropout)).astype(np.float32)

    def step(self, gradients: Sequence[_Floats]) -> None:
        parameters, schedule = self._network.parameters, self._schedule
        size = max(1.0, math.sqrt(sum(float(np.vdot(each, each)) for each in gradients)))
        by_name = {name: each / np.float32(size) for name, each in zip(parameters, gradients, strict=True)}
        rate = schedule.rate * min((self._steps + 1) / _WARM_UP_STEPS, 1 - self._steps / schedule.steps)
        self._steps += 1
        for name, momentum in self._momenta.items():
            gradient = by_name.pop(name)
            momentum *= MOMENTUM
            momentum += gradient
            parameters[name] *= 1 - rate * WEIGHT_DECAY
            parameters[name] -= rate * _direction(gradient + MOMENTUM * momentum, schedule.uses_muon)
        self._adam.step(list(by_name.values()), rate)


def fit_network(
    network: Network,
    streams: Streams,
    schedule: Schedule,
    random: np.random.Generator,
    distillation: Distillation | None = None,
) -> Iterator[float]:
    """Changes the network in place, and yields each step's loss."""
    optimiser, states = (
        Optimiser(network, schedule),
        np.zeros((GROUPS, streams.count, network.state_units), np.float32),
    )
    seen = np.ones(len(network.parameters["output_bias"]))
    for group, inputs, targets, emphasis, are_fresh in itertools.islice(streams, schedule.steps):
        kept = optimiser.dropout_mask(len(are_fresh), random)
        forward = network.forward(inputs, states[group] * ~are_fresh[:, None], kept)
        states[group], targets = forward.states[-1], targets.reshape(-1)
        counts = targets != NO_LABEL
        seen = 1 + 0.98 * seen + np.bincount(targets[counts], minlength=len(seen))
        weights = counts * emphasis.reshape(-1) * seen[targets] ** -BALANCE
        loss, at_logits = cross_entropy(
            forward.log_probabilities, targets, weights / max(weights.sum(), 1e-9)
        )
        if distillation:
            at_logits += distillation.gradient(group, inputs, are_fresh, kept, forward.log_probabilities)
        optimiser.step(network.gradients(forward, at_logits, kept))
        yield loss


def cross_entropy(
    log_probabilities: _Floats, targets: NDArray[np.intp], weights: NDArray[np.float64]
) -> tuple[float, _Floats]:
    """The weighted loss, and its gradient at the logits."""
    rows = np.arange(len(targets))
    # Any smaller would be subnormal further on, and processors crawl on those.
    gradient = np.exp(np.maximum(log_probabilities, -25))
    gradient[rows, targets] -= 1
    gradient *= weights.astype(gradient.dtype)[:, None]
    return -float(log_probabilities[rows, targets] @ weights), np.ascontiguousarray(gradient)


def _direction(update: _Floats, uses_muon: bool) -> _Floats:
    """Scales an update to the size of Adam's. Muon first orthogonalises it, by Newton-Schulz steps."""
    is_tall = update.shape[0] > update.shape[1]
    wide: NDArray[Any] = (update.T if is_tall else update) / (np.linalg.norm(update) + np.float32(1e-12))
    if not uses_muon:
        wide = wide * math.sqrt(len(wide))
    for _ in range(5 * uses_muon):
        square = wide @ wide.T
        wide = 3.4445 * wide + (2.0315 * square @ square - 4.775 * square) @ wide
    step: _Floats = 0.2 * math.sqrt(max(update.shape)) * (wide.T if is_tall else wide)
    return step
