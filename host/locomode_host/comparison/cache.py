"""Keeps finished trials on disk, so that an interrupted comparison picks up where it stopped."""

import contextlib
import functools
import hashlib
import importlib.metadata
import io
import os
import platform
import time
import zipfile
import zlib
from pathlib import Path

import numpy as np

import locomode_device
import locomode_host
import locomode_shared
from locomode_host.comparison.trial import Outcome, Trial
from locomode_host.training.common.recipe import complete, is_deep
from locomode_shared.files.safe_io import expand_home, make_folder, write_whole
from locomode_shared.recordings.recording import Recording

KEPT_FOR_S = 30 * 24 * 3600
_SUFFIX = ".locomode-trial"
# The libraries whose arithmetic shapes a model, and those that only the deep networks need.
_LIBRARIES, _DEEP_LIBRARIES = ("numpy", "scipy", "scikit-learn"), ("torch", "onnx", "onnxruntime")


def default_cache_folder() -> Path:
    return expand_home(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "locomode"


@functools.cache
def code_digest() -> str:
    """A hash of all of locomode's source code, so that a change to the code invalidates cached results."""
    digest = hashlib.sha256()
    for package in (locomode_shared, locomode_device, locomode_host):
        paths = Path(package.__path__[0]).rglob("*")
        for path in sorted((each for each in paths if each.suffix in (".py", ".c", ".h")), key=Path.as_posix):
            digest.update(path.read_text("utf-8").encode())
    return digest.hexdigest()


def library_versions(kind: str) -> list[str]:
    """Another release of Python or of a library may train another model from the same data."""
    return [platform.python_version(), *map(_version, _LIBRARIES + _DEEP_LIBRARIES * is_deep(kind))]


@functools.cache
def _version(library: str) -> str:
    try:
        return importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        return ""


class TrialCache:
    """A folder of finished trials. A file's name is a hash of the code, libraries, recipe and data."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._digests: dict[object, tuple[Recording, str]] = {}
        make_folder(folder)
        for path in folder.glob(f"*{_SUFFIX}"):
            with contextlib.suppress(OSError):
                if time.time() - path.stat().st_mtime > KEPT_FOR_S:
                    path.unlink()

    def load(self, trial: Trial) -> Outcome | None:
        """None if the trial has not been run, or its file is damaged."""
        try:
            with np.load(io.BytesIO(self._path(trial).read_bytes())) as arrays:
                codes = np.split(arrays["codes"], arrays["ends"][:-1])
                return Outcome(arrays["model"].tobytes(), codes, arrays["warnings"].tolist())
        except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
            return None

    def save(self, trial: Trial, outcome: Outcome) -> None:
        np.savez_compressed(
            file := io.BytesIO(),
            model=np.frombuffer(outcome.model, np.uint8),
            codes=np.concatenate(outcome.codes),
            ends=np.cumsum([len(codes) for codes in outcome.codes]),
            warnings=np.array(outcome.warnings, str),
        )
        write_whole({self._path(trial): file.getvalue()})

    def _path(self, trial: Trial) -> Path:
        fold, channels = trial.fold, tuple(trial.channels)
        data = [[self._digest(each, channels) for each in part] for part in (fold.training, fold.unseen)]
        code = code_digest(), library_versions(trial.recipe.kind)
        facts = repr((code, complete(trial.recipe), channels, fold.spacing, trial.engine, data))
        return self.folder / f"{trial.recipe.kind}-{hashlib.sha256(facts.encode()).hexdigest()[:32]}{_SUFFIX}"

    def _digest(self, recording: Recording, channels: tuple[str, ...]) -> str:
        if (key := (id(recording), channels)) not in self._digests:
            labels = [] if recording.labels is None else recording.labels.tolist()
            digest = hashlib.sha256(repr((recording.wearer, recording.simulated, labels)).encode())
            digest.update(recording.time_s.tobytes() + recording.samples(channels).tobytes())
            for name, values in recording.columns.items():  # training also reads the other leg, and contacts
                digest.update(name.encode() + values.tobytes())
            # Holding on to the recording keeps its id from being reused.
            self._digests[key] = recording, digest.hexdigest()
        return self._digests[key][1]
