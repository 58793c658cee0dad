"""An MCP342x analogue-to-digital converter. It is no IMU, but it has the IMUs' I2C addresses."""

_NOT_READY, _RESOLUTION_BITS = 0x80, 0x0C  # both of these are set for 18 bits


class Mcp342xChip:
    """It has no registers. Any byte that is written to it becomes its configuration."""

    fifo_register = None

    def __init__(self, configuration: int = 0x10, counts: int = 0) -> None:
        self.configuration, self._counts = configuration, counts

    def read_on(self, length: int) -> bytes:
        """The result, and then the configuration over and over. A conversion ends halfway through."""
        size = 3 if self.configuration & _RESOLUTION_BITS == _RESOLUTION_BITS else 2
        repeats = (self.configuration & ~_NOT_READY | _NOT_READY * (2 * at < length) for at in range(length))
        return (self._counts.to_bytes(size, "big", signed=True) + bytes(repeats))[:length]

    def read(self, register: int, length: int) -> bytes:
        self.configuration = register
        return self.read_on(length)

    def write_over_i2c(self, register: int, value: int) -> bool:
        self.configuration = value
        return True
