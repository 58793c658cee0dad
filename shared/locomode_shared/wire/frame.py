"""The eight-byte frame that the motor controller receives, and the stride frame. See docs/protocol.md."""

import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from locomode_shared.errors import LocomodeError
from locomode_shared.modes import Gait, Status, Stride
from locomode_shared.wire.result import Result

DEFAULT_ID = 0x120
MAX_ID = 0x7FF
PROTOCOL_VERSION = 1
COUNTER_PERIOD = 15
AGE_UNIT_S = 0.002
MAX_AGE = 255
NO_GAIT = 255

# The low two bits of a stride frame's last byte. They are never 1, so it cannot pass as a first frame.
STRIDE_FRAME_VERSION = 2
NO_STRIDE = 255  # in place of the speed
# Bits beside a stride frame's counter: the experimenter forces a mode, and allows only some.
IS_FORCED, IS_RESTRICTED = 0x20, 0x40
# For speed, slope, length, rise, duration and age: the counts per unit, and the lowest and highest count.
STRIDE_FRAME_FIELDS = (
    (50, 0, 254),
    (2, -128, 127),
    (50, 0, 255),
    (100, -128, 127),
    (50, 0, 255),
    (10, 0, 63),
)

_FRAME_BYTES = 8
_NOT_LIVE = 0x80
_SWING = 0x80
_STATUSES = tuple(Status)
_STATUS_NIBBLES = {status: code << 4 for code, status in enumerate(Status)}
_BYTES = struct.Struct(f"{_FRAME_BYTES}B")
_STRIDE_NOT_LIVE = 0x10
_STRIDE_BODY = struct.Struct("BBbBbBB")
_NO_STRIDE_COUNTS = (NO_STRIDE, 0, 0, 0, 0, 0)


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


class StrideFrame(NamedTuple):
    """The fields of one stride frame."""

    counter: int
    live: bool
    stride: Stride | None
    age_s: float  # since the stride's end
    flags: int = 0  # IS_FORCED and IS_RESTRICTED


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


def encode_stride_frame(first: Frame, result: Result, stride_id: int, flags: int = 0) -> bytes:
    """The eight bytes that follow the frame `first`, which was made from the same `result`."""
    stride = result.stride if first.status is Status.OK else None
    *counts, age = _stride_counts((*stride, result.stride_age_s)) if stride else _NO_STRIDE_COUNTS
    flagged_counter = first.counter | flags | (0 if first.live else _STRIDE_NOT_LIVE)
    body = _STRIDE_BODY.pack(flagged_counter, *counts, age << 2 | STRIDE_FRAME_VERSION)
    return bytes([_checksum(body, stride_id)]) + body


def _stride_counts(values: Iterable[float]) -> Sequence[int]:
    counts = []
    for value, (per_unit, lowest, highest) in zip(values, STRIDE_FRAME_FIELDS, strict=True):
        above_lowest = value * per_unit + (0.5 - lowest)
        if not 0 <= above_lowest < highest - lowest + 1:  # a clipped value would be an invented one
            return _NO_STRIDE_COUNTS
        counts.append(int(above_lowest) + lowest)
    return counts


def decode_stride_frame(data: bytes, stride_id: int) -> StrideFrame | None:
    """The stride frame, or None if it is damaged, for another id, or of an unknown version."""
    if not is_intact(data, stride_id) or not has_stride_version(data):
        return None
    flagged_counter, *counts, last = _STRIDE_BODY.unpack(data[1:])
    if (counter := flagged_counter % 16) >= COUNTER_PERIOD:
        return None
    fields = zip((*counts, last >> 2), STRIDE_FRAME_FIELDS, strict=True)
    *values, age_s = (count / per_unit for count, (per_unit, _, _) in fields)
    stride = None if counts[0] == NO_STRIDE else Stride(*values)
    return StrideFrame(
        counter,
        not flagged_counter & _STRIDE_NOT_LIVE,
        stride,
        age_s,
        flagged_counter & (IS_FORCED | IS_RESTRICTED),
    )


def has_stride_version(data: bytes) -> bool:
    return len(data) == _FRAME_BYTES and data[-1] % 4 == STRIDE_FRAME_VERSION


def check_stride_id(stride_id: int, frame_id: int) -> None:
    """Raises an error unless the checksum tells the two ids apart. On a UART, nothing else carries them.

    A CRC is linear, so two ids give the same checksum either for all frames or for none.
    """
    if not isinstance(stride_id, int) or not 0 <= stride_id <= MAX_ID:
        raise LocomodeError(f"stride_id must be from 0 to {MAX_ID:#x}")
    if _checksum(b"", stride_id) == _checksum(b"", frame_id):
        clash = "is the same as" if stride_id == frame_id else "gives the same checksums as"
        raise LocomodeError(f"stride_id {clash} the id {frame_id:#x}; choose another")


def is_intact(data: bytes, frame_id: int) -> bool:
    return len(data) == _FRAME_BYTES and data[0] == _checksum(data[1:], frame_id)


def _checksum(body: bytes, frame_id: int) -> int:
    return crc8(frame_id.to_bytes(2, "little") + body)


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
