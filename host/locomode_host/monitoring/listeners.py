"""The receiving end of each kind of link. They take the same addresses as the daemon's outputs."""

import contextlib
import csv
import math
import os
import queue
import struct
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Protocol

from locomode_device.address import Address
from locomode_device.outputs.can_link import CanLink, interface_of
from locomode_device.outputs.socketcan_link import SocketCanLink
from locomode_device.outputs.uart_link import UartLink
from locomode_host.monitoring.counting_receiver import STRIDE_COLUMNS, CountingReceiver
from locomode_host.monitoring.slcan_listener import SlcanListener
from locomode_shared.errors import LocomodeError, describe
from locomode_shared.modes import Decision, Gait, Status, Stride
from locomode_shared.wire.frame import DEFAULT_ID
from locomode_shared.wire.result import COLUMNS

WAIT_S = 0.02
_LONGEST_LINE, _MAX_WAITING_LINES = 1024, 1000


class Listener(Protocol):
    """What the monitor needs from a link. `advice` tells the user what to check if the link fails."""

    advice: str
    frame_id: int
    stride_id: int | None

    def open(self) -> None: ...

    def listen(self, receiver: CountingReceiver, now: Callable[[], float]) -> None:
        """Feeds the receiver what arrives in a short wait. Raises `EOFError` if the link has ended."""

    def close(self) -> None: ...


class CanListener(CanLink):
    """Receives from a CAN bus, which it opens as the daemon's output does."""

    def listen(self, receiver: CountingReceiver, now: Callable[[], float]) -> None:
        try:
            message = self._bus.recv(WAIT_S)
        except (ValueError, IndexError, struct.error):  # python-can's parsers, on bytes that were cut
            receiver.rejected += 1
            return
        if message is not None and message.is_error_frame:
            receiver.rejected += 1
        elif message is not None and not (message.is_extended_id or message.is_remote_frame):
            receiver.feed_can(message.arbitration_id, message.data, now())


class SocketCanListener(CanListener, SocketCanLink):
    """Receives from a CAN interface of the kernel, and gives its advice."""


class UartListener(UartLink):
    """Receives from a serial port."""

    def open(self) -> None:
        import serial

        self._port = serial.Serial(self._name, self._baud, timeout=WAIT_S, exclusive=True)
        self._is_first = True

    def listen(self, receiver: CountingReceiver, now: Callable[[], float]) -> None:
        rejected = receiver.rejected
        data = self._port.read_until(b"\0", 256)
        receiver.feed_uart(data, now())
        if self._is_first:  # the port may have opened in the middle of a frame
            receiver.rejected, self._is_first = rejected, b"\0" not in data


class PipeListener:
    """The CSV of `run --output -`, on standard input."""

    advice, frame_id = "pipe `locomode-board run --output -` into it", DEFAULT_ID
    stride_id: int | None = None

    def __init__(self, address: Address) -> None:
        self._lines = queue.Queue[bytes](_MAX_WAITING_LINES)
        self._names = ["time_s", *(column.name for column in COLUMNS)]  # until a header has come

    def open(self) -> None:
        # Not through sys.stdin, whose lock a blocked read would still hold at exit.
        descriptor = os.dup(sys.stdin.fileno())

        def read() -> None:
            with contextlib.suppress(OSError), os.fdopen(descriptor, "rb") as pipe:
                while line := pipe.readline(_LONGEST_LINE):
                    self._lines.put(line)
            self._lines.put(b"")

        threading.Thread(target=read, daemon=True).start()

    def listen(self, receiver: CountingReceiver, now: Callable[[], float]) -> None:
        try:
            if not (line := self._lines.get(timeout=WAIT_S).decode(errors="replace")):
                raise EOFError
            cells = next(csv.reader([line.strip()]))
            if cells[:1] == ["time_s"]:
                self._names, receiver.expects_strides = cells, STRIDE_COLUMNS[0] in cells
            elif cells:
                row = dict(zip(self._names, cells, strict=False))
                gait = Gait(float(row["phase"]), row["contact"] == "1") if row.get("phase") else None
                decision = Decision(row["mode"], float(row["confidence"]), Status(row["status"]))
                receiver.feed_row(decision, now(), gait, _stride_in(row))
        except queue.Empty:
            return
        except (KeyError, ValueError, csv.Error):
            receiver.rejected += 1

    def close(self) -> None:
        """Standard input stays open."""


def _stride_in(row: dict[str, str]) -> Stride | None:
    if not row.get(STRIDE_COLUMNS[0]):
        return None
    return Stride._make([*(float(row[name]) for name in STRIDE_COLUMNS), math.nan])


_CAN_LISTENERS: dict[str, Callable[[Address], Listener]] = {
    "slcan": SlcanListener,
    "socketcan": SocketCanListener,
}
LISTENERS: dict[str, Callable[[Address], Listener]] = {
    "can": lambda address: _CAN_LISTENERS.get(interface_of(address), CanListener)(address),
    "uart": UartListener,
    "-": PipeListener,
}


@contextlib.contextmanager
def listening_to(text: str) -> Iterator[Listener]:
    """Opens the link at an address such as `uart:/dev/ttyUSB0`, and closes it after the block."""
    address = Address(text)
    listener = address.look_up(LISTENERS)(address)
    address.reject_unused_options()
    try:
        listener.open()
    except LocomodeError:
        raise
    except Exception as error:  # each of python-can's adapters fails in its own way
        raise address.error(f"cannot open it: {describe(error)}; {listener.advice}") from error
    try:
        yield listener
    finally:
        with contextlib.suppress(Exception):  # the adapter may be gone
            listener.close()
