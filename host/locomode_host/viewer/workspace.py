"""The files that the user named. A recording is read when the page first asks for it."""

import logging
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from locomode_host.viewer.label_editor import LabelEditor
from locomode_host.viewer.model_output import ModelOutput, run_model
from locomode_shared.models.engines import NUMPY
from locomode_shared.models.model_file import Model

log = logging.getLogger(__name__)

MAX_OPEN_RECORDINGS = 4


@dataclass
class Trial:
    """A recording's name, with its video. `offset_s` is the one from the command line."""

    path: Path
    video: Path | None = None
    offset_s: float | None = None


@dataclass
class OpenTrial:
    editor: LabelEditor
    outputs: dict[int, ModelOutput] = field(default_factory=dict)  # by the version of the samples

    @property
    def output(self) -> ModelOutput | None:
        """None until the model has run on the present samples."""
        return self.outputs.get(self.editor.samples_version)


class Workspace:
    """Requests come on several threads. Hold `lock` for all but `run_model` and `close`."""

    def __init__(
        self,
        trials: Sequence[Trial],
        model: Model | None = None,
        model_name: str = "",
        calibrated: bool = False,
        engine: str = NUMPY,
    ) -> None:
        self.trials, self.model, self.model_name, self._calibrated = trials, model, model_name, calibrated
        self._engine = engine
        self.lock, self._model_lock = threading.Lock(), threading.Lock()
        self.seen_modes: dict[str, None] = {}  # in all recordings so far, in the order of first sight
        self.is_closed = False
        self._open: dict[int, OpenTrial] = {}  # the one that was used last comes last

    def is_open(self, number: int) -> bool:
        return number in self._open

    def with_unsaved_labels(self) -> list[int]:
        return [number for number, trial in self._open.items() if trial.editor.unsaved.any()]

    def open(self, number: int) -> OpenTrial:
        trial = self._open.pop(number, None) or OpenTrial(LabelEditor(self.trials[number].path))
        self._open[number] = trial
        for other in list(self._open)[:-MAX_OPEN_RECORDINGS]:
            if not self._open[other].editor.unsaved.any():
                del self._open[other]
        return trial

    def run_model(self, number: int) -> ModelOutput | None:
        """This is slow for a long recording, so labelling goes on meanwhile."""
        if self.model is None:
            return None
        with self._model_lock:
            with self.lock:
                trial = self.open(number)
                recording, version = trial.editor.recording, trial.editor.samples_version
            if version not in trial.outputs:
                trial.outputs = {version: run_model(self.model, recording, self._calibrated, self._engine)}
            return trial.outputs[version]

    def close(self) -> None:
        """Waits for a save that is under way, and says which labels are not saved."""
        with self.lock:
            self.is_closed = True
            for editor in (self._open[number].editor for number in self.with_unsaved_labels()):
                editor.keep_unsaved()
                if editor.recovery_problem:
                    log.warning("%s has unsaved labels. They follow, for `label --table`:", editor.path)
                    log.info("%s", editor.table())
                else:
                    log.warning("%s has unsaved labels; view it again to go on, or to save them", editor.path)
