"""Recordings as labelled 100 Hz ticks, checked as the board would check them."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.tick_samples import TickSamples
from locomode_device.recognition.health.sample_health import SampleHealth
from locomode_device.recognition.stage import Sensors
from locomode_shared.modes import STILL_MODES, UNLABELLED, Status
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import RATE_HZ

log = logging.getLogger(__name__)

MAX_RISING_S = 5
NO_LABEL = -1


class LabelledTicks(NamedTuple):
    """One recording, resampled to 100 Hz. A tick is valid if the board would accept its sample."""

    recording: Recording
    samples: TickSamples
    history: NDArray[np.int32]  # per tick: how many valid ticks in a row end with it
    names: NDArray[np.object_]  # per tick: the label that it should get


def labelled_ticks(
    recordings: Sequence[Recording], channels: Sequence[str], ahead: int
) -> list[LabelledTicks]:
    """Each tick gets the label that holds `ahead` ticks later."""
    problems: Counter[str] = Counter()
    parts = []
    for recording in recordings:
        samples, history = TickSamples.of(recording, channels), valid_history(recording, channels, problems)
        labels = np.full(len(samples) + ahead, UNLABELLED, object)
        if recording.labels is not None:
            labels[: len(samples)] = recording.labels[samples.rows]
        _label_changes_of_posture(labels)
        # Beyond a gap may lie another walk altogether.
        unbroken = np.append(history, np.zeros(ahead, np.int32))[ahead:] >= ahead
        names = np.where(unbroken, labels[ahead:], UNLABELLED)
        parts.append(LabelledTicks(recording, samples, history, names))
    for problem, ticks in problems.most_common():
        log.warning(
            "%.2f s of samples, and the windows over them, are left out: %s", ticks / RATE_HZ, problem
        )
    return parts


def valid_history(recording: Recording, channels: Sequence[str], problems: Counter[str]) -> NDArray[np.int32]:
    """Counts, for each tick, the valid ticks in a row that end with it. Adds the others to `problems`."""
    health, history, valid = SampleHealth(channels, Sensors()), [], 0
    for sample in recording.tick_samples(channels):
        outage = health.check(sample)
        history.append(valid := 0 if outage else valid + 1)
        if outage and outage.status is Status.SENSOR_FAULT:
            problems[outage.problem] += 1
    return np.array(history, np.int32)


def valid_runs(history: NDArray[np.int32]) -> list[slice]:
    """The stretches of ticks over which a board would keep its state."""
    stops = 1 + np.flatnonzero((history > 0) & (np.append(history[1:], 0) <= 1))
    return [slice(int(stop - history[stop - 1]), int(stop)) for stop in stops]


def _label_changes_of_posture(labels: NDArray[np.object_]) -> None:
    """Sitting down and rising are often left blank. A model that never saw them takes them for stairs."""
    known = np.flatnonzero(labels != UNLABELLED)
    for gap in np.flatnonzero(np.diff(known) > 1):
        before, after = known[gap], known[gap + 1]
        if {labels[before], labels[after]} == set(STILL_MODES) and after - before <= MAX_RISING_S * RATE_HZ:
            middle = (before + after + 1) // 2
            labels[before:middle], labels[middle:after] = labels[before], labels[after]
