"""Parses WitMotion's byte streams: 11-byte frames with a checksum, and 20 or 28-byte frames without one."""

import math
import struct
from collections.abc import Callable

from locomode_shared.channels import GRAVITY

UNLOCK, SAVE = bytes.fromhex("ffaa6988b5"), bytes.fromhex("ffaa000000")
SET_42_HZ_FILTER = bytes.fromhex("ffaa1f0300")
SET_RATE = {hz: bytes((0xFF, 0xAA, 0x03, code, 0)) for hz, code in ((20, 0x07), (50, 0x08), (100, 0x09))}

_START, _ACC, _GYRO = 0x55, 0x51, 0x52
_CHECKSUM_TYPES = frozenset((*range(0x50, 0x5B), 0x5F))
_CHECKSUM_LAYOUT = 11
_SAMPLE, _REPLY, _REPLY_BYTES = b"\x55\x61", b"\x55\x71", 20
_VALUES_END = 14  # in a frame without a checksum
_LAYOUTS = (_CHECKSUM_LAYOUT, 20, 28)
_VECTOR, _CHECKSUM_FRAME = struct.Struct("<3h"), struct.Struct("<2B3h2xB")
ACC_PER_COUNT, _GYRO_PER_COUNT = 16 * GRAVITY / 32768, math.radians(2000) / 32768
# After this many stray bytes, the frame that follows may belong to another sample, or another layout.
_PAIR_BROKEN_AFTER, _LAYOUT_LOST_AFTER = 20, 200
# Results in place of a frame's length: more bytes are needed to tell, or no frame starts here.
_WAIT, _NO_FRAME = -1, 0


class WitParser:
    """Turns a byte stream, in pieces of any size, into samples. A damaged frame is skipped."""

    def __init__(self, watch: Callable[[bytes, bool], None] | None = None, is_live: bool = False) -> None:
        """`watch` is called with each valid frame, and with whether that frame completes a sample.

        With `is_live`, a frame that may be spliced from two is skipped, even if it could be sound.
        """
        self._watch, self._is_live = watch, is_live
        self._buffer = bytearray()
        self._layout: int | None = None
        self._skipped_bytes = 0  # since the last good frame
        self._acc: list[float] | None = None
        self._bytes_since_sample: int | None = None
        self.sample_bytes = 0  # of all frames that the unit sends per sample; 0 until two samples have come
        self.bad_frames = 0

    def feed(self, data: bytes) -> list[list[float]]:
        """Accelerations in m/s^2 and angular rates in rad/s, for each sample that `data` completes."""
        self._buffer += data
        samples: list[list[float]] = []
        is_in_step = self._layout == _CHECKSUM_LAYOUT and not (self._skipped_bytes or self._watch)
        at = self._take_sound_frames(samples) if is_in_step else 0
        while at < len(self._buffer) and (length := self._frame_at(at)) != _WAIT:
            if length == _NO_FRAME:
                self._skip_a_byte()
                at += 1
                continue
            if self._bytes_since_sample is not None:
                self._bytes_since_sample += length
            if sample := self._decode(at):
                samples.append(sample)
                self.sample_bytes, self._bytes_since_sample = self._bytes_since_sample or 0, 0
            if self._watch:
                self._watch(bytes(self._buffer[at : at + length]), bool(sample))
            at, self._skipped_bytes = at + length, 0
        del self._buffer[:at]
        return samples

    def _take_sound_frames(self, samples: list[list[float]]) -> int:
        """A shortcut for a stream of 11-byte frames without damage. Returns the number of bytes taken."""
        buffer, acc, at = self._buffer, self._acc, 0
        while at + _CHECKSUM_LAYOUT <= len(buffer) and self._bytes_since_sample is not None:
            start, kind, x, y, z, checksum = _CHECKSUM_FRAME.unpack_from(buffer, at)
            if start != _START or kind not in _CHECKSUM_TYPES or sum(buffer[at : at + 10]) & 0xFF != checksum:
                break
            at += _CHECKSUM_LAYOUT
            self._bytes_since_sample += _CHECKSUM_LAYOUT
            if kind == _GYRO and acc:
                samples.append([*acc, x * _GYRO_PER_COUNT, y * _GYRO_PER_COUNT, z * _GYRO_PER_COUNT])
                self.sample_bytes, self._bytes_since_sample = self._bytes_since_sample, 0
            acc = [x * ACC_PER_COUNT, y * ACC_PER_COUNT, z * ACC_PER_COUNT] if kind == _ACC else None
        self._acc = acc
        return at

    def _frame_at(self, at: int) -> int:
        if at + 1 >= len(self._buffer):
            return _WAIT
        if self._buffer[at] != _START:
            return _NO_FRAME
        if self._layout is None:
            return self._detect_layout(at)
        length = self._length(at, self._layout)
        if length <= _NO_FRAME or (self._layout == _CHECKSUM_LAYOUT and not self._skipped_bytes):
            return length
        # A checksum can match by chance, and a frame without one may have lost bytes.
        # So the byte after the frame must start another frame.
        follows = self._buffer[at + length : at + length + 2]
        if self._may_be_spliced(at) and (self._is_live or not _starts_a_frame(follows)):
            return _NO_FRAME
        if not follows:
            return _WAIT if self._skipped_bytes else length
        return length if follows[0] == _START else _NO_FRAME

    def _may_be_spliced(self, at: int) -> bool:
        """Whether a header starts among a frame's six values, as it does if the frame was cut short.

        In a sound frame, those bytes need an acceleration of over 10 g, or a rate of over 1300 deg/s.
        """
        values = self._buffer[at + 2 : at + _VALUES_END + 1]
        return self._layout != _CHECKSUM_LAYOUT and (_SAMPLE in values or _REPLY in values)

    def _detect_layout(self, at: int) -> int:
        """Finds the frame length from the spacing of headers. One model name is sold with several."""
        undecided = False
        for layout in _LAYOUTS:
            position, length = at, _NO_FRAME
            for _ in range(2 if layout == _CHECKSUM_LAYOUT else 3):
                if (length := self._length(position, layout)) <= _NO_FRAME:
                    break
                position += length
            if length > _NO_FRAME:
                self._layout = layout
                return self._length(at, layout)
            undecided |= length == _WAIT
        return _WAIT if undecided else _NO_FRAME

    def _length(self, at: int, layout: int) -> int:
        frame = self._buffer[at : at + layout]
        if len(frame) < 2:
            return _WAIT
        if layout == _CHECKSUM_LAYOUT:
            if frame[0] != _START or frame[1] not in _CHECKSUM_TYPES:
                return _NO_FRAME
            return (
                _WAIT if len(frame) < layout else layout if sum(frame[:-1]) & 0xFF == frame[-1] else _NO_FRAME
            )
        length = {_SAMPLE: layout, _REPLY: _REPLY_BYTES}.get(bytes(frame[:2]), _NO_FRAME)
        return _WAIT if len(frame) < length else length

    def _skip_a_byte(self) -> None:
        self.bad_frames += self._layout is not None and not self._skipped_bytes
        self._skipped_bytes += 1
        if self._skipped_bytes >= _PAIR_BROKEN_AFTER:
            self._acc = None
        if self._skipped_bytes >= _LAYOUT_LOST_AFTER:
            self._layout = None

    def _decode(self, at: int) -> list[float] | None:
        kind, acc, self._acc = self._buffer[at + 1], self._acc, None
        if kind == _SAMPLE[1]:
            return self._vector(at + 2, ACC_PER_COUNT) + self._vector(at + 8, _GYRO_PER_COUNT)
        if kind == _ACC:
            self._acc = self._vector(at + 2, ACC_PER_COUNT)
        return acc + self._vector(at + 2, _GYRO_PER_COUNT) if kind == _GYRO and acc else None

    def _vector(self, at: int, per_count: float) -> list[float]:
        return [count * per_count for count in _VECTOR.unpack_from(self._buffer, at)]


def _starts_a_frame(start: bytearray) -> bool:
    """Whether up to two bytes can begin a frame without a checksum."""
    return _SAMPLE.startswith(start) or _REPLY.startswith(start)
