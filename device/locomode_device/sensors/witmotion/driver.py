"""`bwt901:PORT`, `bwt901:MAC` and `witble:MAC`: WitMotion sensors by wire, Bluetooth Classic and BLE."""

import logging
import re
from collections import deque
from collections.abc import Callable
from contextlib import closing

from locomode_device.address import Address
from locomode_device.fault_log import FaultLog
from locomode_device.sensors.driver import Driver, Polled, SensorLostError, unblocked
from locomode_device.sensors.ports import MAX_BYTES_IN_LOOP, Port
from locomode_device.sensors.ports.rfcomm_port import RfcommPort
from locomode_device.sensors.ports.serial_port import SerialPort, is_rfcomm
from locomode_device.sensors.sample_clock import SampleClock
from locomode_device.sensors.witmotion.baud_rate import BAUDS, USUAL_BAUD, find_baud, require_capacity
from locomode_device.sensors.witmotion.protocol import SAVE, SET_42_HZ_FILTER, SET_RATE, UNLOCK, WitParser
from locomode_shared.channels import imu_channels
from locomode_shared.timing import BLUETOOTH_AGE_LIMIT_S, RATE_HZ

log = logging.getLogger(__name__)

_MAC = re.compile(r"([0-9A-F]{2}:){5}[0-9A-F]{2}")
_BETWEEN_COMMANDS_S = 0.1
_SILENT_FOR_S = 1.2  # just over a period at 1 Hz, so that a slow unit is named as slow
_SILENT = "connected but silent, so the connection is made anew; is the sensor on and awake?"
_MUST_BE = "it must be a WitMotion sensor, with acceleration and angular velocity among its outputs"


class WitMotion(Driver):
    """Sets a WitMotion sensor's rate and filter, and reads it over the port that `connect` opens."""

    rate_advice = "the new rate is saved in the sensor; switch it off and on to apply it"

    def __init__(self, place: str, address: Address, connect: Callable[[], Port]) -> None:
        self.channels, self._connect = imu_channels(place), connect
        self._rate_hz = address.integer("rate", RATE_HZ, min(SET_RATE), max(SET_RATE))
        if self._rate_hz not in SET_RATE:
            raise address.error(f"rate must be one of {', '.join(map(str, SET_RATE))}")
        self._saved = self._has_answered = False
        self._clock: SampleClock | None = None

    def stream(self, now: float, faults: FaultLog) -> Polled[None]:
        with closing(self._connect()) as port:
            garbled = yield from unblocked(self, self._read_until_silent(port, faults))
        raise SensorLostError(f"bytes come, but no samples; {_MUST_BE}" if garbled else _SILENT)

    def _is_ready(self, parser: WitParser) -> bool:
        """Whether the unit may be set up and read."""
        return True

    def _read_until_silent(self, port: Port, faults: FaultLog) -> Polled[bool]:
        """Returns once the samples have stopped, with whether other bytes still came."""
        self._clock = clock = self._clock or SampleClock(self.age_limit_s, faults, 1 / self._rate_hz)
        parser = WitParser(is_live=True)
        # Some units take a rate only from their flash memory, which reconnecting must not wear out.
        commands = deque(
            [UNLOCK, SET_RATE[self._rate_hz], SET_42_HZ_FILTER, *([] if self._saved else [SAVE])]
        )
        now = command_at = received_at = yield ()
        garbled, bad_frames, is_ready = False, 0, False
        while now - received_at <= _SILENT_FOR_S:
            rows = parser.feed(data := port.read())
            if rows:
                received_at, garbled, self._has_answered = now, False, True
            elif data:
                garbled = True
            if parser.bad_frames != bad_frames:
                bad_frames = parser.bad_frames
                faults.report(
                    "bad_frames", "a damaged frame was skipped; check the cable or the distance", now
                )
            is_ready = is_ready or self._is_ready(parser)
            if is_ready and commands and now >= command_at:
                port.write(command := commands.popleft())
                command_at = now + _BETWEEN_COMMANDS_S
                is_heard = self._has_answered and now - received_at < self.age_limit_s + _BETWEEN_COMMANDS_S
                self._saved |= command == SAVE and is_heard
            self.may_block = True if commands else port.read_may_block or len(data) > MAX_BYTES_IN_LOOP
            now = yield clock.stamp(rows if is_ready else (), now)
        return garbled


class WiredWitMotion(WitMotion):
    """Also finds the baud rate, unless it is given. It never changes the unit's own."""

    libraries = ("serial",)

    def __init__(self, place: str, address: Address) -> None:
        super().__init__(place, address, self._open)
        self.device = self._name = address.target
        self._place, self._given_baud = place, address.integer("baud", 0, min(BAUDS), max(BAUDS))
        self._baud = self._given_baud or USUAL_BAUD

    def _open(self) -> SerialPort:
        return SerialPort(self._name, self._baud)

    def stream(self, now: float, faults: FaultLog) -> Polled[None]:
        with closing(self._open()) as port:
            garbled = yield from unblocked(self, self._read_until_silent(port, faults))
            # A unit that has fallen silent is still at its rate, and a search would delay its return.
            may_differ = not self._given_baud and (garbled or not self._has_answered)
            if may_differ and (found := (yield from find_baud(port))):
                if found != self._baud:
                    log.info(
                        "%s: the sensor is at %d baud; ?baud=%d saves the search", self._place, found, found
                    )
                self._baud = found
                garbled = yield from unblocked(self, self._read_until_silent(port, faults))
        if not garbled:
            raise SensorLostError(_SILENT)
        if self._given_baud:
            raise SensorLostError(
                f"bytes come, but no samples at {self._baud} baud; leave ?baud= out to have the rate found"
            )
        raise SensorLostError(f"bytes come, but no samples at any baud rate; {_MUST_BE}")

    def _is_ready(self, parser: WitParser) -> bool:
        # A unit that is asked for more than its line carries may send late, so a slow line is measured first.
        if self._baud < USUAL_BAUD and parser.sample_bytes:
            require_capacity(self._baud, parser.sample_bytes, self._rate_hz)
        return self._baud >= USUAL_BAUD or parser.sample_bytes > 0


def bwt901(place: str, address: Address) -> Driver:
    target = address.required_target("/dev/ttyUSB0")
    if _MAC.fullmatch(target.upper()):
        driver = WitMotion(place, address, lambda: RfcommPort(target.upper()))
    elif is_rfcomm(target):
        driver = WitMotion(place, address, lambda: SerialPort(target, USUAL_BAUD))
        driver.libraries, driver.device = ("serial",), target
    else:
        return WiredWitMotion(place, address)
    driver.age_limit_s = BLUETOOTH_AGE_LIMIT_S
    return driver


def witble(place: str, address: Address) -> Driver:
    from locomode_device.sensors.ports.ble_port import BlePort  # asyncio is slow to load

    if not _MAC.fullmatch(mac := address.target.upper()):
        raise address.error(
            "give the sensor's address, as in witble:C4:DE:E2:00:00:01; `bluetoothctl scan le` lists it"
        )
    driver = WitMotion(place, address, lambda: BlePort(mac))
    driver.libraries, driver.age_limit_s = ("bleak",), BLUETOOTH_AGE_LIMIT_S
    return driver
