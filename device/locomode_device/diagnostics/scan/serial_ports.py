"""Listens on serial ports for WitMotion frames and for lines of CSV."""

import errno
from collections.abc import Generator, Iterator, Mapping
from pathlib import Path

from locomode_device.clock import Clock, deadlines
from locomode_device.diagnostics.scan.listening_port import ListeningPort, listening
from locomode_device.diagnostics.scan.result import Found, Remark, Result
from locomode_device.sensors.driver import SensorFaultError
from locomode_device.sensors.lines.protocol import LineParser
from locomode_device.sensors.witmotion.baud_rate import BAUDS, LISTEN_S, USUAL_BAUD, require_capacity
from locomode_device.sensors.witmotion.protocol import WitParser
from locomode_shared.errors import LocomodeError, describe
from locomode_shared.timing import RATE_HZ

# Long enough for a microcontroller to restart, or to repeat its header.
_PATIENT_S = 3.0
# Noise can look like a line with a number. A few are worth a wait for the header, and many are a sensor.
_PROMISING_LINES, _CERTAIN_LINES = 2, 20

# Like a driver, a search is resumed once per tick with the time, so that all ports are heard at once.
_Search = Generator[None, float, Result | None]


def scan_serial(ports: Mapping[Path, bool], clock: Clock) -> Iterator[Result]:
    """`ports` says of each whether to leave it alone if some program has set it up."""
    searches = {port: _search(port, only_if_untouched) for port, only_if_untouched in ports.items()}
    results: dict[Path, Result | None] = {}
    try:
        for search in searches.values():
            next(search)
        ticks = deadlines(clock)
        while len(results) < len(searches):
            now = next(ticks)
            for port in searches.keys() - results.keys():
                try:
                    searches[port].send(now)
                except StopIteration as stop:
                    results[port] = stop.value
    finally:
        for search in searches.values():
            search.close()
    return filter(None, map(results.get, ports))


def _search(device: Path, only_if_untouched: bool) -> _Search:
    yield
    try:
        with listening(device, only_if_untouched) as port:
            for baud in BAUDS:
                if result := (yield from _listen(port, device, baud)):
                    return result
        return Remark(
            str(device), "bytes come, but from no known sensor" if port.has_heard else "it is silent"
        )
    except LocomodeError as error:
        return Remark(str(device), str(error))
    except PermissionError:
        return Remark(str(device), "you may not open it; be in the group dialout")
    except OSError as error:
        # Linux makes some ttyS files that have no hardware behind them.
        is_phantom = error.errno == errno.EIO and device.name.startswith("ttyS")
        return None if is_phantom else Remark(str(device), describe(error))


def _listen(port: ListeningPort, device: Path, baud: int) -> _Search:
    port.set_baud(baud)
    query, frames, lines = f"?baud={baud}" * (baud != USUAL_BAUD), WitParser(), LineParser("")
    now = started = yield
    limit_s = _PATIENT_S if baud == USUAL_BAUD else LISTEN_S
    while now - started < limit_s:
        data = port.read()
        if frames.feed(data) and frames.sample_bytes:
            return Found(f"bwt901:{device}{query}", _describe_unit(baud, frames.sample_bytes))
        if lines.feed(data):
            names = ", ".join(name.removeprefix("_") for name in lines.channels)
            return Found(f"lines:{device}{query}", f"lines of CSV with {names}")
        if lines.numeric_lines >= _PROMISING_LINES:
            limit_s = _PATIENT_S
        now = yield
    if lines.numeric_lines >= _CERTAIN_LINES:
        return Found(f"lines:{device}{query}", "numbers with no header; it needs columns=NAME,...")
    return None


def _describe_unit(baud: int, sample_bytes: int) -> str:
    try:
        require_capacity(baud, sample_bytes, RATE_HZ)
    except SensorFaultError as error:
        return f"WitMotion; {error}"
    return "WitMotion"
