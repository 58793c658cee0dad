"""Replaces the running model with a new one at a safe moment, without missing a frame."""

import logging

from locomode_device.daemon.pipeline import Pipeline
from locomode_shared.modes import STILL_MODES, Status

log = logging.getLogger(__name__)

STILL_FOR_S = 1.0


class Changeover:
    """Runs the `active` model, and beside it a `candidate` that is to replace it.

    The candidate takes over once its status is OK and the wearer has been still for `STILL_FOR_S`. It takes
    over at once if there is no active model, or if the active model's status is not OK.
    """

    def __init__(self) -> None:
        self.active: Pipeline | None = None
        self.candidate: Pipeline | None = None
        self._moved_at = 0.0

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
        """Makes `pipeline` the candidate. If that model is already active, drops any candidate instead."""
        running = self.active is not None and self.active.loaded.data == pipeline.loaded.data
        self.candidate, self._moved_at = None if running else pipeline, now
        if self.active and self.candidate:
            # What is known about the sensors' set-up holds for the new model too.
            self.candidate.recognizer.chain.take_over(self.active.recognizer.chain)
            log.info("model %s takes over when the wearer is still", pipeline.loaded.fingerprint)

    def advance(self, deadline: float, now: float, has_stalled: bool) -> None:
        if self.active:
            self.active.advance(deadline, now, has_stalled)
        if self.candidate:
            self.candidate.advance(deadline, now, has_stalled)
            if self.active is None or self._is_safe(self.active, self.candidate, now):
                loaded = self.candidate.loaded
                self.active, self.candidate = self.candidate, None
                log.info("running model %s from %s", loaded.fingerprint, loaded.path)

    def _is_safe(self, active: Pipeline, candidate: Pipeline, now: float) -> bool:
        if active.result.status is not Status.OK:
            return True
        if not active.recognizer.chain.is_surely_still():
            self._moved_at = now
        return candidate.result.status is Status.OK and now - self._moved_at >= STILL_FOR_S
