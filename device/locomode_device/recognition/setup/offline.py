"""Applies the set-up rules to whole recordings, as a board would while they were made."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.common.schedule import HOP
from locomode_device.recognition.health.parameters import DEFAULT_HEALTH, SPIKES
from locomode_device.recognition.setup.monitor import ImuMonitor, checked_places
from locomode_device.recognition.setup.rules import RULES
from locomode_shared.channels import find_imus
from locomode_shared.modes import OTHER
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import DEFAULT_AGE_LIMIT_S, RATE_HZ

# A rule that is broken for less of a recording than this has only met an odd movement.
NOTABLE_SHARE = 0.2
# Hard landings give a few spikes too. This is a share of the rows.
NOTABLE_SPIKES = 0.005
_LARGEST_VALUE = 1e9


class Breach(NamedTuple):
    problem: str
    rows: int  # for how many of the rows that were looked at the rule was broken


def breaches(monitor: ImuMonitor, recording: Recording) -> tuple[dict[str, Breach], int]:
    """Plays a recording to `monitor`. Returns the broken rules by name, and the number of rows looked at.

    Rows labelled `OTHER` are left out, since no model gives a mode for them anyway.
    """
    times, rows = recording.ticks()
    samples = recording.samples(monitor.channels)
    spikes = _spikes(recording, monitor.channels)
    samples[spikes] = samples[spikes - 1]  # the board drops them
    samples = samples[rows]
    is_valid = (times - recording.time_s[rows] < DEFAULT_AGE_LIMIT_S) & (
        np.abs(samples) < _LARGEST_VALUE
    ).all(axis=1)
    if recording.labels is not None:
        is_valid &= recording.labels[rows] != OTHER
    ticks = len(rows) - len(rows) % HOP
    hops = samples[:ticks].reshape(-1, HOP, len(monitor.channels))
    is_valid_hop = is_valid[:ticks].reshape(-1, HOP).all(axis=1)
    found: dict[str, Breach] = {}
    starts = np.diff(np.flatnonzero(is_valid_hop), prepend=-2) > 1
    for hop, follows_a_break in zip(hops[is_valid_hop], starts.tolist(), strict=True):
        if follows_a_break:
            monitor.interrupt()
        monitor.add(hop.tolist())
        for name, problem in monitor.broken.items():
            first = found.get(name, Breach(problem, 0))
            found[name] = first._replace(rows=first.rows + 1)
    return found, len(starts)


def _spikes(recording: Recording, channels: Sequence[str]) -> NDArray[np.intp]:
    """The rows in which one IMU lies impossibly far from both the row before and the row after."""
    (imu,) = find_imus(channels).values()
    with np.errstate(all="ignore"):
        steps = np.diff(recording.samples(channels), axis=0)
        acc_step, gyro_step = (np.linalg.norm(steps[:, axes], axis=1) for axes in imu)
    ticks = np.maximum(np.diff(recording.time_s) * RATE_HZ, 1)
    is_far = DEFAULT_HEALTH.is_spike(acc_step, gyro_step, ticks)
    if recording.labels is not None:
        is_far &= recording.labels[1:] != OTHER
    return 1 + np.flatnonzero(is_far[:-1] & is_far[1:])


def imu_monitors(channels: list[str]) -> list[ImuMonitor]:
    """One for each IMU that can be judged. Each reads only its own channels."""
    imus = find_imus(channels)
    return [
        ImuMonitor(place, [channels[index] for index in imus[place].acc + imus[place].gyro])
        for place in checked_places(channels)
    ]


def setup_problems(recording: Recording, channels: Sequence[str] = ()) -> Iterator[str]:
    """Yields the likely cause and the remedy for each IMU that seems to be set up wrongly.

    Without `channels`, it looks at all of the recording's.
    """
    for monitor in imu_monitors(
        [name for name in channels or recording.columns if name not in recording.defects]
    ):
        if (spikes := len(_spikes(recording, monitor.channels))) > NOTABLE_SPIKES * len(recording.time_s):
            yield f"{monitor.place} {SPIKES}. They are in {spikes:,} rows, which a board drops"
        found, rows = breaches(monitor, recording)
        notable = [name for name in RULES if name in found and found[name].rows > NOTABLE_SHARE * rows]
        if notable:
            yield found[notable[0]].problem
