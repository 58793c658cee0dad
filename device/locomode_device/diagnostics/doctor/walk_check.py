"""Applies the set-up rules to one sensor while `doctor` listens. Most of them need the wearer to walk."""

from collections.abc import Iterator, Sequence

from locomode_device.diagnostics.doctor.finding import Finding, Verdict
from locomode_device.recognition.common.schedule import HOP
from locomode_device.recognition.setup.monitor import ImuMonitor, checked_places
from locomode_device.recognition.setup.rules import RULES
from locomode_device.sampling.feed import Feed
from locomode_shared.modes import Status

ENOUGH_GAIT_S = 6
_LARGEST_VALUE = 1e9


class WalkCheck:
    def __init__(self, feed: Feed, waits_for_walk: bool) -> None:
        self._feed, self._waits_for_walk = feed, waits_for_walk
        self._monitors: list[ImuMonitor] = []
        self._newest: Sequence[float] = ()
        self._hop: list[Sequence[float]] = []
        self._has_started = False

    def listen(self) -> None:
        """Call once a tick, after the feed was polled."""
        feed = self._feed
        if feed.fresh:
            self._newest = feed.fresh[-1].values
        if feed.status is not Status.OK or not all(abs(value) < _LARGEST_VALUE for value in self._newest):
            return
        if not self._has_started:
            self._has_started, channels = True, feed.driver.channels
            self._monitors = [ImuMonitor(place, channels) for place in checked_places(channels)]
        self._hop.append(self._newest)
        if len(self._hop) == HOP:
            for monitor in self._monitors:
                monitor.add(self._hop)
            self._hop.clear()

    @property
    def wants_more(self) -> bool:
        """Whether a walk was asked for or has begun, and is not long enough yet."""
        return not self._feed.reader.finished and any(
            (self._waits_for_walk or each.tracker.is_moving) and each.tracker.gait_seconds < ENOUGH_GAIT_S
            for each in self._monitors
        )

    def has_walked(self, place: str) -> bool:
        return any(
            each.place == place and each.tracker.gait_seconds >= ENOUGH_GAIT_S for each in self._monitors
        )

    def findings(self) -> Iterator[Finding]:
        for monitor in self._monitors:
            subject = f"{monitor.place} set-up"
            if broken := [monitor.broken[name] for name in RULES if name in monitor.broken]:
                yield Finding(Verdict.FAIL, subject, broken[0])
            elif self.has_walked(monitor.place):
                yield Finding(Verdict.OK, subject, "its place, axes and scale fit the walking")
            elif self._waits_for_walk:
                yield Finding(
                    Verdict.WARN,
                    subject,
                    f"under {ENOUGH_GAIT_S} s of walking were seen; walk straight ahead",
                )
            else:
                yield Finding(Verdict.OK, subject, "not tried in walking; `doctor --walk` does that")
