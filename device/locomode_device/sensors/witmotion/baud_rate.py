"""A wired WitMotion unit's baud rate: finding it by listening, and what it can carry."""

from locomode_device.sensors.driver import Polled, SensorFaultError
from locomode_device.sensors.ports.serial_port import SerialPort
from locomode_device.sensors.witmotion.protocol import SET_RATE, WitParser

USUAL_BAUD = 115_200
# All that a unit can be set to, the likeliest first. A WT901 leaves the factory at 9600.
BAUDS = (USUAL_BAUD, 9600, 921_600, 230_400, 460_800, 57_600, 38_400, 19_200, 4800)
# Long enough for two whole samples at the factory rate of 10 Hz.
LISTEN_S = 0.35
_BITS_PER_BYTE = 10


def find_baud(port: SerialPort) -> Polled[int | None]:
    """Listens at each rate, and leaves the port at the one that gives samples. It sends nothing."""
    for baud in BAUDS:
        port.set_baud(baud)
        parser = WitParser()
        now = started = yield ()
        while now - started < LISTEN_S:
            if parser.feed(port.read()):
                return baud
            now = yield ()
    return None


def require_capacity(baud: int, sample_bytes: int, rate_hz: int) -> None:
    """Raises an error unless the line can carry samples of this size at this rate."""
    most_hz = baud // (_BITS_PER_BYTE * sample_bytes)
    if most_hz < rate_hz:
        slower = [hz for hz in SET_RATE if hz <= most_hz]
        raise SensorFaultError(
            f"{baud} baud is too slow for {rate_hz} Hz, and carries at most {most_hz}; set the sensor to "
            f"{USUAL_BAUD} baud with WitMotion's software{f', or give ?rate={max(slower)}' if slower else ''}"
        )
