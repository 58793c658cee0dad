"""`uart:PORT`: frames on a serial line, through pyserial."""

import io
import os
import sys
from array import array
from collections.abc import Callable
from typing import Any

from locomode_device.address import Address
from locomode_device.outputs.link import FrameLink, LinkBusyError, Report
from locomode_shared.wire.frame import encode_frame, encode_stride_frame
from locomode_shared.wire.uart_framing import wrap_for_uart

DEFAULT_BAUD = 115_200
# On a slower line, a receiver could not tell a backlog from live frames by their pace.
MIN_BAUD, MAX_BAUD = 38_400, 12_000_000
_MAX_UNSENT_BYTES = 72  # six frames, which a late loop may send at once
_WRITE_TIMEOUT_S = 0.05


class UartLink(FrameLink):
    libraries = ("serial",)
    may_block = False
    advice = "check the cable and the port's name, and be in the group dialout"

    def __init__(self, address: Address) -> None:
        self.device = self._name = address.required_target("/dev/serial0")
        super().__init__(address)
        self._baud = address.integer("baud", DEFAULT_BAUD, MIN_BAUD, MAX_BAUD)
        self.require_rate(address, "baud", self._baud, 2 * MIN_BAUD)
        self._max_unsent = _MAX_UNSENT_BYTES * len(self.ids)

    def open(self) -> None:
        import serial

        self._port = serial.Serial(self._name, self._baud, timeout=0, exclusive=True)
        self._unsent_bytes: Callable[[], int] = lambda: self._port.out_waiting
        try:
            self._descriptor = self._port.fileno()
        except io.UnsupportedOperation:
            # On Windows a port has no file descriptor. pyserial then writes, on the link's own thread.
            self.may_block, self._port.write_timeout = True, _WRITE_TIMEOUT_S
        else:
            os.set_blocking(self._descriptor, False)
            self._unsent_bytes = _unsent_counter(self._descriptor)
        self._cut_short = False

    def send(self, report: Report) -> None:
        # If the previous frame was cut short, a leading zero byte ends it.
        packet = b"\0" * self._cut_short + wrap_for_uart(encode_frame(report.frame, self.frame_id))
        if self.stride_id is not None:
            packet += wrap_for_uart(
                encode_stride_frame(report.frame, report.result, self.stride_id, report.flags)
            )
        if self._unsent_bytes() <= self._max_unsent and self._write(packet):
            self._cut_short = False
            return
        self._port.reset_output_buffer()
        self._cut_short = True
        raise LinkBusyError(
            "the port takes no more bytes, so old frames are dropped; is the controller reading?"
        )

    def _write(self, packet: bytes) -> bool:
        """Returns whether the port took all of it."""
        if self.may_block:
            return write_in_time(self._port, packet)
        try:
            # This bypasses pyserial's write, which blocks or busy-waits while the buffer is full.
            return os.write(self._descriptor, packet) == len(packet)
        except BlockingIOError:
            return False

    def close(self) -> None:
        self._port.close()


def _unsent_counter(descriptor: int) -> Callable[[], int]:
    """Like pyserial's `out_waiting`, which makes Python raise and catch an error on each call."""
    assert sys.platform != "win32"
    from fcntl import ioctl
    from termios import TIOCOUTQ

    unsent = array("i", [0])

    def count() -> int:
        ioctl(descriptor, TIOCOUTQ, unsent)
        return unsent[0]

    return count


def open_waiting_port(name: str, baud: int, read_timeout_s: float) -> Any:
    """Opens a port, or one of pyserial's URLs, for a thread that may wait for it."""
    import serial

    return serial.serial_for_url(name, baud, timeout=read_timeout_s, write_timeout=_WRITE_TIMEOUT_S)


def write_in_time(port: Any, data: bytes) -> bool:
    """Returns whether the port took all of the data within its write timeout."""
    import serial

    try:
        return bool(port.write(data) == len(data))
    except serial.SerialTimeoutException:
        return False
