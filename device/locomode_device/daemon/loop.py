"""The 100 Hz loop: read, decide, send."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence

from locomode_device.clock import Clock, deadlines
from locomode_device.daemon.changeover import Changeover
from locomode_device.daemon.controls import Controls
from locomode_device.daemon.model_watcher import ModelWatcher
from locomode_device.daemon.pipeline import Pipeline
from locomode_device.fault_log import FaultLog
from locomode_device.home.study import read_study
from locomode_device.outputs.framer import Framer
from locomode_device.outputs.link import Report, Step
from locomode_device.sampling.feed import Feed
from locomode_shared.modes import Status, new_tuple
from locomode_shared.recordings.events import ALLOWED, FORCED, MARK, MODEL, WEARER
from locomode_shared.timing import RATE_HZ, TICK_S, TIME_TOLERANCE_S
from locomode_shared.wire.result import NO_RESULT, Result

_USUAL_PAUSE_S = TICK_S + TIME_TOLERANCE_S
_NO_MODES: Mapping[str, int] = {}
_NO_EVENTS: Mapping[str, str] = {}


class Daemon:
    """Every 10 ms it polls the sensors, steps the model, and passes one `Report` to each sink.

    A sink is a callback that must not block: an output, the recorder or the watchdog.
    """

    def __init__(
        self,
        feeds: Sequence[Feed],
        watcher: ModelWatcher,
        sinks: Sequence[Callable[[Report], None]],
        clock: Clock,
    ) -> None:
        self.feeds, self.watcher, self._sinks, self.clock = feeds, watcher, list(sinks), clock
        self.controls = Controls(read_study(watcher.home).allowed)
        self._state: tuple[object, ...] = ()  # that the last events have described
        self._described: dict[str, str] = {}
        self.models, self.faults, self._framer = Changeover(), FaultLog("loop"), Framer()
        self._longest_pause_s = min(feed.driver.age_limit_s for feed in feeds)
        self._stopping, self._changing_sinks = False, threading.Lock()
        self.last_report: Report | None = None
        self.worst_tick_s = 0.0  # from a deadline until its frame was handed on

    def stop(self) -> None:
        """Makes the next frame the last. Safe in a signal handler."""
        self._stopping = True

    @contextlib.contextmanager
    def added_sink(self, sink: Callable[[Report], None]) -> Iterator[None]:
        """For another thread. The loop may still call the sink once after the block."""
        with self._changing_sinks:
            self._sinks = [*self._sinks, sink]
        try:
            yield
        finally:
            with self._changing_sinks:
                self._sinks = [each for each in self._sinks if each is not sink]

    def run(self) -> None:
        """Runs until `stop` is called or a replay ends. The last frame always says STOPPED."""
        ticks = deadlines(self.clock)
        self._started = previous = deadline = next(ticks)
        try:
            while not self._stopping and self._tick(deadline, deadline - previous):
                previous, deadline = deadline, next(ticks)
        finally:
            self._send(NO_RESULT[Status.STOPPED], (), deadline, self.clock.now())

    def _tick(self, deadline: float, pause_s: float) -> bool:
        """`pause_s` is the time since the previous deadline. Returns False once a replay has ended."""
        now, finished = self.clock.now(), False
        has_stalled = pause_s > _USUAL_PAUSE_S and self._note_stall(pause_s, deadline)
        if self.models.candidate:
            self.models.remount_if_safe(now)
        for feed in self.feeds:
            feed.poll(deadline, now)
            finished |= feed.reader.finished
        if finished:
            return False
        if self.watcher.ready:
            self.models.offer(self.watcher.ready.pop(), now)
        self.models.advance(deadline, now, has_stalled)
        if active := self.models.active:
            self._send(active.result, active.steps, deadline, now)
        else:
            step = self._step_without_model(deadline)
            self._send(step.result, [step], deadline, now)
        if (took_s := self.clock.now() - deadline) > self.worst_tick_s:
            self.worst_tick_s = took_s
        return True

    def _note_stall(self, pause_s: float, deadline: float) -> bool:
        """Logs skipped ticks. Returns whether the stall was long enough to count as a sensor loss."""
        self.faults.report(
            "stalls", f"held up for {1000 * pause_s:.0f} ms; give it real-time priority", deadline
        )
        return pause_s > self._longest_pause_s + TIME_TOLERANCE_S

    def _step_without_model(self, deadline: float) -> Step:
        tick = round(deadline * RATE_HZ)
        if not (pending := self.watcher.pending_feeds):
            return Step(tick, (), None, NO_RESULT[Status.NO_MODEL])
        status = Status.STARTING if pending[0].status is Status.OK else pending[0].status
        channels = [name for feed in self.feeds for name in feed.driver.channels]
        return Step(tick, channels, None, NO_RESULT[status], is_outage=True)

    def _send(self, result: Result, steps: Sequence[Step], deadline: float, now: float) -> None:
        controls, active = self.controls, self.models.active
        modes = active.loaded.model.reported_modes if active else _NO_MODES
        if controls.flags or controls.allowed or controls.forcing[0]:
            controls.update(now, modes)
            result = controls.apply(result)
            steps = [step._replace(result=controls.apply(step.result)) for step in steps]
        if active:
            frame = self._framer.frame(result, modes, active.age_s, active.live)
        else:
            age_s = now - min(feed.newest_s for feed in self.feeds)
            frame = self._framer.frame(result, modes, age_s, all(feed.driver.live for feed in self.feeds))
        state = active, controls.now_allowed, controls.now_forced
        events = self._events(state) if state != self._state or controls.marks else _NO_EVENTS
        self.last_report = report = new_tuple(
            Report, (deadline - self._started, deadline, now, result, frame, steps, controls.flags, events)
        )
        for sink in self._sinks:
            sink(report)

    def _events(self, state: tuple[Pipeline | None, tuple[str, ...], str]) -> dict[str, str]:
        self._state = active, allowed, forced = state
        described = {
            MODEL: active.loaded.fingerprint if active else "none",
            WEARER: (active and active.wearer) or "none",
            ALLOWED: " ".join(allowed) or "all",
            FORCED: forced or "none",
        }
        events = {name: value for name, value in described.items() if value != self._described.get(name)}
        self._described = described
        return events | ({MARK: self.controls.marks.popleft()} if self.controls.marks else {})
