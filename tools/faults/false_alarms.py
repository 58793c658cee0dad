"""Lists the sensor faults that the ready-made models and the encoders' limits find in real recordings."""

import dataclasses
from collections.abc import Iterator

from locomode_device import Status
from locomode_device.learning.channel_limits import with_channel_limits
from locomode_device.recognition.common.stage import Record, Sensors
from locomode_device.recognition.health.stage import HealthStage
from locomode_device.recognition.recognizer import Recognizer
from locomode_device.recognition.signals.channel_limits import ChannelLimits
from locomode_shared.channels import is_default_channel
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import RATE_HZ
from tools.accuracy.laboratories import ready_made
from tools.accuracy.tasks import on_all_cores, recordings
from tools.shared_data import folder_of, real_set
from tools.tables import print_table

PLAYED = {
    "shank": ("hugadb", "ncsu", "stroke", "elderly", "sfu", "exoboot", "luo"),
    "shank-sagittal": ("bliss", "bath"),
    "thigh": ("dsa", "gym"),
    "legs": ("hugadb", "elderly", "sfu"),
}
WITH_ENCODERS = "hipexo", "exoboot"


def _all_recordings(data_set: str) -> Iterator[Recording]:
    for part in ("train", "test"):
        if (folder_of(data_set) / part).is_dir():
            yield from recordings(data_set, part)


def _model_row(name: str, data_set: str) -> list[str]:
    model, ticks, found = ready_made(name), 0, dict[str, str]()
    for each in _all_recordings(data_set):
        recognizer = Recognizer(placed := model.for_channels(each.columns))
        for sample in each.tick_samples(placed.channels):
            ticks += 1
            if recognizer.step(sample).status is Status.SENSOR_FAULT:
                found.setdefault(f"{each.wearer}/{each.path.name}", recognizer.problem.partition(";")[0])
    return [f"`{name}`", data_set, f"{ticks / RATE_HZ / 60:.0f}", "; ".join(map(": ".join, found.items()))]


def _encoder_row(data_set: str) -> list[str]:
    """Each wearer is judged by limits from the other training wearers. No network is needed for that."""
    taught, ticks, found = recordings(data_set, "train"), 0, dict[str, str]()
    channels = tuple(filter(is_default_channel, taught[0].columns))
    bare = dataclasses.replace(ready_made("shank"), channels=channels)
    models = {
        wearer: with_channel_limits(bare, [each for each in taught if each.wearer != wearer])
        for wearer in {each.wearer for each in _all_recordings(data_set)}
    }
    for each in _all_recordings(data_set):
        model, record = models[each.wearer], Record()
        health, limits = HealthStage(model, Sensors()), ChannelLimits(model, Sensors())
        for record.new_sample in each.tick_samples(channels):
            ticks += 1
            health.update(record)
            if record.outage:
                limits.interrupt(record)
            else:
                limits.update(record)
            if record.outage and record.outage.status is Status.SENSOR_FAULT:
                found.setdefault(f"{each.wearer}/{each.path.name}", record.outage.problem.partition(";")[0])
    return ["its encoders", data_set, f"{ticks / RATE_HZ / 60:.0f}", "; ".join(map(": ".join, found.items()))]


def main() -> None:
    if all(real_set(name, "the false alarms") for name in set(WITH_ENCODERS).union(*PLAYED.values())):
        rows = on_all_cores(_model_row, [(name, each) for name in PLAYED for each in PLAYED[name]])
        rows += on_all_cores(_encoder_row, [(each,) for each in WITH_ENCODERS])
        print_table(
            "Sensor faults in the recordings of all wearers", ["Model", "Data", "Minutes", "Found"], rows
        )


if __name__ == "__main__":
    main()
