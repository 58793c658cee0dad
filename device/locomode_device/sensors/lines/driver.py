"""`lines:PORT`: CSV text from a microcontroller, for joint encoders and other sensors."""

from contextlib import closing

from locomode_device.address import Address
from locomode_device.fault_log import FaultLog
from locomode_device.sensors.driver import Driver, Polled, SensorLostError, unblocked
from locomode_device.sensors.lines.protocol import LineParser, column_names
from locomode_device.sensors.ports import MAX_BYTES_IN_LOOP
from locomode_device.sensors.ports.serial_port import SerialPort
from locomode_device.sensors.sample_clock import SampleClock

# Opening the port restarts many boards, and they need a few seconds to begin.
_SILENT_FOR_S = 5.0
# After this much silence, the next byte begins a line.
_IDLE_S = 0.03


class Lines(Driver):
    libraries = ("serial",)
    rate_advice = "make the microcontroller send more often"

    def __init__(self, place: str, address: Address) -> None:
        self.device = self._name = address.required_target("/dev/ttyACM0")
        self._baud = address.integer("baud", 115_200, 1200, 12_000_000)
        self._parser = LineParser(place, address.option("columns", column_names, list[str]()))
        self.channels = self._parser.channels
        self._clock: SampleClock | None = None

    def stream(self, now: float, faults: FaultLog) -> Polled[None]:
        with closing(SerialPort(self._name, self._baud)) as port:
            any_bytes = yield from unblocked(self, self._read_until_silent(port, faults))
        if any_bytes and not self.channels:
            raise SensorLostError(
                f"no header line came at {self._baud} baud; send one, or give ?columns=NAME,..."
            )
        raise SensorLostError(f"no rows of numbers come; check the microcontroller, and ?baud={self._baud}")

    def _read_until_silent(self, port: SerialPort, faults: FaultLog) -> Polled[bool]:
        """Returns once the rows have stopped, with whether any bytes came at all."""
        parser = self._parser
        self._clock = clock = self._clock or SampleClock(self.age_limit_s, faults)
        parser.restart()
        now = opened_at = received_at = yield ()
        any_bytes = False
        while now - received_at <= _SILENT_FOR_S:
            bad_lines, data = parser.bad_lines, port.read()
            any_bytes |= bool(data)
            if not any_bytes and now - opened_at >= _IDLE_S:
                parser.mid_line = False
            if rows := parser.feed(data):
                received_at, self.channels = now, parser.channels
            if parser.bad_lines != bad_lines:
                faults.report("bad_lines", "a line that does not fit the columns was skipped", now)
            self.may_block = port.read_may_block or len(data) > MAX_BYTES_IN_LOOP
            now = yield clock.stamp(rows, now)
        return any_bytes
