"""Stores what the daemon's recognizer was given and what it said, so that `predict` can repeat the run."""

import logging
from collections import deque
from collections.abc import Collection, Sequence
from functools import cached_property

from locomode_device.outputs.link import Report, Step
from locomode_device.recognition.strides.stage import STRIDE_PLACES, STRIDES
from locomode_device.recording.recorder import MAX_WAITING_ROWS, Recorder
from locomode_device.recording.rows import BLANK, Row
from locomode_device.recording.stores import CappedFolder
from locomode_device.sampling.feed import Feed
from locomode_shared.channels import META_PREFIX, imu_channels
from locomode_shared.modes import Status
from locomode_shared.recordings.recording import MEAN_PREFIX, SLOPE_COLUMN, SPEED_COLUMN
from locomode_shared.timing import RATE_HZ
from locomode_shared.wire.result import NO_RESULT, cells, chosen_columns

log = logging.getLogger(__name__)


def stored_name(column: str) -> str:
    """A result's column in a run file. An estimate must not take the name of the truth that scores it."""
    name = META_PREFIX + column
    return f"{META_PREFIX}estimated_{column}" if name in (SPEED_COLUMN, SLOPE_COLUMN) else name


class RunRecorder(Recorder):
    """A sink for the daemon's reports. `stages` are those whose optional columns it stores too.

    A row has the values that the recognizer took, whatever the other sensors' timing. In an outage, the
    cells of the failed sensors are blank. Ticks with nothing new get no row, so a board that has lost its
    sensors does not fill the folder, and push out the minutes in which that happened.
    """

    def __init__(self, feeds: Sequence[Feed], store: CappedFolder, stages: Collection[str] = ()) -> None:
        self._columns = chosen_columns(stages)
        super().__init__(feeds, store, [stored_name(column.name) for column in self._columns])
        places = STRIDE_PLACES if STRIDES in stages else ()
        self._stride_channels = [name for place in places for name in imu_channels(place)]
        # The rows wait for all sensors, so they may be behind the steps, which wait only for the model's.
        self._steps: deque[Step] = deque(maxlen=MAX_WAITING_ROWS)
        self._step = Step(0, (), None, NO_RESULT[Status.STARTING])
        self._stored_outage: Status | None = None
        self._end_of_outage: list[Row] = []

    @cached_property
    def _averaged(self) -> list[str]:
        """The channels whose mean over a tick is stored too, since strides use all samples of a fast sensor.

        Some sensors name their channels late, so this waits for the first row.
        """
        names = [name for name in self._stride_channels if name in self._rows.columns]
        self._text_columns = [*self._text_columns, *(MEAN_PREFIX + name for name in names)]
        return names

    def __call__(self, report: Report) -> None:
        if self.problem:
            return
        if report.result.status is Status.STOPPED:
            self._waiting.extend(self._end_of_outage)
            return
        self._steps.extend(report.steps)
        first_tick = round((report.deadline - report.time_s) * RATE_HZ)
        for tick, values, is_new in self._rows.take(report.deadline):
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
            texts = cells(step.result, self._columns) + [str(means.get(name, "")) for name in self._averaged]
            row = (tick - first_tick) / RATE_HZ, values, texts
            is_stored = (is_new and self._rows.has_sample(values)) or outage not in (
                None,
                self._stored_outage,
            )
            if is_stored:
                self._waiting.append(row)
                self._stored_outage = outage
            self._end_of_outage = [row] if outage and not is_stored else []

    def _replace(self, values: list[float], channels: Sequence[str], by: Sequence[float]) -> None:
        for name, value in zip(channels, by, strict=True):
            if name in self._rows.columns:
                values[self._rows.columns.index(name)] = value

    def _end(self, problem: str) -> None:
        super()._end(problem)
        log.warning("%s, and frames go on", problem)
