"""One recipe on one fold: the unit of work that a core or a cluster is given."""

import contextlib
import itertools
import logging
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.recognizer import Recognizer
from locomode_host.comparison.folds import Fold
from locomode_host.scoring.playback import play_ticks
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import train
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import NUMPY
from locomode_shared.models.model_file import decode_model


class Outcome(NamedTuple):
    """What a trial produces: the model file's bytes, the model's decisions, and any warnings."""

    model: bytes
    codes: list[NDArray[np.uint8]]  # per recording played: the wire code of each tick's mode
    warnings: list[str]


class Trial(NamedTuple):
    """One training of one recipe on one fold."""

    recipe: Recipe
    channels: Sequence[str]
    fold: Fold
    engine: str = NUMPY

    def run(self) -> Outcome | LocomodeError:
        """Trains the model and runs it on the fold. An error is returned, so that the other trials go on."""
        with _collected_warnings() as warnings:
            withheld = self.fold.withheld(self.recipe.seed)
            try:
                data = train(self.fold.training, self.channels, self.recipe, withheld=withheld).data
            except LocomodeError as error:
                return error
            model = decode_model(data, Path(self.recipe.kind))
            recognizer = Recognizer(model, engine=self.engine)
            said = [play_ticks(recognizer, played).columns["mode"] for played in self.fold.played]
        codes = [np.fromiter(map(model.modes.get, modes, itertools.repeat(0)), np.uint8) for modes in said]
        return Outcome(data, codes, warnings)


@contextlib.contextmanager
def _collected_warnings() -> Iterator[list[str]]:
    """Collects this thread's warnings in a list, and keeps them out of the log.

    A worker's log may be on another machine, and every trial would repeat the same lines.
    """
    warnings: list[str] = []
    logger, thread = logging.getLogger("locomode_host"), threading.get_ident()

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                warnings.append(record.getMessage())

    logger.addHandler(collector := Collector(logging.WARNING))
    logger.propagate = False
    try:
        yield warnings
    finally:
        logger.removeHandler(collector)
        logger.propagate = not logger.handlers
