"""A board's home folder: the current model, and the previous one to go back to."""

import contextlib
import logging
from collections.abc import Collection, Iterator
from pathlib import Path

from locomode_device.home.paths import CURRENT_NAME, PREVIOUS_NAME
from locomode_device.home.study import folder_of, read_study
from locomode_device.recognition.model_loader import LoadedModel, check_channels, load_model
from locomode_shared.errors import LocomodeError
from locomode_shared.files.locks import locked
from locomode_shared.files.safe_io import make_folder, write_whole
from locomode_shared.models.model_file import read_model_bytes

log = logging.getLogger(__name__)


class ModelChangedError(Exception):
    """Somebody has given the board another model or wearer in the meantime."""


class Slots:
    """The two model files of a wearer. A power cut during a change leaves a complete model."""

    def __init__(self, home: Path, wearer: str | None = None) -> None:
        """By default, the wearer is the one in use. An empty name stands for the home folder's own files."""
        self.home, self.wearer = home, read_study(home).wearer if wearer is None else wearer
        self.folder = folder = folder_of(home, self.wearer)
        self.current, self.previous = folder / CURRENT_NAME, folder / PREVIOUS_NAME

    def __str__(self) -> str:
        return f"{self.wearer} in {self.home}" if self.wearer else str(self.home)

    def version(self) -> tuple[str, bytes]:
        """Differs after any flash, rollback or change of wearer."""
        return read_study(self.home).wearer, read_model_bytes(self.current) if self.current.exists() else b""

    def usable(self) -> Iterator[LoadedModel]:
        """The models that a starting daemon would try, in order."""
        for path in (self.current, self.previous):
            try:
                if path.exists():
                    yield load_model(path)
            except LocomodeError as error:
                log.warning("%s", error)

    def install(
        self,
        new: LoadedModel,
        channels: Collection[str] | None,
        allow_new_modes: bool,
        running: str = "",
        if_version: object = None,
    ) -> bool:
        """Stores `new` as the current model, and keeps the one in service. Returns whether anything changed.

        `channels` are those that the sensors give, or None if unknown. `running` is the fingerprint of the
        daemon's model, if a daemon runs. It raises `ModelChangedError` if `if_version` is given, and is no
        longer the `version`.
        """
        if channels is not None:
            check_channels(new, channels)
        make_folder(self.folder)
        with self._locked():
            if if_version and if_version != self.version():
                raise ModelChangedError
            stored = list(self.usable())
            if stored and stored[0].path == self.current and stored[0].data == new.data:
                return False
            old = _in_service(stored, channels, running)
            check_modes(old, new, allow_new_modes)
            # In this order, a power cut at any point leaves the old model or the new one current.
            kept = {self.previous: old.data} if old and old.path == self.current else {}
            write_whole(kept | {self.current: new.data})
        return True

    def roll_back(self, channels: Collection[str] | None, allow_new_modes: bool) -> LoadedModel:
        """Swaps the two models, so a second rollback undoes the first."""
        if not self.previous.exists():
            raise LocomodeError(f"{self} has no previous model; one is kept from the second flash on")
        with self._locked():
            new = load_model(self.previous)
            if channels is not None:
                check_channels(new, channels)
            old = next(self.usable())
            check_modes(old, new, allow_new_modes)
            write_whole({self.current: new.data, self.previous: old.data})
        return new

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        with locked(self.home):
            # A power cut during a write leaves these behind.
            for stale_temporary in self.folder.glob(".*.lmw.*.tmp"):
                stale_temporary.unlink()
            yield


def _in_service(
    stored: list[LoadedModel], channels: Collection[str] | None, running: str
) -> LoadedModel | None:
    """The model that runs or would run, which need not be the current one."""
    fitting = [
        each
        for each in stored
        if channels is None or set(each.model.for_channels(channels).channels) <= set(channels)
    ]
    return next(iter([each for each in stored if each.fingerprint == running] or fitting or stored), None)


def check_modes(old: LoadedModel | None, new: LoadedModel, allowed: bool) -> None:
    """Refuses a model whose modes or wire codes differ from the old one's, unless `allowed`."""
    modes = new.model.reported_modes
    if old and (before := old.model.reported_modes) != modes and not allowed:
        raise LocomodeError(
            f"{new.path} has the modes {', '.join(modes)}, and the board's model has "
            f"{', '.join(before)}; once the controller is ready for that, add --allow-new-modes"
        )
