"""`can:slcan:PORT`: a CAN adapter on a serial port, which takes one line of text for each command or frame.

An adapter answers a line with CR, refuses it with BEL, or like a recent CANable says nothing. python-can
drops those answers, and itself sends lines that a sound adapter refuses. So this uses pyserial directly.
"""

import contextlib
import time
from collections import deque

from locomode_device.address import Address
from locomode_device.outputs.can_link import CHECK_THE_BUS, CanLink
from locomode_device.outputs.link import LinkBusyError, Report
from locomode_device.outputs.uart_link import DEFAULT_BAUD, MIN_BAUD, open_waiting_port, write_in_time
from locomode_shared.wire.frame import encode_frame, encode_stride_frame

BEL = b"\a"
# In the order of the commands S0 to S9.
_BITRATES = (10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 750_000, 1_000_000, 83_300)
_ANSWER_S = 0.05  # a USB serial chip may hold bytes back for 16 ms
_MAX_UNSENT_BYTES = 132  # six frames, which a late loop may send at once
# The adapter is set up again once it has refused so many of the last frames.
_MAX_REFUSED, _LAST_FRAMES = 15, 20
_REFUSES_FRAMES = f"the adapter refuses frames; {CHECK_THE_BUS}"


class SlcanLink(CanLink):
    libraries = ("serial",)
    advice = "check the port's name, that the adapter has slcan firmware, and be in the group dialout"

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        port_name, has_baud, baud = self._channel.partition("@")
        self._port_name: str = port_name
        if has_baud and not baud.isdecimal():
            raise address.error("after @ comes the port's baud rate, as in can:slcan:/dev/ttyUSB0@115200")
        self._baud, self._bitrate = int(baud or DEFAULT_BAUD), self._settings["bitrate"]
        if self._bitrate not in _BITRATES:
            raise address.error(f"bitrate must be one of {', '.join(map(str, sorted(_BITRATES)))}")
        self.require_rate(address, "the baud rate after @", self._baud, 2 * MIN_BAUD)
        self._refusals: deque[int] = deque(maxlen=_LAST_FRAMES)

    def open(self) -> None:
        self._port = open_waiting_port(self._port_name, self._baud, _ANSWER_S)
        try:
            self._set_up()
        except Exception:
            self._port.close()
            raise

    def send(self, report: Report) -> None:
        self._refusals.append(refused := self._read_refusals())
        if sum(self._refusals) >= _MAX_REFUSED * len(self.ids):
            # Either the adapter has restarted, with its channel closed, or it is full of old frames.
            self._set_up()
            raise LinkBusyError(_REFUSES_FRAMES)
        lines = _frame_line(self.frame_id, encode_frame(report.frame, self.frame_id))
        if self.stride_id is not None:
            data = encode_stride_frame(report.frame, report.result, self.stride_id, report.flags)
            lines += "\r" + _frame_line(self.stride_id, data)
        self._write(lines)
        if refused:
            raise LinkBusyError(_REFUSES_FRAMES)

    def close(self) -> None:
        with contextlib.closing(self._port):
            time.sleep(_ANSWER_S)  # for the last frame, which says STOPPED, to leave
            self._write("C")

    def confirm_trial(self, frames: int) -> bool:
        time.sleep(_ANSWER_S)
        if self._read_refusals():
            raise LinkBusyError(_REFUSES_FRAMES)
        return False

    def _set_up(self) -> None:
        self._refusals.clear()
        # End any line that was cut, and close the channel. A sound adapter may refuse both.
        self._write("\rC")
        time.sleep(_ANSWER_S)
        self._port.reset_input_buffer()
        self._command(f"S{_BITRATES.index(self._bitrate)}", f"the bit rate {self._bitrate}")
        # From an adapter that does not answer, this byte is the start of a received frame.
        self._unread = self._command("O", "to open its channel")

    def _command(self, line: str, meaning: str) -> bytes:
        self._write(line)
        if (answer := bytes(self._port.read(1))) == BEL:
            raise OSError(f"the adapter refuses {meaning}")
        return answer

    def _write(self, line: str) -> None:
        unsent = getattr(self._port, "out_waiting", 0)  # a port that is named by a URL may not tell
        if unsent > _MAX_UNSENT_BYTES * len(self.ids) or not write_in_time(self._port, f"{line}\r".encode()):
            self._port.reset_output_buffer()  # or old frames would leave later
            raise OSError("the adapter takes no more bytes")

    def _read_refusals(self) -> int:
        """Also discards the frames that the adapter has received, which must not back up into it."""
        refusals = 0
        while waiting := self._port.in_waiting:
            refusals += self._port.read(waiting).count(BEL)
        return refusals


def _frame_line(frame_id: int, data: bytes) -> str:
    return f"t{frame_id:03X}{len(data)}{data.hex().upper()}"
