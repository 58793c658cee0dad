"""Chooses the set-up rules that a model enforces: those that its own training data keeps.

A model is at home with the set-up and the gait that it learnt from, however unusual. A rule that its
training data breaks would only take decisions away.
"""

import itertools
import logging
from collections import Counter
from collections.abc import Collection, Sequence

from locomode_device.recognition.setup.monitor import ImuMonitor
from locomode_device.recognition.setup.offline import Breach, breaches, imu_monitors
from locomode_device.recognition.setup.rules import RULES
from locomode_device.recognition.setup.stage import enforced_rules
from locomode_shared.models.model_file import Model
from locomode_shared.recordings.recording import Recording

log = logging.getLogger(__name__)

MAX_BROKEN_SHARE = 0.03


def choose_setup_rules(
    recordings: Sequence[Recording], channels: Sequence[str], base: Model | None = None
) -> dict[str, list[str]]:
    """Returns the names of the rules for each IMU's place.

    A rule that the data never tests is left out, unless the model goes on from a `base` that enforces it.
    """
    inherited = enforced_rules(base) if base else {}
    return {
        monitor.place: _kept_rules(monitor, recordings, inherited.get(monitor.place, ()))
        for monitor in imu_monitors(list(channels))
    }


def _kept_rules(
    template: ImuMonitor, recordings: Sequence[Recording], inherited: Collection[str]
) -> list[str]:
    broken_rows: Counter[str] = Counter()
    worst: dict[str, tuple[Breach, Recording]] = {}
    tested, all_rows = set(inherited), 0
    for _, own in itertools.groupby(recordings, lambda recording: recording.wearer):
        # One monitor hears all of a wearer's recordings, since each may be too short for a verdict.
        monitor = ImuMonitor(template.place, template.channels)
        for recording in own:
            found, rows = breaches(monitor, recording)
            all_rows += rows
            for name, breach in found.items():
                broken_rows[name] += breach.rows
                if name not in worst or breach.rows > worst[name][0].rows:
                    worst[name] = breach, recording
        tested |= monitor.tested
    dropped = [name for name in RULES if broken_rows[name] > MAX_BROKEN_SHARE * all_rows]
    if dropped:
        breach, recording = worst[dropped[0]]
        log.warning(
            "%s: %s. The model learns it as it is, and leaves out the set-up rule %s",
            *(recording.path, breach.problem, " and ".join(dropped)),
        )
    return [name for name in RULES if name in tested and name not in dropped]
