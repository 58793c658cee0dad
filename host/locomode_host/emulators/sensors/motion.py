"""The motion that an emulated sensor measures, as a function of time."""

from collections.abc import Callable, Sequence

from locomode_shared.channels import imu_channels
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import RATE_HZ

# Maps a time in seconds to six values: three accelerations in m/s^2 and three angular rates in rad/s.
Motion = Callable[[float], Sequence[float]]


def recorded_motion(recording: Recording, place: str, start_s: float = 0.0) -> Motion:
    """Replays the IMU at `place` in an endless loop. Its first sample falls at the time `start_s`."""
    rows: list[list[float]] = recording.samples(imu_channels(place))[recording.ticks()[1]].tolist()
    return lambda time_s: rows[round((time_s - start_s) * RATE_HZ) % len(rows)]


def to_int16(value: float) -> int:
    return max(-32768, min(32767, round(value)))
