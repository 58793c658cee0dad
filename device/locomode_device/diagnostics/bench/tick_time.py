"""Times a model's step and the daemon's whole tick on this processor. It opens no sensor and no link."""

import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from locomode_device.daemon.loop import Daemon
from locomode_device.daemon.model_watcher import ModelWatcher
from locomode_device.diagnostics.bench.fake_devices import NullLink, fake_sensors
from locomode_device.home.model_slots import Slots
from locomode_device.outputs.link import Report
from locomode_device.outputs.sender import Sender
from locomode_device.recognition.model_loader import LoadedModel
from locomode_device.recognition.recognizer import Recognizer
from locomode_device.recognition.step_time import (
    Pause,
    Timer,
    call_times_s,
    for_synthetic_motion,
    synthetic_motion,
)
from locomode_device.sampling.feed import open_feeds
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import NUMPY
from locomode_shared.models.model_file import encode_model
from locomode_shared.modes import Status
from locomode_shared.timing import RATE_HZ

# The chips are set up within this, and then the window fills.
_START_UP_TICKS = RATE_HZ


def time_steps(
    loaded: LoadedModel, count: int, pause: Pause, timer: Timer = time.perf_counter, engine: str = NUMPY
) -> NDArray[np.float64]:
    """The seconds that each of `count` steps takes on a full window. `pause` is called before each."""
    model = for_synthetic_motion(loaded.model)
    step = Recognizer(model, engine=engine).step
    samples = synthetic_motion(model.channels, model.window + count).tolist()
    for sample in samples[: model.window]:
        step(sample)
    return call_times_s(step, samples[model.window :], pause, timer)


def time_ticks(
    loaded: LoadedModel, count: int, pause: Pause, timer: Timer = time.perf_counter, engine: str = NUMPY
) -> NDArray[np.float64]:
    """The seconds that each of `count` daemon ticks takes, from the chips' bytes to the written frame."""
    clock = _Stopwatch(_START_UP_TICKS + loaded.model.window, pause, timer)
    sender = Sender("bench", NullLink(), clock)

    def stop_when_done(report: Report) -> None:
        if len(clock.times) >= count:
            daemon.stop()

    with tempfile.TemporaryDirectory() as home, open_feeds(fake_sensors(loaded.model), None) as feeds:
        (slots := Slots(Path(home))).current.write_bytes(encode_model(for_synthetic_motion(loaded.model)))
        daemon = Daemon(feeds, ModelWatcher(slots, feeds, engine), [sender.send, stop_when_done], clock)
        try:
            daemon.run()
        finally:
            sender.close()
    active = daemon.models.active
    # A tick that skips the model would make the board look faster than it is.
    if not active or active.faults.counts or active.result.status is Status.SENSOR_LOST:
        cause = active.faults.last_message if active else daemon.watcher.problem
        raise LocomodeError(f"{loaded.path} does not run on made-up motion: {cause}; train it again")
    return np.array(clock.times[:count])


class _Stopwatch:
    """A simulated clock that records the real time between one `sleep` and the next.

    Its own time advances only in `sleep`. So the daemon is never late, and a slow board skips no work.
    """

    def __init__(self, untimed_ticks: int, pause: Pause, timer: Timer) -> None:
        self._untimed_ticks, self._rest, self._timer = untimed_ticks, pause, timer
        self._now = 0.0
        self._woke_at: float | None = None
        self.times: list[float] = []

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if self._woke_at is not None:
            self.times.append(self._timer() - self._woke_at)
        self._now += seconds
        self._untimed_ticks -= 1
        if self._untimed_ticks <= 0:
            self._rest()
            self._woke_at = self._timer()
