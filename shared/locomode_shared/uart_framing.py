"""A frame on a serial line: CRC-16, COBS and a closing zero."""

import binascii


def wrap_for_uart(frame: bytes) -> bytes:
    checked = frame + binascii.crc_hqx(frame, 0xFFFF).to_bytes(2, "little")
    # COBS, for packets too short to need its 254-byte rule. Debian ships no library for it.
    return b"".join(bytes((len(run) + 1,)) + run for run in checked.split(b"\0")) + b"\0"
