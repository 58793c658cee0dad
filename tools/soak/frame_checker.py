"""Checks each frame against the true motion, and against the faults that were injected."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from locomode_device.outputs.link import Report
from locomode_shared.modes import Status
from locomode_shared.timing import TICK_S
from tools.soak.faults import Fault
from tools.soak.gait_checker import GaitChecker
from tools.soak.motion import FaultyMotion

RECOVERY_S = 3.0
# A driver cannot know how long a sample was on its way, or waited for the next poll.
TRANSIT_S = 2 * TICK_S
# A model holds its last sample through this much of zeros.
BRIDGED_S = 0.05
# An outage of a second is short. Some faults take a little longer than the age limit to be noticed.
SHORT_OUTAGE_S = 1.2


class FrameChecker:
    """Counts the frames that say OK when they must not, the late recoveries, and the wrong gait."""

    def __init__(
        self, histories: Sequence[FaultyMotion], window_s: float, earliest_s: float, age_limit_s: float
    ) -> None:
        """A mode may return `earliest_s` after a short outage. `age_limit_s` is the longest of any sensor."""
        self._earliest_s = earliest_s
        self._histories, self._window_s, self._age_limit_s = histories, window_s, age_limit_s
        self.violations: Counter[str] = Counter()
        self.first_violation = self._fault_name = ""
        self.frames = self.calm_frames = self.calm_and_ok = self.calm_and_declined = 0
        self.slowest_recovery_s = self.oldest_s = 0.0
        self.gait = GaitChecker(TRANSIT_S)
        self._held: Sequence[float] = ()
        self._held_at = -math.inf
        self._forbidden = (math.inf, math.inf)
        self._ended_at = self._invalid_at = self._unnoticed_left_s = 0.0

    def expect(self, fault: Fault, now: float, age_limit_s: float) -> None:
        """Notes a fault that starts now, and the time in which no frame may say OK because of it."""
        self._fault_name = f"{fault.name} for {fault.seconds:.2f} s from {now:.2f} s"
        self._unnoticed_left_s = fault.unnoticed_s
        if fault.harmful:
            self._ended_at = now + fault.seconds
        if fault.fatal:
            refill_s = self._earliest_s if fault.seconds < SHORT_OUTAGE_S + age_limit_s else self._window_s
            self._forbidden = now + age_limit_s + TRANSIT_S, self._ended_at + refill_s - TRANSIT_S

    def judge(self, report: Report, sample: Sequence[float]) -> None:
        now, ok = report.made_at, report.frame.status is Status.OK
        self.frames += 1
        has_zeros = not all(any(values) for _, values in self._per_sensor(sample))
        if not has_zeros:
            self._held, self._held_at = sample, now
        age_s = self._true_age_s(now) if ok else math.inf
        if rule := self.gait.broken_rule(report.frame, age_s):
            self.violate(rule, now)
        if ok:
            self.oldest_s = max(self.oldest_s, age_s)
            # A tick waits for its slowest sensor, so the longest limit applies here. `expect` checks each
            # sensor's own limit.
            if age_s > self._age_limit_s + TRANSIT_S:
                self.violate("OK on a stale or false sample", now)
            if has_zeros and now - self._held_at > BRIDGED_S + TRANSIT_S:
                self.violate("OK on zeros for too long", now)
            if any(history.hides_quick_motion for history in self._histories):
                self._unnoticed_left_s -= TICK_S
                if self._unnoticed_left_s < 0:
                    self.violate("OK on a stuck axis or a loop", now)
            if self._forbidden[0] < now < self._forbidden[1]:
                self.violate("OK during a fault, or before a fresh window", now)
        # The model may decline a motion, as it does after some restarts. The daemon has still recovered.
        declined = report.frame.status is Status.UNFAMILIAR
        invalid = not (ok or declined)
        if now > (due := self._ended_at + self._window_s + RECOVERY_S):
            self.calm_frames, self.calm_and_ok = self.calm_frames + 1, self.calm_and_ok + ok
            self.calm_and_declined += declined
            if invalid and now - TRANSIT_S < self._invalid_at <= due:
                self.violate("not OK again in time", now)
        elif invalid:
            self.slowest_recovery_s = max(self.slowest_recovery_s, now + TICK_S - self._ended_at)
        if invalid:
            self._invalid_at = now

    def violate(self, rule: str, now: float) -> None:
        self.violations[rule] += 1
        self.first_violation = self.first_violation or f"{rule} at {now:.2f} s, after {self._fault_name}"

    def _true_age_s(self, now: float) -> float:
        """Of the oldest part of the sample that the model works on."""
        return max(history.age_of(values, now) for history, values in self._per_sensor(self._held))

    def _per_sensor(self, sample: Sequence[float]) -> Iterator[tuple[FaultyMotion, Sequence[float]]]:
        start = 0
        for history in self._histories:
            yield history, sample[start : (start := start + len(history.axes))]
