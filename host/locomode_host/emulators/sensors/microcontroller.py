"""A microcontroller that prints its sensors as CSV, with a header line once a second."""

from collections.abc import Callable, Sequence

from locomode_host.emulators.sensors.motion import Motion
from locomode_host.emulators.sensors.transmitter import Transmitter


class Microcontroller(Transmitter):
    """Emulates the device that the `lines` driver reads, at 100 rows a second."""

    def __init__(self, motion: Motion, now: Callable[[], float], columns: Sequence[str]) -> None:
        super().__init__(motion, now, rate_hz=100)
        self.header = ",".join(["millis", *columns]) + "\r\n"
        self._rows = 0

    def encode(self, values: Sequence[float]) -> bytes:
        self._rows += 1
        row = ",".join([f"{1000 * self._now():.0f}", *(f"{value:.4f}" for value in values)]) + "\r\n"
        return (self.header * (self._rows % self.rate_hz == 10) + row).encode()

    def corrupt(self, data: bytes) -> bytes:
        return data[: self._random.randrange(data.rindex(b","))] + b"\xff\r\n"
