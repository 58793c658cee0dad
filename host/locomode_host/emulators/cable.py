"""A USB serial cable: a pty behind a name that stays the same when it is plugged in again."""

import contextlib
import os
import select
import sys
from pathlib import Path

from locomode_host.emulators.sensors.transmitter import Transmitter
from locomode_shared.errors import LocomodeError


class Cable:
    """Connects an emulated device to a serial port at `path`."""

    def __init__(self, path: Path, device: Transmitter) -> None:
        self.path, self._device = path, device
        self._ends: tuple[int, int] | None = None
        self.plug(True)

    def plug(self, plugged: bool) -> None:
        if sys.platform == "win32":
            raise LocomodeError(
                "an emulated serial cable needs a pty, which Windows lacks; use Linux or macOS"
            )
        import tty

        if self._ends:
            self.path.unlink()
            for end in self._ends:
                os.close(end)
        self._ends = os.openpty() if plugged else None
        if self._ends:
            os.set_blocking(self._ends[0], False)
            tty.setraw(self._ends[1])
            self.path.symlink_to(os.ttyname(self._ends[1]))

    def pump(self) -> None:
        """Moves the bytes that are due, in both directions."""
        data = self._device.deliver()
        if self._ends:
            with contextlib.suppress(BlockingIOError):
                os.write(self._ends[0], data)
            # The kernel moves the bytes on a thread of its own. Simulated time must wait for that.
            select.select([self._ends[1]], [], [], 0)
            with contextlib.suppress(BlockingIOError):
                self._device.receive(os.read(self._ends[0], 4096))


def is_set_to(path: Path, baud: int) -> bool:
    """Whether the board's end of the line, at `path`, has this baud rate. False while it is unplugged.

    A pty ignores the rate, but remembers what the board has set.
    """
    import termios

    try:
        port = os.open(path, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
    except FileNotFoundError:
        return False
    try:
        return bool(termios.tcgetattr(port)[4] == getattr(termios, f"B{baud}"))
    finally:
        os.close(port)
