"""A model whose network says what a test tells it to."""

import dataclasses
from pathlib import Path

import numpy as np

from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.networks.rnn_plus import RnnPlusClassifier

COMMANDED_MODES = ("STAND", "SIT", "LW", "SD")


def puppet():
    """`shank` with a network that obeys: each of four more channels is one mode's logit, over 4."""
    shank, count = load_model(Path("shank")).model, len(COMMANDED_MODES)
    channels = (*shank.channels, *(f"right_logit_{mode}" for mode in COMMANDED_MODES))
    dense = np.zeros((4, len(channels), count))
    dense[1, -count:] = np.eye(count)  # from the channels' levels
    arrays = {
        "input_mean": np.zeros(len(channels)),
        "input_scale": np.ones(len(channels)),
        "dense_weights": dense.reshape(-1, count),
        "dense_bias": np.zeros(count),
        "gate_weights": np.zeros((count + 1, 2)),
        "gate_bias": np.zeros(2),
        "output_weights": np.diag([4.0] * count + [0]),
        "output_bias": np.array([0.0] * count + [3]),
    }
    model = dataclasses.replace(
        shank,
        channels=channels,
        modes={mode: shank.modes[mode] for mode in COMMANDED_MODES},
        settings={name: each for name, each in shank.settings.items() if name != "path"} | {"edges": [0, 4]},
        arrays=shank.arrays | arrays,
    )
    return with_check_vectors(model.with_stage("setup", rules={}))  # no leg moves like the tests' stories


def with_check_vectors(model):
    classifier, samples = RnnPlusClassifier(model), np.zeros((model.window, len(model.channels)))
    for sample in samples:
        classifier.push(sample)
    checks = {"check_samples": samples, "check_probabilities": np.exp([classifier.log_probabilities()])}
    return dataclasses.replace(model, arrays=model.arrays | checks)
