"""The files that the user named. A recording is read when the page first asks for it."""

import itertools
import logging
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from locomode_host.recordings.fast_reader import recording_from_bytes
from locomode_host.viewer import recovery_files
from locomode_host.viewer.fingerprint import Fingerprint
from locomode_host.viewer.label_editor import LabelEditor
from locomode_host.viewer.model_output import ModelOutput, run_model
from locomode_host.viewer.own_labels import OwnLabels
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import NUMPY
from locomode_shared.models.model_file import Model
from locomode_shared.recordings.csv_file import read_decompressed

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
        self.own_labels = OwnLabels(trial.path.parent for trial in trials)
        self.is_closed = False
        self.notices: list[str] = []  # for the page, which takes them away
        self._new_names: dict[Path, set[int]] = {}  # by a recovery file whose recording is gone
        self._open: dict[int, OpenTrial] = {}  # the one that was used last comes last

    def is_open(self, number: int) -> bool:
        return number in self._open

    def with_unsaved_labels(self) -> list[int]:
        """Those that are open, and those for which an earlier run has left labels."""
        numbers = {number for number, trial in self._open.items() if trial.editor.unsaved.any()}
        for folder in dict.fromkeys(trial.path.parent for trial in self.trials):
            beside = [number for number, trial in enumerate(self.trials) if trial.path.parent == folder]
            for path, recording in recovery_files.recoveries_in(folder):
                if recovery_files.is_in_use(path):
                    continue
                if recording.exists():
                    numbers |= {
                        n for n in beside if recovery_files.is_same_file(self.trials[n].path, recording)
                    }
                else:
                    numbers |= self._renamed(path, recording, beside)
        return sorted(numbers)

    def _renamed(self, recovery: Path, old_name: Path, candidates: Sequence[int]) -> set[int]:
        """The recording that has the samples for these labels, if any. This reads each, but only once."""
        if recovery not in self._new_names and (left := recovery_files.read_changes(recovery)):
            found = (n for n in candidates if _is_identified(self.trials[n].path, left.fingerprint))
            self._new_names[recovery] = set(itertools.islice(found, 1))
            if not self._new_names[recovery]:
                self.notices.append(
                    f"{old_name} has unsaved labels, but is gone. To get them, put it back into its folder "
                    "under any name, and view it."
                )
        return self._new_names.get(recovery, set())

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
            for editor in (trial.editor for trial in self._open.values() if trial.editor.unsaved.any()):
                editor.close()
                if editor.recovery_problem:
                    log.warning("%s has unsaved labels. They follow, for `label --table`:", editor.path)
                    log.info("%s", editor.table())
                else:
                    log.warning("%s has unsaved labels; view it again to go on, or to save them", editor.path)


def _is_identified(path: Path, fingerprint: Fingerprint) -> bool:
    try:
        return fingerprint.identifies(recording_from_bytes(read_decompressed(path), path))
    except LocomodeError:
        return False
