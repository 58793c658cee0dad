"""The score with which `train` ends. The model learns from all data, so a second one is trained for it."""

import contextlib
import dataclasses
import itertools
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np

from locomode_device.recognition.model_loader import LoadedModel
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.common.trainer_interface import Progress
from locomode_host.training.gait.builder import gait_network_of
from locomode_host.training.model_builder import train
from locomode_shared.models.model_file import Model, decode_model
from locomode_shared.modes import UNLABELLED
from locomode_shared.recordings.recording import Recording

HELD_OUT_SHARE, MIN_WEARERS = 0.25, 3


class Split(NamedTuple):
    training: list[Recording]
    held_out: list[Recording]
    description: str


def split(recordings: Sequence[Recording], seed: int) -> Split:
    """Holds out a quarter of the wearers. With too few of those, it is the last quarter of each mode."""
    labelled = [(each, each.labels) for each in recordings if each.labels is not None and each.labels.any()]
    wearers = sorted({each.wearer for each, _ in labelled})
    if len(wearers) >= MIN_WEARERS:
        held = sorted(
            np.random.default_rng(seed).choice(wearers, round(HELD_OUT_SHARE * len(wearers)), False)
        )
        return Split(
            [each for each, _ in labelled if each.wearer not in held],
            [each for each, _ in labelled if each.wearer in held],
            f"held-out wearers, {len(held)} of {len(wearers)}: {', '.join(held)}",
        )
    joined = np.concatenate([labels for _, labels in labelled])
    is_held = np.zeros(len(joined), bool)
    for mode in set(joined.tolist()):
        rows = np.flatnonzero(joined == mode)
        is_held[rows[round((1 - HELD_OUT_SHARE) * len(rows)) :]] = True
    masks = np.split(is_held, np.cumsum([len(labels) for _, labels in labelled])[:-1])
    training, held_out = (
        [
            dataclasses.replace(each, labels=np.where(mask == side, labels, UNLABELLED))
            for (each, labels), mask in zip(labelled, masks, strict=True)
        ]
        for side in (False, True)
    )
    description = "held-out stretches of the same wearers; a new wearer will score lower"
    return Split(training, list(itertools.compress(held_out, map(np.any, masks))), description)


def train_second_model(
    first: Model,
    recordings: Sequence[Recording],
    recipe: Recipe,
    base: LoadedModel | None,
    progress: Progress,
) -> Model:
    """Trained like the first. It shares the first one's gait network, whose output is not scored."""
    if base:
        base = base._replace(model=base.model.for_channels(first.channels))
    threads = joblib.cpu_count(only_physical_cores=True)
    trained = train(recordings, first.channels, recipe, progress, threads, (), base, gait_network_of(first))
    return decode_model(trained.data, Path("the second model"))


@contextlib.contextmanager
def without_log() -> Iterator[None]:
    """The first training has said it all."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)
