"""The emulated sensors: each is a `Chip` with registers, or a `Transmitter` of bytes."""
