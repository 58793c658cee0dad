"""The tasks on which the default model is scored, and its trainings for them."""

import dataclasses
import functools
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np

from locomode_device.recognition.model_loader import LoadedModel, load_model
from locomode_host.comparison.cache import code_digest
from locomode_host.recordings.fast_reader import open_recording
from locomode_host.scoring.evaluation import Evaluation
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import train
from locomode_shared.files.safe_io import make_folder, write_whole
from locomode_shared.modes import UNLABELLED
from locomode_shared.recordings.folders import choose_channels, find_recordings
from locomode_shared.recordings.recording import Recording
from tools.shared_data import folder_of

CACHE = Path("build/accuracy")
SEEDS = range(3)
BOTH_LEGS = ("right_thigh", "right_shank", "left_thigh", "left_shank")


class Task(NamedTuple):
    """One test of accuracy: the data set to train on, the one to score on, and the sensors to use."""

    trained_on: str
    scored_on: str
    places: tuple[str, ...] = ()
    without: tuple[str, ...] = ()  # labels that the training does not get

    @property
    def is_here(self) -> bool:
        return folder_of(self.trained_on).is_dir() and folder_of(self.scored_on).is_dir()

    @property
    def test(self) -> list[Recording]:
        return recordings(self.scored_on, "test")

    def model(self, seed: int) -> LoadedModel:
        """Trains the default model for this task, or loads it from the cache if the code has not changed."""
        path = (
            CACHE
            / code_digest()[:12]
            / f"{'-'.join((self.trained_on, *self.places, *self.without))}-{seed}.lmw"
        )
        if not path.exists():
            data = [without_labels(each, self.without) for each in recordings(self.trained_on, "train")]
            trained = train(data, choose_channels(data, self.places), Recipe(seed=seed))
            make_folder(path.parent)
            write_whole({path: trained.data})
        return load_model(path)


TASKS = {
    "shank": Task("hugadb", "hugadb", ("right_shank",)),
    "legs": Task("hugadb", "hugadb", BOTH_LEGS),
    "outdoor": Task("ncsu", "ncsu"),
    "exo": Task("hipexo", "hipexo"),
    "incline": Task("dsa", "dsa", ("right_thigh",)),
    "speeds": Task("bath", "bath", ("right_shank",)),
    "cross-lab": Task("hugadb", "ncsu", ("right_shank",)),
}


@functools.cache
def recordings(data_set: str, part: str) -> list[Recording]:
    logging.disable(logging.WARNING)  # in whichever worker this is
    return list(map(open_recording, find_recordings([folder_of(data_set) / part])))


def without_labels(recording: Recording, labels: Sequence[str]) -> Recording:
    """Returns a copy in which the rows with these labels are unlabelled."""
    assert recording.labels is not None
    return dataclasses.replace(
        recording, labels=np.where(np.isin(recording.labels, labels), UNLABELLED, recording.labels)
    )


def by_wearer(data: Iterable[Recording]) -> list[list[Recording]]:
    groups: dict[str, list[Recording]] = {}
    for recording in data:
        groups.setdefault(recording.wearer, []).append(recording)
    return list(groups.values())


def figures(loaded: LoadedModel, data: Iterable[Recording]) -> dict[str, Any]:
    evaluation = Evaluation(loaded.model)
    for recording in data:
        evaluation.add(recording)
    return evaluation.figures()


def on_all_cores(function: Any, arguments: Iterable[Sequence[Any]]) -> list[Any]:
    return list(joblib.Parallel(n_jobs=-1)(joblib.delayed(function)(*each) for each in arguments))
