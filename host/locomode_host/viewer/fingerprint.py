"""Tells whether a file that has changed still holds the same trial, so that labels still fit its rows."""

import zlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_shared.channels import META_PREFIX
from locomode_shared.recordings.recording import Recording


class Fingerprint(NamedTuple):
    """Checksums of the first `rows` rows: one of the times, and one for each channel that varies."""

    rows: int
    times: int
    channels: list[int]

    def fits(self, recording: Recording) -> bool:
        """Whether the recording starts with the same times, and the same samples in at least one channel.

        So it may have other labels, more rows, and columns that were added, renamed or removed.
        The times alone prove nothing, since many trials have the same.
        """
        other = fingerprint_of(recording, self.rows)
        shares_samples = not self.channels or not set(self.channels).isdisjoint(other.channels)
        return (self.rows, self.times) == (other.rows, other.times) and shares_samples

    def identifies(self, recording: Recording) -> bool:
        """As `fits`, for a file of another name. Only a channel that varies tells trials apart."""
        return bool(self.channels) and self.fits(recording)


def fingerprint_of(recording: Recording, rows: int | None = None) -> Fingerprint:
    time_s = recording.time_s[:rows]
    channels = (
        np.nan_to_num(values[:rows])
        for name, values in recording.columns.items()
        if not name.startswith(META_PREFIX)
    )
    varying = [_checksum(values) for values in channels if (values != values[:1]).any()]
    return Fingerprint(len(time_s), _checksum(time_s), varying)


def _checksum(values: NDArray[Any]) -> int:
    return zlib.crc32((values + 0).tobytes())  # adding 0 turns -0 into 0, as a spreadsheet does
