"""The real daemon, drivers and links on a simulated clock."""

from locomode_device.daemon import Daemon
from locomode_device.feed import Feed
from locomode_device.model_watcher import ModelWatcher
from locomode_device.outputs import make_link
from locomode_device.outputs.sender import Sender
from locomode_device.sensors import Sensor
from locomode_device.sensors.replay import Replay
from locomode_device.slots import Slots
from locomode_host.emulators.clock import SimulatedClock
from support import WALK, changes


class Rig:
    def __init__(self, home):
        self.home, self.clock = home, SimulatedClock()
        self.feeds, self.senders, self.reports, self.sinks = [], [], [], []
        self.at = self.clock.at

    def add(self, sensor):
        self.feeds.append(Feed(sensor))
        return self.feeds[-1]

    def add_replay(self, recording=WALK, place="right_shank"):
        return self.add(Sensor(place, "replay", Replay(place, recording)))

    def add_output(self, text):
        self.senders.append(Sender(text, make_link(text), self.clock))
        return self.senders[-1]

    def set_during(self, start, stop, target, name, value):
        before = getattr(target, name)
        self.at(start, lambda: setattr(target, name, value))
        self.at(stop, lambda: setattr(target, name, before))

    def run(self, seconds=60):
        self.watcher = ModelWatcher(Slots(self.home), self.feeds)
        sinks = [self.reports.append, *(sender.send for sender in self.senders), *self.sinks]
        self.daemon = Daemon(self.feeds, self.watcher, sinks, self.clock)
        self.at(seconds - 0.005, self.daemon.stop)
        self.daemon.run()
        for part in (*self.senders, *(feed.reader for feed in self.feeds)):
            part.close()
        return self

    def between(self, start, stop):
        return [report for report in self.reports if start - 1e-6 <= report.time_s < stop - 1e-6]

    def statuses(self, start=0, stop=1e9):
        return changes(report.frame.status for report in self.between(start, stop))

    def modes(self, start=0, stop=1e9):
        return changes(report.decision.mode for report in self.between(start, stop))

    def first(self, status, after=0):
        return round(next(r.time_s for r in self.between(after, 1e9) if r.frame.status == status), 2)
