"""The real daemon, drivers and links on a simulated clock."""

from locomode_device.daemon.assembly import HOUSEKEEPING_EVERY_S
from locomode_device.daemon.loop import Daemon
from locomode_device.daemon.model_watcher import ModelWatcher
from locomode_device.home.model_slots import Slots
from locomode_device.outputs import make_link
from locomode_device.outputs.sender import Sender
from locomode_device.sampling.feed import Feed
from locomode_device.sensors import Sensor, make_sensor
from locomode_device.sensors.replay import Replay
from locomode_host.emulators.clock import SimulatedClock
from locomode_host.emulators.sensors.motion import recorded_motion
from locomode_host.emulators.workbench import Workbench
from support import WALK, changes


class Rig:
    """Use `attach` only inside `with rig.bench`, as the fixture does."""

    def __init__(self, home, engine="numpy"):
        self.home, self.engine, self.clock = home, engine, SimulatedClock()
        self.feeds, self.senders, self.reports, self.sinks = [], [], [], []
        self.at, self.bench = self.clock.at, Workbench(self.clock.now)
        self.clock.every(0.01, self.bench.pump, 0.007)

    def add(self, sensor):
        self.feeds.append(Feed(sensor))
        return self.feeds[-1]

    def add_replay(self, recording=WALK, place="right_shank"):
        return self.add(Sensor(place, "replay", Replay(place, recording)))

    def attach(self, kind, place="right_shank", query="", motion=None, **options):
        """An emulated sensor on a wearer who takes the walk over and over, and its real driver."""
        emulated = self.bench.attach(kind, motion or recorded_motion(WALK, place), **options)
        self.add(make_sensor(place, emulated.source + query))
        return emulated

    def unplug_during(self, start, stop, emulated):
        self.at(start, lambda: emulated.plug(False))
        self.at(stop, lambda: emulated.plug(True))

    def watch_samples(self, feed=0):
        samples = []
        self.sinks.append(lambda report: samples.extend(self.feeds[feed].fresh))
        return samples

    def add_output(self, text):
        self.senders.append(Sender(text, make_link(text), self.clock))
        return self.senders[-1]

    def set_during(self, start, stop, target, name, value):
        before = getattr(target, name)
        self.at(start, lambda: setattr(target, name, value))
        self.at(stop, lambda: setattr(target, name, before))

    def run(self, seconds=60):
        self.watcher = ModelWatcher(Slots(self.home), self.feeds, self.engine)
        sinks = [self.reports.append, *(sender.send for sender in self.senders), *self.sinks]
        self.daemon = Daemon(self.feeds, self.watcher, sinks, self.clock)
        self.clock.every(
            HOUSEKEEPING_EVERY_S, lambda: self.watcher.check(self.daemon.models.may_block_loop), 0.005
        )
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
        return changes(report.result.mode for report in self.between(start, stop))

    def agreement(self, expected, start=3):
        """The share of ticks whose mode is the one expected at that moment of the walk."""
        pairs = [(r, expected[round(100 * r.time_s) % len(expected)]) for r in self.between(start, 1e9)[:-1]]
        same = [report.result.mode == due.mode for report, due in pairs if due.status == "OK"]
        return sum(same) / len(same)

    def kept_pace(self):
        return [round(100 * report.time_s) for report in self.reports] == list(range(len(self.reports)))

    def first(self, status, after=0):
        return round(next(r.time_s for r in self.between(after, 1e9) if r.frame.status == status), 2)
