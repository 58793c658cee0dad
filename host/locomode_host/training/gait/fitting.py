"""Fits the gait network to walks, by gradient descent through time."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from locomode_device.learning.data.features import Features, Scale
from locomode_device.learning.network.gradient_descent import Optimiser, Schedule
from locomode_device.learning.network.layers import Network
from locomode_device.recognition.common.schedule import HOP
from locomode_device.recognition.networks.gait import CONTACT, COSINE, LOG_STRIDE, OUTPUTS, SINE, STEPPING
from locomode_device.recognition.networks.rnn_plus import FrontEnd
from locomode_host.training.gait.targets import gait_targets
from locomode_host.training.gait.walks import Walk, random_piece
from locomode_shared.channels import GRAVITY
from locomode_shared.timing import RATE_HZ

_Floats = NDArray[np.float32]

FRONT_END: dict[str, Any] = {
    "edges": [0, 1, 2, 4, 6, 8, 12, 16, 24, 32, 40],
    "companding": 5,
    "hop": HOP,
    "memory": 40,
}
SCALE = Scale(np.array([0, GRAVITY, 0], np.float32), np.array([5, 5, 2], np.float32))
HIDDEN_UNITS, STATE_UNITS = 48, 40
STREAMS, HOPS = 48, 40
# The weights of the outputs' losses. Phase and stride have a squared error, and the others a cross-entropy.
PHASE_WEIGHT, STRIDE_WEIGHT, STEPPING_WEIGHT, CONTACT_WEIGHT = 3.0, 1.0, 1.0, 1.5
# The weight of a contact that the rule found, as a share of a true one's.
RULE_SHARE = 0.25
# No answer is asked for until a stream has run this long.
GRACE_TICKS = RATE_HZ // 2
_CHECK_HOPS = 12


def new_network(random: np.random.Generator) -> Network:
    inputs = len(FrontEnd.of(FRONT_END).gains) * len(SCALE.mean)
    return Network.at_random(inputs, HIDDEN_UNITS, STATE_UNITS, OUTPUTS, random)


def fit_gait(
    network: Network,
    front: FrontEnd,
    groups: Sequence[Sequence[Walk]],
    schedule: Schedule,
    random: np.random.Generator,
) -> Iterator[float]:
    """Changes the network in place, and yields each step's mean error. Each group gets as many pieces."""
    optimiser, features = Optimiser(network, schedule), Features(front, STREAMS, len(SCALE.mean))
    pieces, state = _pieces(groups, random), np.zeros((1, network.state_units), np.float32)
    streams: list[list[tuple[_Floats, _Floats, _Floats]]] = [[] for _ in range(STREAMS)]
    for _ in range(schedule.steps):
        are_fresh = np.array([not stream for stream in streams])
        streams = [stream or next(pieces) for stream in streams]
        samples, wanted, weights = (
            np.stack(parts, axis=1) for parts in zip(*(stream.pop() for stream in streams), strict=True)
        )
        features.forget(are_fresh)
        kept = optimiser.dropout_mask(STREAMS, random)
        forward = network.forward(features.advance(samples), state * ~are_fresh[:, None], kept)
        state, said = forward.states[-1], forward.outputs
        said[:, STEPPING:] = expit(np.clip(said[:, STEPPING:], -20, 20))
        gradient = (said - wanted.reshape(said.shape)) * weights.reshape(said.shape) / len(said)
        optimiser.step(network.gradients(forward, gradient, kept))
        yield float(np.abs(gradient).sum())


def stored_arrays(network: Network, front: FrontEnd, random: np.random.Generator) -> dict[str, NDArray[Any]]:
    """The network as a model file holds it, with check vectors."""
    arrays: dict[str, NDArray[Any]] = {
        "input_mean": SCALE.mean,
        "input_scale": SCALE.deviation,
        **network.rounded(),
    }
    scaled = random.normal(size=(HOP * _CHECK_HOPS, len(SCALE.mean))).astype(np.float32)
    inputs = Features(front, 1, len(SCALE.mean)).advance(scaled[:, None])
    outputs = network.forward(inputs, np.zeros(network.state_units, np.float32)).outputs
    return arrays | {"check_samples": SCALE.mean + SCALE.deviation * scaled, "check_outputs": outputs}


def _pieces(
    groups: Sequence[Sequence[Walk]], random: np.random.Generator
) -> Iterator[list[tuple[_Floats, _Floats, _Floats]]]:
    """Endless pieces. Each is a stack of batches: scaled samples, wanted outputs and their weights."""
    ends = [np.cumsum([len(walk.contact) for walk in group]) for group in groups]
    while True:
        number = int(random.integers(len(groups)))
        walk = groups[number][ends[number].searchsorted(random.integers(ends[number][-1]), "right")]
        samples, contact = random_piece(walk, random)
        batches = max(math.ceil(len(contact) / (HOP * HOPS) - 0.3), 1)
        padding = max(batches * HOP * HOPS + HOP - len(contact), 0)
        samples = SCALE.apply(np.pad(samples, [(0, padding), (0, 0)], "edge")[: batches * HOP * HOPS])
        wanted, weights = _wanted(np.pad(contact, (0, padding), constant_values=np.nan), batches * HOPS)
        weights[:, CONTACT:] *= 1 if walk.is_measured else RULE_SHARE
        parts = (each.reshape(batches, -1, each.shape[1])[::-1] for each in (samples, wanted, weights))
        yield list(zip(*parts, strict=True))


def _wanted(contact: _Floats, hops: int) -> tuple[_Floats, _Floats]:
    """The outputs that are asked for at each hop, and their weights."""
    targets, ticks = gait_targets(contact), HOP * np.arange(1, hops + 1) - 1
    wanted, weights = np.empty((2, hops, OUTPUTS), np.float32)
    wanted[:, COSINE], wanted[:, SINE] = (
        np.cos(math.tau * targets.phase[ticks]),
        np.sin(math.tau * targets.phase[ticks]),
    )
    wanted[:, LOG_STRIDE], wanted[:, STEPPING] = np.log(targets.stride_s[ticks]), targets.stepping[ticks]
    wanted[:, CONTACT:] = contact[ticks[:, None] + np.arange(HOP)]
    weights[:] = PHASE_WEIGHT, PHASE_WEIGHT, STRIDE_WEIGHT, STEPPING_WEIGHT, *[CONTACT_WEIGHT] * HOP
    weights[:, :STEPPING] *= targets.phase_weight[ticks, None]
    weights[np.isnan(wanted)] = weights[: GRACE_TICKS // HOP] = 0
    return np.nan_to_num(wanted), weights
