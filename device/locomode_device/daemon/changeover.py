"""Replaces the running model with a new one at a safe moment, without missing a frame."""

import logging

from locomode_device.daemon.pipeline import Pipeline
from locomode_device.sensors import Sensor
from locomode_shared.modes import STILL_MODES, Status

log = logging.getLogger(__name__)

STILL_FOR_S = 1.0


class Changeover:
    """Runs the `active` model, and beside it a `candidate` that is to replace it.

    The candidate takes over once its status is OK and the wearer has been still for `STILL_FOR_S`. It takes
    over at once if there is no active model, or if the active model's status is not OK.

    A candidate with another calibration cannot run beside the active model. It fills its window afterwards.
    """

    def __init__(self) -> None:
        self.active: Pipeline | None = None
        self.candidate: Pipeline | None = None
        self._moved_at, self._must_remount = 0.0, False

    @property
    def may_block_loop(self) -> bool:
        """Whether the loop may be blocked for a moment, as it is while onnxruntime loads.

        It may not while the model reports movement. A model that has neither STAND nor SIT is an exception,
        because it would never report a stop.
        """
        active = self.active
        if active is None or active.result.status is not Status.OK:
            return True
        return active.result.mode in STILL_MODES or active.loaded.model.modes.keys().isdisjoint(STILL_MODES)

    def offer(self, pipeline: Pipeline, now: float) -> None:
        """Makes `pipeline` the candidate. If the same is already active, drops any candidate instead."""
        active = self.active
        self._must_remount = any(
            not _same_mounting(feed.sensor, new) for feed, new in pipeline.sensors.items()
        )
        is_same = active and (active.loaded.data, active.wearer) == (pipeline.loaded.data, pipeline.wearer)
        self.candidate, self._moved_at = None if is_same and not self._must_remount else pipeline, now
        if active and self.candidate:
            if not self._must_remount:  # what is known about the sensors' set-up holds for the new model too
                self.candidate.recognizer.chain.take_over(active.recognizer.chain)
            log.info("model %s takes over when the wearer is still", pipeline.loaded.fingerprint)

    def remount_if_safe(self, now: float) -> None:
        """Call before the feeds are polled. The new model then never gets a sample in the old rotation."""
        if self.candidate and self._must_remount and self._is_safe(now, candidate_is_ready=True):
            for feed, sensor in self.candidate.sensors.items():
                feed.remount(sensor)
            self._take_over(self.candidate)

    def advance(self, deadline: float, now: float, has_stalled: bool) -> None:
        if self.active:
            self.active.advance(deadline, now, has_stalled)
        if self.candidate and not self._must_remount:
            self.candidate.advance(deadline, now, has_stalled)
            if self._is_safe(now, self.candidate.result.status is Status.OK):
                self._take_over(self.candidate)

    def _take_over(self, candidate: Pipeline) -> None:
        self.active, self.candidate = candidate, None
        log.info("running model %s from %s", candidate.loaded.fingerprint, candidate.loaded.path)

    def _is_safe(self, now: float, candidate_is_ready: bool) -> bool:
        if self.active is None or self.active.result.status is not Status.OK:
            return True
        if not self.active.recognizer.chain.is_surely_still():
            self._moved_at = now
        return candidate_is_ready and now - self._moved_at >= STILL_FOR_S


def _same_mounting(old: Sensor, new: Sensor) -> bool:
    one, other = (
        {place: each.tolist() for place, each in sensor.mounting.rotations.items()} if sensor.mounting else {}
        for sensor in (old, new)
    )
    return (one, old.calibrated_places) == (other, new.calibrated_places)
