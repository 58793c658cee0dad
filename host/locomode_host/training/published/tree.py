"""Trains `dts-b-plus`: the DTS-B tree, made to work on unseen wearers. See docs/kinds.md.

Each node is a small network that answers one question, and a mode's probability is the product along its
path. A branch without data is removed. A user's own label joins the posture node if the wearer is still
during it, and else the stairs node.

It differs from the paper in its longer window, ReLU units with cross-entropy and AdamW, augmented windows,
and the drawing of rare modes. These were chosen by three-fold cross-validation on HuGaDB's training wearers.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.network.adam import Adam
from locomode_host.training.common.dataset import still_custom_modes
from locomode_host.training.common.trainer_interface import Fitted, Job, loss_curve
from locomode_host.training.common.windows import Scaling, map_windows
from locomode_host.training.published.tree_network import TreeNetwork
from locomode_host.training.published.tree_shape import describe_nodes, dts_b
from locomode_host.training.published.window_augmentation import WindowSampler

DENSE_TICKS = 20
HIDDEN_UNITS = {"motion": 24, "posture": 56, "stairs": 112, "ramps": 64, "speed": 32}

BATCH = 256
DEFAULT_EPOCHS, MIN_STEPS, MAX_STEPS = 10, 2000, 24000
LEARNING_RATE, WEIGHT_DECAY = 3e-3, 0.01


def fit(job: Job) -> Fitted:
    dataset, window, epochs = job.dataset, job.recipe.window, job.recipe.epochs
    random = np.random.default_rng(job.recipe.seed)
    lags = [*range(0, min(window, DENSE_TICKS), 2), *range(DENSE_TICKS, window, 4)]
    nodes = dts_b(dataset.modes, still_custom_modes(dataset))
    hidden = [HIDDEN_UNITS[node.name] for node in nodes]
    inputs = len(lags) * len(dataset.channels)
    network = TreeNetwork(nodes, hidden, list(dataset.modes), inputs, random)
    sampler = WindowSampler(dataset, lags, random)
    scaling = Scaling(sampler.draw(16 * BATCH)[0])

    steps = math.ceil((epochs or DEFAULT_EPOCHS) * len(dataset.ends) / BATCH)
    if epochs is None:
        steps = min(max(steps, MIN_STEPS), MAX_STEPS)
    optimiser = Adam(list(network.parameters.values()), WEIGHT_DECAY)
    losses = np.zeros(steps)
    for step in range(steps):
        windows, targets = sampler.draw(BATCH)
        losses[step], gradients = network.loss_and_gradients(scaling.inputs(windows), targets)
        optimiser.step(gradients, LEARNING_RATE * (1 + math.cos(math.pi * step / steps)) / 2)
        job.progress(step + 1, steps)

    # Half precision halves the file. The check vectors must come from the weights as stored.
    stored = {name: array.astype(np.float16) for name, array in network.parameters.items()}
    network.parameters = {name: array.astype(np.float32) for name, array in stored.items()}

    def probabilities(windows: NDArray[np.float32]) -> NDArray[Any]:
        return np.exp(network.log_probabilities(scaling.inputs(windows[:, ::-1][:, lags])))

    return Fitted(
        dataset.modes,
        {"lags": lags, "nodes": describe_nodes(nodes, hidden)},
        {"input_mean": scaling.mean, "input_scale": scaling.scale, **stored},
        sum(node.parameters(inputs, units) for node, units in zip(nodes, hidden, strict=True)),
        {"steps": steps, "loss": loss_curve(losses)},
        lambda samples: map_windows(probabilities, samples, window),
    )
