"""A recording session: the sensors at 100 Hz, under a label that the keyboard sets."""

import contextlib
import logging
import shutil
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from locomode_device.clock import Clock
from locomode_device.fault_log import FaultLog
from locomode_device.home.control_socket import command_daemon
from locomode_device.recognition.common.stage import Sensors
from locomode_device.recognition.health.sample_health import SampleHealth
from locomode_device.recording.keyboard import QUIT, legend, pressed_keys, single_keys
from locomode_device.recording.recorder import RowWriter
from locomode_device.recording.rows import BLANK, Rows
from locomode_device.recording.stores import SingleFile
from locomode_device.sampling.feed import Feed, polling
from locomode_shared.modes import Status
from locomode_shared.recordings.csv_columns import MODE

log = logging.getLogger(__name__)

_REDRAW_S = 0.1
_CLEAR_LINE = "\r\x1b[K"


class Session(ABC):
    """One run of `locomode-board record`."""

    def __init__(self, store: SingleFile, label: str) -> None:
        self.recorder, self.label = RowWriter(store), label
        self._stopping, self._elapsed_s = False, 0.0

    def stop(self) -> None:
        self._stopping = True

    @abstractmethod
    def record(self, clock: Clock, seconds: float) -> None:
        """Puts rows into the recorder, until `stop` is called or the time is over."""

    @abstractmethod
    def problems(self) -> list[str]:
        """What is wrong with the sensors just now."""

    def _put(self, columns: Sequence[str], rows: Iterable[tuple[int, Sequence[float]]]) -> None:
        self.recorder.columns = [*columns, MODE]
        for tick, values in rows:
            self.recorder.put(tick, values, [self.label])

    def record_with_keyboard(self, clock: Clock, seconds: float, keys: Mapping[str, str]) -> None:
        # The terminal gets this thread and the sensors another, so a stalled SSH link costs no sample.
        if sys.stdin.isatty():
            print(legend(keys), file=sys.stderr)
        with single_keys(), self.recorder.writing_in_background(), ThreadPoolExecutor(1) as pool:
            recording = pool.submit(self.record, clock, seconds)
            try:
                while not recording.done():
                    for key in pressed_keys(_REDRAW_S):
                        self.label = keys.get(key, self.label)
                        self._stopping |= key == QUIT
                    _show(self._status_line())
            finally:
                self.stop()
                _show("")
            recording.result()

    def _status_line(self) -> str:
        problems = self.problems()
        minutes, seconds = divmod(int(self._elapsed_s), 60)
        return f"{minutes}:{seconds:02}  {self.label or 'no label':10}  {', '.join(problems) or 'sensors OK'}"


class DaemonSession(Session):
    """Takes the samples from a running daemon, which goes on sending frames."""

    def __init__(self, home: Path, store: SingleFile, label: str) -> None:
        super().__init__(store, label)
        self._home, self._problems = home, list[str]()

    def record(self, clock: Clock, seconds: float) -> None:
        started = clock.now()
        for answer in command_daemon(self._home, {"command": "stream"}):
            rows = (
                (tick, [BLANK if each is None else each for each in values])
                for tick, values in answer["rows"]
            )
            self._put(answer["columns"], rows)
            self._problems = _not_ok(answer["statuses"]) or [answer["problem"]] * bool(answer["problem"])
            self._elapsed_s = clock.now() - started
            if self._elapsed_s >= seconds or self._stopping or self.recorder.problem:
                return
        log.warning("the daemon has ended the recording; what came until then is kept")

    def problems(self) -> list[str]:
        return self._problems


class SensorSession(Session):
    """Reads the sensors itself."""

    def __init__(self, feeds: Sequence[Feed], store: SingleFile, label: str) -> None:
        super().__init__(store, label)
        self._feeds, self._rows = feeds, Rows(feeds, [MODE])
        self._health: dict[Feed, SampleHealth] = {}
        self._faults = FaultLog("samples")

    def record(self, clock: Clock, seconds: float) -> None:
        started = clock.now()
        for deadline in polling(self._feeds, clock):
            self._elapsed_s = deadline - started
            for feed in self._feeds:
                self._check_samples(feed, deadline)
            ended = self._elapsed_s >= seconds or any(feed.reader.finished for feed in self._feeds)
            if ended or self._stopping or self.recorder.problem:
                return
            rows = self._rows.take_new(deadline)
            self._put(self._rows.columns, rows)

    def problems(self) -> list[str]:
        return _not_ok({feed.sensor.place: self.status_of(feed) for feed in self._feeds})

    def _check_samples(self, feed: Feed, now: float) -> None:
        """Bad samples are recorded as they are, but the user must know before the wearer has left."""
        for sample in feed.fresh:
            if feed not in self._health:
                self._health[feed] = SampleHealth(feed.driver.channels, Sensors(feed.driver.age_limit_s))
            was_healthy = not self._is_faulty(feed)
            if (outage := self._health[feed].check(sample.values)) and was_healthy:
                self._faults.report(feed.sensor.place, outage.problem, now)

    def _is_faulty(self, feed: Feed) -> bool:
        outage = self._health[feed].outage if feed in self._health else None
        return outage is not None and outage.status is Status.SENSOR_FAULT

    def status_of(self, feed: Feed) -> Status:
        return Status.SENSOR_FAULT if self._is_faulty(feed) and feed.status is Status.OK else feed.status


def _not_ok(statuses: Mapping[str, str]) -> list[str]:
    return [f"{place} {status}" for place, status in statuses.items() if status != Status.OK]


def _show(line: str) -> None:
    """Leaves the cursor at the start, so that a log line replaces it."""
    if sys.stderr.isatty():
        with contextlib.suppress(OSError):
            width = shutil.get_terminal_size().columns - 1
            print(f"{_CLEAR_LINE}{line[:width]}\r", end="", file=sys.stderr, flush=True)
