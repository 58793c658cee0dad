"""Self-distillation: while a network adapts, it is held to what it said before about some modes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.streams import GROUPS
from locomode_device.learning.network.layers import Network

_Floats = NDArray[np.float32]

STRENGTH = 0.3
_MAX_DRIFT = 3


class Distillation:
    """Keeps a copy of the network. `held` are the positions of the outputs that must not drift."""

    def __init__(self, network: Network, held: Sequence[int]) -> None:
        self._original = Network(network.parameters)
        self._is_held = np.isin(np.arange(len(network.parameters["output_bias"])), held)
        self._states = [np.zeros((1, network.state_units), np.float32)] * GROUPS

    def gradient(
        self,
        group: int,
        inputs: _Floats,
        are_fresh: NDArray[np.bool_],
        kept: _Floats,
        log_probabilities: _Floats,
    ) -> _Floats:
        """The gradient at the logits of the squared change in each held mode's log odds."""
        before = self._original.forward(inputs, self._states[group] * ~are_fresh[:, None], kept)
        self._states[group] = before.states[-1]
        now = self._log_odds(log_probabilities)
        drift = (
            np.clip(now - self._log_odds(before.log_probabilities), -_MAX_DRIFT, _MAX_DRIFT) * self._is_held
        )
        free_shares = np.exp(np.clip(now, -25, 0)) * ~self._is_held
        gradient: _Floats = (drift - drift.sum(axis=1, keepdims=True) * free_shares) * (STRENGTH / len(drift))
        return gradient

    def _log_odds(self, log_probabilities: _Floats) -> _Floats:
        odds: _Floats = log_probabilities - np.logaddexp.reduce(log_probabilities.T[~self._is_held])[:, None]
        return odds
