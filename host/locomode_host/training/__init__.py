"""From labelled recordings to a model file's bytes."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from locomode_device.loading import load_model
from locomode_host.training import tree
from locomode_host.training.dataset import Dataset, build_dataset
from locomode_shared import __version__
from locomode_shared.errors import LocomodeError
from locomode_shared.model_file import Model, encode_model
from locomode_shared.recording import Recording
from locomode_shared.timing import RATE_HZ

Progress = Callable[[int, int], None]


class Trainer(NamedTuple):
    window: int
    train: Callable[[Dataset, int, int | None, Progress], Model]  # dataset, seed, epochs, progress


TRAINERS = {
    tree.KIND: Trainer(tree.WINDOW, tree.train_tree),
}


def find_trainer(kind: str) -> Trainer:
    if kind not in TRAINERS:
        raise LocomodeError(f"there is no model kind {kind!r}; use {', '.join(TRAINERS)}")
    return TRAINERS[kind]


def train_model(
    recordings: Sequence[Recording],
    channels: Sequence[str],
    kind: str = tree.KIND,
    seed: int = 0,
    epochs: int | None = None,
    progress: Progress = lambda done, total: None,
) -> bytes:
    trainer = find_trainer(kind)
    dataset = build_dataset(recordings, channels, trainer.window)
    # The order of a sum, and so the weights, would otherwise depend on the number of cores.
    with threadpool_limits(1):
        model = trainer.train(dataset, seed, epochs, progress)
    seconds = np.bincount(dataset.targets) / RATE_HZ
    provenance = {
        "locomode": __version__,
        "seed": seed,
        "simulated": any(recording.simulated for recording in recordings),
        "wearers": sorted({recording.wearer for recording in recordings}),
        "recordings": [recording.digest(channels) for recording in recordings],
        "seconds_per_mode": dict(zip(dataset.modes, seconds.round(1).tolist(), strict=True)),
    }
    data = encode_model(dataclasses.replace(model, provenance=provenance | model.provenance))
    return load_model(Path("the trained model"), data).data
