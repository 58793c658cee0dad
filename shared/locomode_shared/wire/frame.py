"""The eight-byte frame that the motor controller receives. See docs/protocol.md."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from locomode_shared.modes import Gait, Status
from locomode_shared.wire.result import Result

DEFAULT_ID = 0x120
MAX_ID = 0x7FF
PROTOCOL_VERSION = 1
COUNTER_PERIOD = 15
AGE_UNIT_S = 0.002
MAX_AGE = 255
NO_GAIT = 255

_FRAME_BYTES = 8
_NOT_LIVE = 0x80
_SWING = 0x80
_STATUSES = tuple(Status)
_STATUS_NIBBLES = {status: code << 4 for code, status in enumerate(Status)}
_BYTES = struct.Struct(f"{_FRAME_BYTES}B")


class Frame(NamedTuple):
    """The fields of one frame. `mode` and `previous_mode` are wire codes, with 0 for UNKNOWN."""

    counter: int
    status: Status
    mode: int
    confidence: int  # per cent
    live: bool
    previous_mode: int
    age: int  # in AGE_UNIT_S
    gait: int = NO_GAIT  # as `encode_gait` gives it


def encode_gait(result: Result) -> int:
    """Byte 5: the phase in whole per cent, rounded down, and in the top bit whether the leg swings."""
    if (phase := result.phase) is None:
        return NO_GAIT
    return int(100 * phase) if result.contact else int(100 * phase) | _SWING


def decode_gait(byte: int) -> Gait | None:
    swings, per_cent = divmod(byte, _SWING)
    return Gait(per_cent / 100, not swings) if per_cent < 100 else None


def encode_frame(frame: Frame, frame_id: int) -> bytes:
    """The eight bytes. `frame_id` is not among them, but it enters the checksum."""
    counter, status, mode, confidence, live, previous_mode, age, gait = frame
    nibbles = _STATUS_NIBBLES[status] | counter
    flagged_confidence = confidence if live else confidence | _NOT_LIVE
    crc = _CRC8_TABLE[_CRC8_TABLE[frame_id & 0xFF] ^ frame_id >> 8]
    for byte in (nibbles, mode, flagged_confidence, previous_mode, gait, age, PROTOCOL_VERSION):
        crc = _CRC8_TABLE[crc ^ byte]
    return _BYTES.pack(crc, nibbles, mode, flagged_confidence, previous_mode, gait, age, PROTOCOL_VERSION)


def decode_frame(data: bytes, frame_id: int) -> Frame | None:
    """The frame, or None if it is damaged, for another id, or of an unknown version or status."""
    if not is_intact(data, frame_id):
        return None
    _, nibbles, mode, flagged_confidence, previous_mode, gait, age, version = data
    status, counter = divmod(nibbles, 16)
    not_live, confidence = divmod(flagged_confidence, _NOT_LIVE)
    if version != PROTOCOL_VERSION or status >= len(_STATUSES) or counter >= COUNTER_PERIOD:
        return None
    return Frame(counter, _STATUSES[status], mode, confidence, not not_live, previous_mode, age, gait)


def is_intact(data: bytes, frame_id: int) -> bool:
    return len(data) == _FRAME_BYTES and data[0] == crc8(frame_id.to_bytes(2, "little") + data[1:])


def crc8(data: Iterable[int]) -> int:
    """Polynomial 0x1D, start 0, no reflection and no final XOR."""
    crc = 0
    for byte in data:
        crc = _CRC8_TABLE[crc ^ byte]
    return crc


def _crc8_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc << 1 ^ 0x1D if crc & 0x80 else crc << 1) & 0xFF
    return crc


_CRC8_TABLE = tuple(map(_crc8_of_byte, range(256)))
