"""`can:INTERFACE:CHANNEL`: frames on a CAN bus, through python-can."""

import errno
import math
from typing import Any

from locomode_device.address import Address
from locomode_device.outputs.link import FrameLink, LinkBusyError, Report
from locomode_shared.errors import LocomodeError
from locomode_shared.wire.frame import encode_frame, encode_stride_frame

DEFAULT_BITRATE = 500_000
CHECK_THE_BUS = "check that the controller is on, the bit rate, and 120 ohms at both ends"
_NO_ROOM_FOR_STRIDES = f"the bus has no room for the stride frames; {CHECK_THE_BUS}"
# Only the link's own thread waits this long. Some adapters also count time in which it did not run.
SEND_TIMEOUT_S = 0.05
# python-can has no default bit rate for these. The others have 500 kbit/s, or take it from the system.
_NEED_A_BITRATE = ("canalystii", "gs_usb", "robotell", "slcan")
# Two frames a tick take up to 27 kbit/s.
_MIN_STRIDE_BITRATE = 50_000
# After a refused stride frame, the first frames have the bus to themselves for this long.
_STRIDE_PAUSE_S = 1.0


class CanLink(FrameLink):
    """Any adapter that python-can knows."""

    libraries: tuple[str, ...] = ("can",)
    advice = "check the adapter, and that its driver is installed"

    def __init__(self, address: Address) -> None:
        self._interface, self._channel = interface_of(address), address.target.partition(":")[2]
        if not self._interface or not self._channel:
            raise address.error("name an interface and a channel, as in can:socketcan:can0")
        super().__init__(address)
        self._name, self._strides_resume_at = address.text, -math.inf
        self._settings: dict[str, Any] = {"channel": self._channel}
        if self._channel.isdecimal() and self._interface != "virtual":
            self._settings["channel"] = int(self._channel)
        default = DEFAULT_BITRATE if self._interface in _NEED_A_BITRATE else 0
        if bitrate := address.integer("bitrate", default, 10_000, 1_000_000):
            self._settings["bitrate"] = bitrate
            self.require_rate(address, "bitrate", bitrate, _MIN_STRIDE_BITRATE)

    def open(self) -> None:
        import can

        if self._interface not in can.VALID_INTERFACES:
            known = ", ".join(sorted(can.VALID_INTERFACES))
            raise LocomodeError(
                f"{self._name}: python-can has no interface {self._interface!r}; it has {known}"
            )
        self._bus: Any = can.Bus(interface=self._interface, ignore_config=True, **self._settings)

    def send(self, report: Report) -> None:
        self._send_frame(self.frame_id, encode_frame(report.frame, self.frame_id))
        if self.stride_id is None:
            return
        if report.made_at < self._strides_resume_at:
            raise LinkBusyError(_NO_ROOM_FOR_STRIDES)
        try:
            self._send_frame(
                self.stride_id, encode_stride_frame(report.frame, report.result, self.stride_id, report.flags)
            )
        except Exception as error:  # reopening would cost first frames; if the link is broken, they will tell
            self._strides_resume_at = report.made_at + _STRIDE_PAUSE_S
            raise LinkBusyError(_NO_ROOM_FOR_STRIDES) from error

    def _send_frame(self, frame_id: int, data: bytes) -> None:
        import can

        message = can.Message(arbitration_id=frame_id, is_extended_id=False, data=data)
        try:
            self._bus.send(message, SEND_TIMEOUT_S if self.may_block else 0)
        except can.CanOperationError as error:
            if error.error_code == errno.ENOBUFS:
                raise LinkBusyError(f"nobody acknowledges the frames; {CHECK_THE_BUS}") from error
            raise

    def close(self) -> None:
        self._bus.shutdown()


def interface_of(address: Address) -> str:
    return address.target.partition(":")[0]
