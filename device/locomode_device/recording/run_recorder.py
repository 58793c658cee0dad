"""Stores what the daemon's recognizer was given and what it said, so that `predict` can repeat the run."""

import itertools
import logging
import time
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import datetime

from locomode_device.outputs.link import Report, Step
from locomode_device.recognition.strides.stage import STRIDE_PLACES, STRIDES
from locomode_device.recording.recorder import MAX_WAITING_ROWS, RowWriter
from locomode_device.recording.rows import BLANK, Row, Rows
from locomode_device.recording.stores import CappedFolder
from locomode_device.sampling.feed import Feed
from locomode_shared.channels import META_PREFIX, imu_channels
from locomode_shared.modes import Status
from locomode_shared.recordings.events import CLOCK, EVENT_COLUMN, MARK, WEARER, format_events, parse_events
from locomode_shared.recordings.recording import MEAN_PREFIX, SLOPE_COLUMN, SPEED_COLUMN
from locomode_shared.timing import RATE_HZ
from locomode_shared.wire.result import NO_RESULT, cells, chosen_columns

log = logging.getLogger(__name__)


def stored_name(column: str) -> str:
    """A result's column in a run file. An estimate must not take the name of the truth that scores it."""
    name = META_PREFIX + column
    return f"{META_PREFIX}estimated_{column}" if name in (SPEED_COLUMN, SLOPE_COLUMN) else name


class RunRecorder(RowWriter):
    """A sink for the daemon's reports. `stages` are those whose optional columns it stores too.

    A row has the values that the recognizer took, whatever the other sensors' timing. In an outage, the
    cells of the failed sensors are blank. Ticks with nothing new get no row, so a board that has lost its
    sensors does not fill the folder, and push out the minutes in which that happened.
    """

    def __init__(
        self,
        feeds: Sequence[Feed],
        store: CappedFolder,
        stages: Collection[str] = (),
        wall_clock: Callable[[], float] = time.time,
    ) -> None:
        super().__init__(store)
        self.folder, self._files, self._wall_clock = store.path, store, wall_clock
        self._results = chosen_columns(stages)
        self._result_names = [stored_name(column.name) for column in self._results]
        self._rows = Rows(feeds, self._result_names)
        places = STRIDE_PLACES if STRIDES in stages else ()
        # The mean of these over a tick is stored too, since strides use all samples of a fast sensor.
        self._averaged = [name for place in places for name in imu_channels(place)]
        # The rows wait for all sensors, so they may be behind the steps, which wait only for the model's.
        self._steps: deque[Step] = deque(maxlen=MAX_WAITING_ROWS)
        self._events: deque[tuple[int, Mapping[str, str]]] = deque(maxlen=MAX_WAITING_ROWS)
        self._step = Step(0, (), None, NO_RESULT[Status.STARTING])
        self._stored_outage: Status | None = None
        self._end_of_outage: list[Row] = []
        self._wall_time_of_start = 0.0
        self._state: dict[str, str] = {}  # the last of each kind of event that has been written

    def __call__(self, report: Report) -> None:
        if self.problem:
            return
        if report.result.status is Status.STOPPED:
            self._waiting.extend(self._end_of_outage)
            return
        self._steps.extend(report.steps)
        if report.events:
            self._events.append((round(report.deadline * RATE_HZ), report.events))
        # The wall clock may be set at any time, so it is read anew.
        self._wall_time_of_start = self._wall_clock() - report.time_s
        first_tick = round((report.deadline - report.time_s) * RATE_HZ)
        for tick, values, is_new in self._rows.take(report.deadline):
            if not self.columns:
                self._name_columns()
            self._take_row(tick, (tick - first_tick) / RATE_HZ, values, is_new)

    def _name_columns(self) -> None:
        """Some sensors name their channels late, so this waits for the first row."""
        self._averaged = [name for name in self._averaged if name in self._rows.columns]
        means = [MEAN_PREFIX + name for name in self._averaged]
        self.columns = [*self._rows.columns, *self._result_names, *means, EVENT_COLUMN]

    def _take_row(self, tick: int, time_s: float, values: list[float], is_new: bool) -> None:
        while self._steps and self._steps[0].tick <= tick:
            self._step = self._steps.popleft()
        step, outage, means = self._step, None, {}
        if step.is_outage:
            outage = step.result.status
            self._replace(values, step.channels, [BLANK] * len(step.channels))
        elif step.sample is not None and step.tick == tick:
            is_new = True
            self._replace(values, step.channels, step.sample)
            means = dict(zip(step.channels, step.mean or (), strict=False))
        texts = cells(step.result, self._results) + [str(means.get(name, "")) for name in self._averaged]
        has_sample, has_event = self._rows.has_sample(values), self._events and self._events[0][0] <= tick
        # Between two samples, an event waits for the next row. A row of its own would repeat a sample.
        is_stored = (is_new if has_sample else has_event) or outage not in (None, self._stored_outage)
        if is_stored:
            self._waiting.append((time_s, values, [*texts, self._due_events(tick) if has_event else ""]))
            self._stored_outage = outage
        self._end_of_outage = [(time_s, values, [*texts, ""])] if outage and not is_stored else []

    def _due_events(self, tick: int) -> str:
        """As many as one cell can hold. It has each kind only once."""
        due: dict[str, str] = {}
        while (
            self._events and self._events[0][0] <= tick and not (MARK in due and MARK in self._events[0][1])
        ):
            due |= self._events.popleft()[1]
        return format_events(due)

    def _store_rows(self, rows: list[Row]) -> None:
        """A new wearer gets a new file."""
        changes = [
            index for index, (_, _, texts) in enumerate(rows) if index and WEARER in parse_events(texts[-1])
        ]
        for first, stop in itertools.pairwise([0, *changes, len(rows)]):
            wearer = parse_events(rows[first][2][-1]).get(WEARER)
            if wearer and wearer != self._state.get(WEARER, wearer):
                self._files.close()
            self._files.write(self.columns, rows[first:stop], self._introduced)
            for _, _, texts in rows[first:stop]:
                self._state |= {
                    name: value for name, value in parse_events(texts[-1]).items() if name != MARK
                }

    def _introduced(self, row: Row) -> Row:
        """A file's first row says all that holds there, so that the file can be read alone."""
        time_s, values, (*texts, events) = row
        made_at = datetime.fromtimestamp(self._wall_time_of_start + time_s).astimezone()
        known = {CLOCK: made_at.isoformat(timespec="milliseconds")} | self._state | parse_events(events)
        return time_s, values, [*texts, format_events(known)]

    def _replace(self, values: list[float], channels: Sequence[str], by: Sequence[float]) -> None:
        for name, value in zip(channels, by, strict=True):
            if name in self._rows.columns:
                values[self._rows.columns.index(name)] = value

    def _end(self, problem: str) -> None:
        super()._end(problem)
        log.warning("%s, and frames go on", problem)
