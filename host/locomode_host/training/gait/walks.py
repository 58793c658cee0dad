"""One IMU's samples beside its foot's contact, and random variations of them to train on."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from locomode_device.learning.data.training_set import valid_history, valid_runs
from locomode_host.training.gait.swings import contact_by_rule
from locomode_host.training.rnn_plus.slow_gait import at_pace
from locomode_shared.axes import rotations_about
from locomode_shared.channels import GRAVITY, imu_channels, sagittal_channels
from locomode_shared.modes import OTHER, STILL_MODES, UNLABELLED
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import RATE_HZ

_Floats = NDArray[np.float32]

MIN_TICKS, PIECE_TICKS = 3 * RATE_HZ // 2, 8 * RATE_HZ
# Standard deviations of the sensor's roll, pitch and yaw.
TURN_DEGREES = 8, 10, 15
# Half of the pieces keep about their pace. The others are slowed down, to a stride of at most this length.
USUAL_PACES, SLOW_PACES, LONGEST_STRIDE_TICKS = (0.85, 1.2), (0.45, 0.95), 2.7 * RATE_HZ
# Slow walkers lengthen their stance more than their swing, and are less regular.
SWING_EXPONENTS, MAX_IRREGULARITY = (0.3, 1.0), 0.12
STEP_SIZES, ACCELERATION_GAIN = (0.55, 1.15), 0.15
SLOW_SENSOR_SHARE, SLOWEST_SENSOR_TICKS = 0.25, 4
SMOOTHED_SHARE, MAX_SMOOTHING_TICKS = 0.2, 2
# Many recordings never stop, so some pieces are made to: this long after a landing, within this time.
STOPPING_SHARE, STOPS_AFTER_TICKS, STOPPING_TICKS, STILL_TICKS = 0.1, (15, 35), 25, 3 * RATE_HZ
_NAMES = sagittal_channels("any")
_SAGITTAL = [imu_channels("any").index(name) for name in _NAMES]


class Walk(NamedTuple):
    """A run of valid ticks."""

    samples: _Floats  # ticks x the IMU's six axes; zeros in those that it lacks
    contact: _Floats  # 1, 0 or NaN
    labels: NDArray[np.object_]
    is_measured: bool  # and not found by the rule


def walks_of(recording: Recording, place: str, uses_column: bool = True) -> Iterator[Walk]:
    """The contact is that of the recording's column. Without one, a rule finds it from the shank."""
    side, rows = place.partition("_")[0], recording.ticks()[1]
    sound = recording.columns.keys() - recording.defects.keys()
    if not sound.issuperset(sagittal_channels(place)):
        return
    labels = np.full(len(rows), UNLABELLED, object) if recording.labels is None else recording.labels[rows]
    measured = recording.contact(side) if uses_column else None
    if measured is not None and not (measured == 0).any():
        measured = None
    names = [name for name in imu_channels(place) if name in sound]
    samples = np.zeros((len(rows), 6), np.float32)
    samples[:, [imu_channels(place).index(name) for name in names]] = recording.samples(names)[rows]
    shank_rate = f"{side}_shank_gyro_y"
    for run in valid_runs(valid_history(recording, names, Counter())):
        if measured is not None:
            contact = measured[rows[run]]
        elif shank_rate in sound and np.isfinite(rate := recording.columns[shank_rate][rows[run]]).all():
            contact = contact_by_rule(rate, labels[run] == "SIT")
        else:
            contact = np.full(run.stop - run.start, np.nan, np.float32)
        contact[np.isnan(contact) & np.isin(labels[run], STILL_MODES)] = 1
        contact[labels[run] == OTHER] = np.nan
        if run.stop - run.start >= MIN_TICKS and np.isfinite(contact).any():
            yield Walk(samples[run], contact, labels[run], measured is not None)


def random_piece(walk: Walk, random: np.random.Generator) -> tuple[_Floats, _Floats]:
    """A piece of a walk, at another pace and from another sensor.

    Returns ticks x the sagittal channels, and the contact at each tick.
    """
    length = len(walk.contact)
    start = int(random.integers(-PIECE_TICKS // 4, max(length - PIECE_TICKS // 2, 1)))
    if start <= 0:  # near the start, but not always at the same point of a stride
        start = int(random.integers(min(length // 8, RATE_HZ)))
    samples, contact = (each[start : start + PIECE_TICKS] for each in (walk.samples, walk.contact))
    if random.random() < STOPPING_SHARE:
        samples, contact = _stopped(samples, contact, random)
    turn = rotations_about(random.normal(0, np.radians(TURN_DEGREES), (1, 3)))[0]
    turned = (samples.reshape(-1, 2, 3) @ turn).reshape(-1, 6)[:, _SAGITTAL]
    paced, source = at_pace(
        turned, _NAMES, _pace(contact, random), random.uniform(*STEP_SIZES), random.uniform(0, 2)
    )
    mean = paced[:, :2].mean(axis=0)
    paced[:, :2] = mean + (paced[:, :2] - mean) * np.exp(random.normal(0, ACCELERATION_GAIN, 2))
    paced += random.normal(0, [0.02 * GRAVITY, 0.02 * GRAVITY, 0.02])
    if random.random() < SMOOTHED_SHARE:
        paced = gaussian_filter1d(paced, random.uniform(0.5, MAX_SMOOTHING_TICKS), axis=0)
    if random.random() < SLOW_SENSOR_SHARE:
        interval = random.uniform(1, SLOWEST_SENSOR_TICKS)
        paced = paced[(np.arange(len(paced)) // interval * interval).astype(np.intp)]
    return paced.astype(np.float32), contact[source]


def _stopped(samples: _Floats, contact: _Floats, random: np.random.Generator) -> tuple[_Floats, _Floats]:
    """Ends a piece in standing, early in one of its stances."""
    ends = np.flatnonzero(np.diff(contact) == 1) + random.integers(*STOPS_AFTER_TICKS)
    if not len(ends := ends[ends + STOPPING_TICKS < len(contact)]):
        return samples, contact
    end = random.choice(ends)
    still = np.append(samples[end : end + STOPPING_TICKS, :3].mean(axis=0), [0, 0, 0])
    still *= GRAVITY / max(float(np.linalg.norm(still)), 1)
    rest = still + random.normal(0, random.uniform(0, 0.05), (STILL_TICKS, 6))
    fading = np.linspace(1, 0, STOPPING_TICKS)[:, None]
    rest[:STOPPING_TICKS] += fading * (samples[end : end + STOPPING_TICKS] - still)
    return np.vstack([samples[:end], rest]), np.append(contact[:end], np.ones(STILL_TICKS, np.float32))


def _pace(contact: _Floats, random: np.random.Generator) -> NDArray[np.float64]:
    """The factor by which each tick is played faster."""
    pace = math.exp(random.uniform(*np.log(USUAL_PACES if random.random() < 0.5 else SLOW_PACES)))
    if len(strides := np.diff(np.flatnonzero(np.diff(contact) == 1))):
        pace = max(pace, min(float(np.median(strides)) / LONGEST_STRIDE_TICKS, 1))
    exponents = np.where(contact == 0, random.uniform(*SWING_EXPONENTS), 1)
    knots = np.arange(0, len(contact) + RATE_HZ, RATE_HZ // 2)
    wander = np.interp(
        np.arange(len(contact)), knots, random.normal(0, random.uniform(0, MAX_IRREGULARITY), len(knots))
    )
    return np.asarray(np.exp(gaussian_filter1d(math.log(pace) * exponents + wander, 5)))
