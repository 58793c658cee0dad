"""Notices a newly flashed model and prepares it, away from the loop."""

import logging
from collections import deque
from collections.abc import Sequence

from locomode_device.feed import Feed
from locomode_device.loading import LoadedModel, load_model
from locomode_device.pipeline import Pipeline
from locomode_device.slots import Slots
from locomode_shared.errors import LocomodeError

log = logging.getLogger(__name__)


class ModelWatcher:
    def __init__(self, slots: Slots, feeds: Sequence[Feed]) -> None:
        self._slots, self._feeds = slots, feeds
        self._seen = self._signature()
        self.ready: deque[Pipeline] = deque(maxlen=1)
        if not any(map(self._prepare, slots.usable())):
            log.warning("no usable model, so frames say NO_MODEL; run `locomode flash MODEL %s`", slots.home)

    def check(self) -> None:
        if (signature := self._signature()) != self._seen:
            self._seen = signature
            try:
                self._prepare(load_model(self._slots.current))
            except LocomodeError as error:
                log.warning("%s", error)

    def _prepare(self, loaded: LoadedModel) -> bool:
        try:
            self.ready.append(Pipeline(loaded, self._feeds))
        except LocomodeError as error:
            log.warning("%s", error)
            return False
        return True

    def _signature(self) -> tuple[int, int, int] | None:
        try:
            stat = self._slots.current.stat()
        except OSError:
            return None
        return stat.st_ino, stat.st_mtime_ns, stat.st_size
