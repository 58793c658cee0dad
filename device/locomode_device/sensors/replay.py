"""`replay:RECORDING`: one place's channels from a recording, in real time."""

import math

from locomode_device.address import Address
from locomode_device.fault_log import FaultLog
from locomode_device.sensors.driver import Driver, Polled, Sample
from locomode_shared.channels import META_PREFIX, channels_at, is_trigger, summarise
from locomode_shared.files.safe_io import expand_home
from locomode_shared.recordings.csv_file import read_recording
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import TIME_TOLERANCE_S


class Replay(Driver):
    live = False
    may_block = False

    def __init__(self, place: str, recording: Recording) -> None:
        triggers = [name for name in recording.columns if name.startswith(META_PREFIX) and is_trigger(name)]
        self.channels = (*channels_at(place, recording.columns), *triggers)
        self.simulated = recording.simulated
        self._elapsed = recording.time_s - recording.time_s[0]
        self._samples = recording.samples(self.channels)

    def stream(self, now: float, faults: FaultLog) -> Polled[None]:
        times, sent = now + self._elapsed, 0
        while now <= times[-1] + TIME_TOLERANCE_S:
            due = int(times.searchsorted(now + TIME_TOLERANCE_S / 2, "right"))
            stamps = [*times[sent : due + 1].tolist(), math.inf]
            now = yield list(map(Sample, stamps, stamps[1:], self._samples[sent:due].tolist()))
            sent = due


def replay(place: str, address: Address) -> Replay:
    recording = read_recording(expand_home(address.required_target("walk.csv")))
    if not channels_at(place, recording.columns):
        raise address.error(f"it has no channel of {place}; name a place of {summarise(recording.columns)}")
    return Replay(place, recording)
