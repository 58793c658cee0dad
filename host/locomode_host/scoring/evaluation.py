"""Scores a model on labelled recordings, through the board's own recognizer."""

import dataclasses
import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.setup.offline import setup_problems
from locomode_host.scoring.playback import Playback, RecordingPlayer
from locomode_host.scoring.stride_metrics import true_strides
from locomode_host.scoring.wearer_scores import WearerScores
from locomode_shared.models.engines import NUMPY
from locomode_shared.models.model_file import Model
from locomode_shared.modes import LEVEL_MODES, OTHER, UNLABELLED
from locomode_shared.recordings.labels import standard_name
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.metrics import MetricsAccumulator, merged_speeds

log = logging.getLogger(__name__)


class Evaluation:
    """Scores one model: `add` each recording, then read `figures`."""

    def __init__(
        self,
        model: Model,
        for_report: bool = False,
        calibrated: bool = False,
        merges_speeds: bool = False,
        engine: str = NUMPY,
    ) -> None:
        self.model, self.scores, self._for_report = model, WearerScores(), for_report
        self.played: list[Playback] = []  # kept only for a report
        self._player, self._merges_speeds = RecordingPlayer(model, calibrated, engine), merges_speeds
        self._setup_problems: list[str] = []
        self._labels: set[str] = set()
        self.wearers: set[str] = set()
        self.trained_on = self._model_labelled = 0
        self.simulated = False

    def add(self, recording: Recording) -> None:
        truths = true_strides(self.model, recording)
        if recording.labels is None:
            outcome = "only its strides are scored" if truths else "it is not scored"
            log.warning("%s has no mode column, so %s", recording.path, outcome)
            if not truths:
                return
        else:
            recording = dataclasses.replace(recording, labels=self._as_scored(recording.labels))
        played = self._player.play(recording, self._for_report)
        played.columns["mode"] = self._as_scored(played.reported)
        self._setup_problems += [
            f"{recording.path}: {problem}" for problem in setup_problems(recording, played.model.channels)
        ]
        self.played += [played] * self._for_report
        self.scores.add(played)
        if recording.labels is not None:
            self._labels.update(recording.labels.tolist())
        self.wearers.add(recording.wearer)
        self.trained_on += recording.digest(played.model.channels) in self.model.provenance.get(
            "recordings", ()
        )
        self.simulated |= recording.simulated
        self._model_labelled += recording.model_labelled_rows

    def _as_scored(self, modes: NDArray[np.object_]) -> NDArray[np.object_]:
        return merged_speeds(modes) if self._merges_speeds else modes

    @property
    def metrics(self) -> MetricsAccumulator:
        return self.scores.total.metrics

    def figures(self) -> dict[str, Any]:
        """Returns the metrics by name, and logs the caveats as warnings."""
        figures = self.scores.total.figures(self.scores.has_sitting)
        if "accuracy" not in figures and (self.metrics.confusion or "stride_coverage" not in figures):
            self.metrics.require_steady_rows()  # only strides need no labels
        for caveat in self.caveats():
            log.warning("%s", caveat)
        return figures

    def caveats(self) -> Iterator[str]:
        """Yields a sentence for each reason why the metrics may mislead."""
        if problems := self._setup_problems:
            yield problems[0] + f" (and {len(problems) - 1} more such findings)" * (len(problems) > 1)
        known_modes = {*self._as_scored(np.array([*map(standard_name, self.model.reported_modes)], object))}
        if unknown := sorted(self._labels - known_modes - {OTHER, UNLABELLED}):
            yield f"the model has no mode {', '.join(unknown)}, so those rows count as wrong"
        if not (known_modes.isdisjoint(LEVEL_MODES) or set(unknown).isdisjoint(LEVEL_MODES)):
            yield "add --merge-speeds to count SLW, MLW and FLW as LW"
        if self.trained_on:
            yield f"the model was trained on {self.trained_on} of these recordings, so it scores too well"
        elif known := sorted(self.wearers.intersection(self.model.provenance.get("wearers", ()))):
            names = ", ".join(known)
            yield f"the model was trained on wearers named {names}; an unseen wearer will score lower"
        if self._model_labelled:
            yield f"{self._model_labelled:,} rows are model-labelled, and show only agreement with a model"
        if self.simulated:
            yield "these figures include simulated recordings"
