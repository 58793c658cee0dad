"""Checks each frame against the true motion, and against the faults that were injected."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence

from locomode_device.outputs.link import Report
from locomode_host.emulators.sensors.motion import Motion
from locomode_shared.modes import Status
from locomode_shared.timing import TICK_S
from tools.soak.faults import Fault
from tools.soak.gait_checker import GaitChecker

RECOVERY_S = 3.0
# A driver cannot know how long a sample was on its way, or waited for the next poll.
TRANSIT_S = 2 * TICK_S
# A model with gait holds its last sample through this much of zeros.
BRIDGED_S = 0.05
_QUANTISATION = 0.006


class MotionHistory:
    """Wraps a motion and remembers its latest samples, so that the age of a sample can be looked up."""

    def __init__(self, motion: Motion, axes: Sequence[int]) -> None:
        """`axes` are those of the motion's six values that the model reads."""
        self._motion, self.axes = motion, axes
        self._measured: deque[tuple[float, Sequence[float]]] = deque(maxlen=100)

    def __call__(self, time_s: float) -> Sequence[float]:
        values = self._motion(time_s)
        self._measured.appendleft((time_s, [values[axis] for axis in self.axes]))
        return values

    def age_of(self, values: Sequence[float], now: float) -> float:
        """The seconds since these values were sampled, or infinity if they are not among the latest."""
        matches = (
            time_s for time_s, measured in self._measured if math.dist(measured, values) < _QUANTISATION
        )
        return now - next(matches, -math.inf)


class FrameChecker:
    """Counts the frames that say OK when they must not, the late recoveries, and the wrong gait."""

    def __init__(self, histories: Sequence[MotionHistory], window_s: float, age_limit_s: float) -> None:
        """`age_limit_s` is the longest among the sensors."""
        self._histories, self._window_s, self._age_limit_s = histories, window_s, age_limit_s
        self.violations: Counter[str] = Counter()
        self.first_violation = self._fault_name = ""
        self.frames = self.calm_frames = self.calm_and_ok = self.calm_and_declined = 0
        self.slowest_recovery_s = self.oldest_s = 0.0
        self.gait = GaitChecker(TRANSIT_S)
        self._held: Sequence[float] = ()
        self._held_at = -math.inf
        self._forbidden = (math.inf, math.inf)
        self._ended_at = self._invalid_at = 0.0

    def expect(self, fault: Fault, now: float, age_limit_s: float) -> None:
        """Notes a fault that starts now, and the time in which no frame may say OK because of it."""
        self._fault_name = f"{fault.name} for {fault.seconds:.2f} s from {now:.2f} s"
        if fault.harmful:
            self._ended_at = now + fault.seconds
        if fault.fatal:
            self._forbidden = now + age_limit_s + TRANSIT_S, self._ended_at + self._window_s - TRANSIT_S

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

    def _per_sensor(self, sample: Sequence[float]) -> Iterator[tuple[MotionHistory, Sequence[float]]]:
        start = 0
        for history in self._histories:
            yield history, sample[start : (start := start + len(history.axes))]
