"""What a network says about whole runs of ticks, computed as in training."""

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.features import Features
from locomode_device.learning.network import Network
from locomode_device.recognition.networks.rnn_plus import FrontEnd

_Floats = NDArray[np.float32]


def hop_probabilities(network: Network, front: FrontEnd, scaled: _Floats) -> _Floats:
    """Takes ticks x streams x channels, and returns hops x streams x outputs."""
    inputs = Features(front, *scaled.shape[1:]).advance(scaled)
    done = network.forward(inputs, np.zeros(network.state_units, np.float32))
    probabilities: _Floats = np.exp(done.log_probabilities).reshape(*inputs.shape[:2], -1)
    return probabilities


def tick_probabilities(network: Network, front: FrontEnd, scaled: _Floats, window: int) -> _Floats:
    """Each mode's probability, for each tick of one run that closes a window."""
    in_force = np.arange(window, len(scaled) + 1) // front.hop - 1
    return hop_probabilities(network, front, scaled[:, None])[in_force, 0, :-1]
