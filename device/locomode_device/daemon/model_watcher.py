"""Detects a newly flashed model and loads it, outside the thread of the 100 Hz loop."""

import logging
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from locomode_device.daemon.pipeline import Pipeline
from locomode_device.home.model_slots import Slots
from locomode_device.mounting.stored_rotations import calibrated
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.networks.published.deep import has_loaded_runtime, needs_runtime
from locomode_device.sampling.feed import Feed
from locomode_device.sensors import Sensor
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import NUMPY
from locomode_shared.models.model_file import decode_model, read_model_bytes

log = logging.getLogger(__name__)


class ModelWatcher:
    """Watches the wearer's current model file. A model that loads and fits the sensors appears in `ready`."""

    def __init__(self, slots: Slots, feeds: Sequence[Feed], engine: str = NUMPY) -> None:
        self.home, self._slots, self._feeds, self.engine = slots.home, slots, feeds, engine
        self._sensors = {slots.wearer: {feed: feed.sensor for feed in feeds}}
        self.ready: deque[Pipeline] = deque(maxlen=1)
        self.problem = ""  # why the current slot's model was not taken
        self.pending_feeds: list[Feed] = []  # sensors that may yet name the channels that a model lacks
        self._handled_signature: object = None
        self._deferred_signature: object = None
        self._has_prepared = False
        self.check()

    def check(self, may_stall: bool = True) -> None:
        """Loads the model again if its file or the sensors' channels have changed.

        Unless `may_stall` is set, a load that would block the loop is left for a later call.
        """
        try:
            self._slots = Slots(self.home)
        except LocomodeError as error:
            self._handled_signature, self.problem = None, str(error)
            return
        # A sensor may name its channels only once it is connected.
        signature = self._slots.wearer, self._file_signature(), [feed.driver.channels for feed in self._feeds]
        if signature == self._handled_signature or (signature == self._deferred_signature and not may_stall):
            return
        if not may_stall and _would_stall(self._slots.current):
            self._deferred_signature, self.problem = signature, ""
            return
        self._handled_signature, self.problem = signature, self._prepare(self._slots.current)
        if not (self._has_prepared or self.pending_feeds) and self._slots.previous.exists():
            self._prepare(self._slots.previous)
        if not (self._has_prepared or self.pending_feeds):
            log.warning("no usable model, so frames say NO_MODEL; put one here with `locomode flash`")

    def _prepare(self, path: Path) -> str:
        """Returns why the model cannot be used, or an empty string if it can."""
        loaded, unnamed = None, [feed for feed in self._feeds if not feed.driver.channels]
        try:
            loaded, sensors = load_model(path), self._calibrated_sensors()
            self.ready.append(Pipeline(loaded, self._feeds, self.engine, self._slots.wearer, sensors))
        except LocomodeError as error:
            self.pending_feeds = unnamed if loaded else []
            if self.pending_feeds:
                return f"it waits for {self.pending_feeds[0].sensor.place} to name its channels"
            log.warning("%s", error)
            return str(error)
        self._has_prepared = True
        return ""

    def _calibrated_sensors(self) -> dict[Feed, Sensor]:
        """Only a change of wearer changes the calibration while the daemon runs."""
        if (wearer := self._slots.wearer) not in self._sensors:
            self._sensors = {
                wearer: {feed: calibrated(feed.sensor, self.home, wearer) for feed in self._feeds}
            }
        return self._sensors[wearer]

    def _file_signature(self) -> tuple[int, int, int] | None:
        try:
            stat = self._slots.current.stat()
        except OSError:
            return None
        return stat.st_ino, stat.st_mtime_ns, stat.st_size


def _would_stall(path: Path) -> bool:
    """Whether this model would import onnxruntime. That import blocks all threads, including the loop."""
    try:
        return not has_loaded_runtime() and needs_runtime(decode_model(read_model_bytes(path), path))
    except LocomodeError:
        return False
