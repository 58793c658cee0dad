"""Inputs and the trainer's answers to them, by which a board proves that it computes the same."""

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.step_time import sine_waves
from locomode_host.training.common.trainer_interface import Fitted, Job
from locomode_host.training.common.windows import Scaling


def check_vectors(fitted: Fitted, job: Job) -> dict[str, NDArray[np.float32]]:
    """Returns input samples, (ticks, channels), and the trainer's probabilities for them.

    The input is waves and noise, so that it holds nobody's gait. Several amplitudes are tried, and the one
    whose probabilities vary the most is kept.
    """
    dataset, random = job.dataset, np.random.default_rng(job.recipe.seed)
    usual = Scaling(dataset.samples_at(random.choice(dataset.ends, 4096)))
    waves = sine_waves(dataset.channels, job.recipe.window - 1 + fitted.check_ticks)
    tries = []
    for strength in np.geomspace(0.01, 1, 12):
        motion = strength * (waves + random.normal(0, 0.5, waves.shape))
        samples = (usual.mean + usual.scale * motion).astype(np.float32)
        probabilities = fitted.predict(samples).astype(np.float32)
        tries.append({"check_samples": samples, "check_probabilities": probabilities})
    # Probabilities stuck at 0 or 1 would hide an error.
    return max(tries, key=lambda vectors: float(vectors["check_probabilities"].std(axis=0).sum()))
