"""The ways to a sensor that sends a stream of bytes."""

import threading
from typing import Protocol

# BlueZ refuses a connection while another is being made.
ONE_BLUETOOTH_CONNECT = threading.Lock()
BLUETOOTH_CONNECT_TIMEOUT_S = 6.0
MAX_READ_BYTES = 1 << 16


class Port(Protocol):
    """Making one connects, which may take long."""

    def read(self) -> bytes:
        """All that has arrived, without waiting."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...
