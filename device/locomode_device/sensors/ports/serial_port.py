"""A serial line, through pyserial."""

from locomode_device.sensors.driver import SensorLostError
from locomode_device.sensors.ports import MAX_READ_BYTES
from locomode_shared.errors import describe

_WRITE_TIMEOUT_S = 0.1


class SerialPort:
    def __init__(self, device: str, baud: int) -> None:
        import serial

        try:
            # Opening also discards what the system had buffered.
            self._port = serial.Serial(
                device, baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except OSError as error:
            raise SensorLostError(
                f"{describe(error)}; check the cable, be in the group dialout, and prefer a name under "
                "/dev/serial/by-id, which survives unplugging"
            ) from error

    def read(self) -> bytes:
        return self._port.read(MAX_READ_BYTES)

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()
