"""`uart:PORT`: frames on a serial line, through pyserial."""

from locomode_device.address import Address
from locomode_device.outputs.link import Link, LinkBusyError, Report
from locomode_shared.frame import DEFAULT_ID, MAX_ID, encode_frame
from locomode_shared.uart_framing import wrap_for_uart

DEFAULT_BAUD = 115_200
# On a slower line, a receiver could not tell a backlog from live frames by their pace.
MIN_BAUD, MAX_BAUD = 38_400, 12_000_000
_MAX_UNSENT_BYTES = 72  # six frames, which a late loop may send at once
_WRITE_TIMEOUT_S = 0.02  # with 0, pyserial spins while the buffer is full


class UartLink(Link):
    libraries = ("serial",)
    advice = "check the cable and the port's name, and be in the group dialout"

    def __init__(self, address: Address) -> None:
        self.device = self._name = address.required_target("/dev/serial0")
        self._id = address.integer("id", DEFAULT_ID, 0, MAX_ID)
        self._baud = address.integer("baud", DEFAULT_BAUD, MIN_BAUD, MAX_BAUD)

    def open(self) -> None:
        import serial

        self._port = serial.Serial(
            self._name, self._baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
        )
        self._cut_short = False

    def send(self, report: Report) -> None:
        import serial

        # A zero closes whatever part of a frame went out before.
        packet = b"\0" * self._cut_short + wrap_for_uart(encode_frame(report.frame, self._id))
        try:
            if self._port.out_waiting <= _MAX_UNSENT_BYTES:
                self._port.write(packet)
                self._cut_short = False
                return
        except serial.SerialTimeoutException:
            pass
        self._port.reset_output_buffer()
        self._cut_short = True
        raise LinkBusyError(
            "the port takes no more bytes, so old frames are dropped; is the controller reading?"
        )

    def close(self) -> None:
        self._port.close()
