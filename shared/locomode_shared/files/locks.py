"""Locks between processes. The system releases a lock when its process dies.

Where there are no locks, as on some network drives, everything goes on without. Writes stay atomic.
"""

import contextlib
import errno
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from locomode_shared.errors import LocomodeError

if sys.platform == "win32":
    import msvcrt

    _TRIES, _RETRY_S = 600, 0.05

    def try_lock(descriptor: int) -> bool:
        """Locks an open file until it is closed. False if another holder has it locked."""
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError as error:
            return error.errno == errno.EINVAL  # which a drive without locks gives
        return True

    @contextlib.contextmanager
    def locked(folder: Path) -> Iterator[None]:
        """Lets one holder at a time change a folder. Windows cannot lock a folder, so a file stands in."""
        try:
            with (folder / ".lock").open("ab") as file:
                for _ in range(_TRIES):
                    if try_lock(file.fileno()):
                        break
                    time.sleep(_RETRY_S)
                else:
                    raise LocomodeError(f"another program keeps {folder} locked; stop it, and try again")
                try:
                    yield
                finally:
                    with contextlib.suppress(OSError):
                        msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
        finally:
            with contextlib.suppress(OSError):  # Windows refuses while another process is waiting on it
                (folder / ".lock").unlink()

else:

    def try_lock(descriptor: int, waits: bool = False) -> bool:
        """Locks an open file until it is closed. False if another holder has it locked."""
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB))
            except BlockingIOError:
                return False
        return True

    @contextlib.contextmanager
    def locked(folder: Path) -> Iterator[None]:
        """Lets one holder at a time change a folder."""
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            try_lock(descriptor, waits=True)
            yield
        finally:
            os.close(descriptor)
