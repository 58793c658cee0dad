"""The last ticks' samples, in memory that is allocated once."""

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


class RingBuffer:
    """Holds the last `length` samples. `window` is a view of them, of shape (length * channels,).

    Each sample is stored twice, `length` rows apart. So every window is one contiguous slice, and reading it
    needs no copy.
    """

    def __init__(self, length: int, channels: int) -> None:
        self._length, self._channels = length, channels
        # Written through struct, which takes a list several times faster than numpy does.
        layout = struct.Struct(f"{channels}f")
        self._pack, store = layout.pack, memoryview(bytearray(2 * length * layout.size))
        flat = np.frombuffer(store, np.float32)
        self._rows = [
            (
                store[row * layout.size :][: layout.size],
                store[(row + length) * layout.size :][: layout.size],
                flat[(row + 1) * channels :][: length * channels],
            )
            for row in range(length)
        ]
        self._next = 0
        self.window = self._rows[-1][2]  # flat, oldest sample first

    def push(self, sample: Sequence[float]) -> None:
        first, twin, self.window = self._rows[self._next]
        first[:] = twin[:] = self._pack(*sample)
        self._next = (self._next + 1) % self._length

    def positions(self, lags: Sequence[int]) -> NDArray[np.intp]:
        """The indices in `window` of the samples that are `lags` ticks old: (lags * channels,)."""
        rows = self._length - 1 - np.array(lags, np.intp)
        return (rows[:, None] * self._channels + np.arange(self._channels)).reshape(-1)
