"""One model's `Recognizer`, wired to the sensors that it needs."""

from array import array
from collections.abc import Iterable, Mapping, Sequence

from locomode_device.fault_log import FaultLog
from locomode_device.outputs.link import Step
from locomode_device.recognition.common.stage import Outage
from locomode_device.recognition.health.frozen_imu import channel_selector
from locomode_device.recognition.model_loader import LoadedModel, check_channels
from locomode_device.recognition.recognizer import Recognizer
from locomode_device.sampling.feed import Feed
from locomode_device.sampling.resampler import Resampler
from locomode_device.sensors import Sensor
from locomode_shared.channels import find_imus
from locomode_shared.modes import Status, new_tuple
from locomode_shared.timing import RATE_HZ, TICK_S, TIME_TOLERANCE_S
from locomode_shared.wire.result import NO_RESULT

_OK, _LOST, _FAULT = Status.OK, Status.SENSOR_LOST, Status.SENSOR_FAULT
_WORST_FIRST = (_LOST, _FAULT, Status.STARTING)


class Pipeline:
    """Steps a `Recognizer` once for each 10 ms of samples, as `predict` does with a recording.

    A tick waits for samples that are late, so one `advance` may take no step or several. Afterwards `steps`
    has those, and `result` is what to send. `age_s` is the age of the oldest measurement behind it.
    """

    def __init__(
        self,
        loaded: LoadedModel,
        feeds: Sequence[Feed],
        engine: str,
        wearer: str,
        sensors: Mapping[Feed, Sensor],
    ) -> None:
        """`sensors` has each feed's sensor with this wearer's calibration."""
        self.wearer, self.sensors = wearer, sensors
        self.problem = ""  # the recognizer's, for other threads
        offered = [name for feed in feeds for name in feed.driver.channels]
        check_channels(loaded, offered)
        self.loaded = loaded = loaded._replace(model=loaded.model.for_channels(offered))
        self._channels = channels = loaded.model.channels
        self._feeds = [feed for feed in feeds if not set(channels).isdisjoint(feed.driver.channels)]
        offered = [name for feed in self._feeds for name in feed.driver.channels]
        self._select_channels = channel_selector([offered.index(name) for name in channels])
        self._age_limit_s = max(feed.driver.age_limit_s for feed in self._feeds)
        own_limits_s = {
            place: feed.driver.age_limit_s
            for feed in self._feeds
            for place in find_imus(feed.driver.channels)
        }
        calibrated_places = [place for feed in self._feeds for place in sensors[feed].calibrated_places]
        self.recognizer = Recognizer(loaded.model, self._age_limit_s, own_limits_s, calibrated_places, engine)
        self._chain = self.recognizer.chain
        self._only_feed = self._feeds[0] if len(self._feeds) == 1 else None
        self._resampler = Resampler(len(self._feeds))
        self._awaits_sample = True  # at the start, and after a sensor has failed
        self._last_tick = 0  # that the recognizer has run, or that an outage has covered
        self.faults, self._dropped_samples = FaultLog("samples"), 0
        self.live = not loaded.model.simulated and all(feed.driver.live for feed in self._feeds)
        self.steps: list[Step] = []
        self.result, self.age_s = NO_RESULT[Status.STARTING], 0.0

    def advance(self, deadline: float, now: float, has_stalled: bool) -> None:
        """Call after polling the feeds, once a tick. `has_stalled` means that the loop has missed samples."""
        feed, resampler, self.steps = self._only_feed, self._resampler, []
        if has_stalled:
            self._add_samples()
            self._interrupt(_LOST, self._feeds, deadline)
        elif feed and feed.status is _OK and (values := resampler.pass_through(feed.fresh, deadline)):
            self._step(values, now)
        elif failed := self._add_samples():
            self._give_up(
                failed, min((feed.status for feed in failed), key=_WORST_FIRST.index), deadline, now
            )
        else:
            for sample in resampler.ticks(deadline):
                self._step(sample, now)
        self.age_s = now - resampler.oldest_sample_s
        if self.age_s >= self._age_limit_s - TIME_TOLERANCE_S and self.result.status is _OK:
            self._give_up(self._feeds, _LOST, deadline, now)
        elif resampler.is_running and (late_ticks := round(deadline * RATE_HZ) + 1 - resampler.next_tick):
            self.result = self._chain.result(late_ticks)

    def _add_samples(self) -> list[Feed]:
        """Returns the feeds whose status is not OK."""
        for sensor, feed in enumerate(self._feeds):
            self._resampler.add(sensor, feed.fresh)
        return [feed for feed in self._feeds if feed.status is not _OK]

    def _step(self, values: Sequence[float] | None, now: float) -> None:
        tick, mean = self._resampler.next_tick - 1, None
        if values is not None:
            values, self._awaits_sample = self._as_recorded(values), False
            if self._resampler.mean:
                mean = self._as_recorded(self._resampler.mean)
        elif self._awaits_sample:
            self.steps.append(Step(tick, self._channels, None, self.result, is_outage=True))
            return
        self._last_tick, chain = tick, self._chain
        chain.tick(values, mean)
        before, self.result = self.result.status, chain.result()
        self.steps.append(new_tuple(Step, (tick, self._channels, values, self.result, False, mean)))
        if chain.dropped_samples != self._dropped_samples:
            self._dropped_samples = chain.dropped_samples
            self.faults.report("dropped_samples", f"one was dropped, because {chain.last_dropped}", now)
        if (status := self.result.status) is not before or (status is _FAULT and tick % RATE_HZ == 0):
            self.problem = chain.problem
            if status is _FAULT and status is not before:
                self.faults.report("bad_samples", self.problem, now)
            elif status is _OK:
                self.faults.recovered()

    def _as_recorded(self, values: Sequence[float]) -> list[float]:
        """The model's channels in single precision, as in a run file, which `predict` must repeat."""
        return array("f", self._select_channels(values)).tolist()

    def _give_up(self, failed: Iterable[Feed], status: Status, deadline: float, now: float) -> None:
        """Runs the earlier ticks that still wait for a sample, and then reports `status`."""
        if not self._awaits_sample:
            for sample in self._resampler.ticks(deadline - TICK_S, waits=False):
                self._step(sample, now)
        self._interrupt(status, failed, deadline)

    def _interrupt(self, status: Status, failed: Iterable[Feed], deadline: float) -> None:
        """The outage covers all ticks that have not run. The model must then fill its window again."""
        self.result, self._awaits_sample, tick = NO_RESULT[status], True, round(deadline * RATE_HZ)
        skipped_ticks = max(tick - self._last_tick - 1, 0)
        self._chain.interrupt(Outage(status), forgets_health=True, skipped_ticks=skipped_ticks)
        self._last_tick, self.problem = tick, ""
        channels = [name for feed in failed for name in feed.driver.channels]
        if self._resampler.is_running:
            tick = min(tick, self._resampler.next_tick)
        self.steps.append(Step(tick, channels, None, self.result, is_outage=True))
        self._resampler.skip_to(deadline)
