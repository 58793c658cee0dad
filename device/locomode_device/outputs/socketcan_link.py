"""`can:socketcan:NAME`: a CAN interface of the Linux kernel, where a send that succeeds proves little."""

import contextlib
from io import FileIO
from pathlib import Path

from locomode_device.address import Address
from locomode_device.outputs.can_link import CHECK_THE_BUS, DEFAULT_BITRATE, SEND_TIMEOUT_S, CanLink
from locomode_device.outputs.link import LinkBusyError, Report
from locomode_shared.wire.frame import MAX_ID

INTERFACES_FOLDER = Path("/sys/class/net")
_IFF_ECHO = 0x40000  # the driver echoes a frame once it has left; without this, the kernel does at once


class SocketCanLink(CanLink):
    may_block = False

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        bitrate = self._settings.get("bitrate", DEFAULT_BITRATE)
        # No restart-ms here: a gs_usb adapter would refuse the whole command.
        bring_up = f"sudo ip link set {self._channel} up type can bitrate {bitrate}"
        self.advice = f"check its name with `ip link`, and run `{bring_up}`"
        self._state: FileIO | None = None

    def open(self) -> None:
        super().open()
        with contextlib.suppress(OSError):  # a container may not show it
            # Not the file `carrier`, whose reader may have to wait for a lock.
            self._state = FileIO(INTERFACES_FOLDER / self._channel / "operstate")

    def send(self, report: Report) -> None:
        super().send(report)
        # An interface that is switched off has raised an error by now. One in bus-off discards the frame.
        if self._has_no_carrier():
            restart = f"sudo ip link set {self._channel} down && sudo ip link set {self._channel} up"
            raise LinkBusyError(
                f"the interface is bus-off; check the bit rate and the wiring; if it stays so, `{restart}`"
            )

    def close(self) -> None:
        if self._state:
            self._state.close()
            self._state = None
        super().close()

    def prepare_trial(self) -> None:
        only_ours = [{"can_id": each, "can_mask": MAX_ID, "extended": False} for each in self.ids]
        self._settings |= {"receive_own_messages": True, "can_filters": only_ours}

    def confirm_trial(self, frames: int) -> bool:
        if not self._driver_echoes():
            return False
        echoes, frames = 0, frames * len(self.ids)
        # Another sender may use this id for ever, so the number of messages that are read is limited.
        for _ in range(10 * frames):
            if echoes == frames or (message := self._bus.recv(SEND_TIMEOUT_S)) is None:
                break
            echoes += not (message.is_rx or message.is_error_frame)
        if echoes < frames:
            raise LinkBusyError(f"only {echoes} of {frames} frames were acknowledged; {CHECK_THE_BUS}")
        return True

    def _has_no_carrier(self) -> bool:
        if not self._state:
            return False
        self._state.seek(0)
        return self._state.read(4) == b"down"

    def _driver_echoes(self) -> bool:
        try:
            return bool(int((INTERFACES_FOLDER / self._channel / "flags").read_text(), 16) & _IFF_ECHO)
        except OSError:
            return False
