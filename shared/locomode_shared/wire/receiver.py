"""The controller's end of the link. tools/receiver/ holds the same in C. See docs/protocol.md."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, NamedTuple, SupportsIndex, TypeVar

from locomode_shared.errors import ArgumentTypeError
from locomode_shared.modes import CUSTOM_CODES, STANDARD_CODES, UNKNOWN, Gait, Status, Stride
from locomode_shared.timing import TICK_S, TIME_TOLERANCE_S
from locomode_shared.wire.frame import (
    AGE_UNIT_S,
    COUNTER_PERIOD,
    DEFAULT_ID,
    IS_FORCED,
    IS_RESTRICTED,
    Frame,
    StrideFrame,
    check_stride_id,
    decode_frame,
    decode_gait,
    decode_stride_frame,
    has_stride_version,
    is_intact,
)
from locomode_shared.wire.uart_framing import PACKET_BYTES, unwrap_from_uart

TIMEOUT_S = 0.1
# A phase goes stale sooner than a mode: this is already a twentieth of a stride.
GAIT_TIMEOUT_S = 0.05
# Frames must arrive at the normal rate for this long before a reading is valid.
PROBATION_S = 0.05
# A late sender may send this much at once to catch up. A longer burst is a queue of old frames.
MAX_AHEAD_S = 0.06
# Elapsed time is multiplied by this, so that the lead decays and a faster sender clock is tolerated.
PACE_ALLOWANCE = 1.25

_FrameType = TypeVar("_FrameType", Frame, StrideFrame)


class Reading(NamedTuple):
    """Act on `mode` only while `valid`. Otherwise it is `UNKNOWN`."""

    valid: bool
    mode: str = UNKNOWN
    confidence: float = 0.0
    previous_mode: str = UNKNOWN
    status: Status | None = None  # None unless a sender is being heard and believed
    sample_age_s: float | None = None


class _Stream(Generic[_FrameType]):
    """The frames of one id, and the rules against silence, repeats and bursts."""

    def __init__(self, frame_id: int, decode: Callable[[bytes, int], _FrameType | None]) -> None:
        self.id = frame_id
        self._decode: Callable[[bytes, int], _FrameType | None] = decode
        self.frame: _FrameType | None = None
        self.received_at = self._steady_since = -math.inf
        self._ahead_s = 0.0

    def believed(self, time_s: float) -> _FrameType | None:
        """The last frame, if it is recent and the sender has kept a live pace for long enough."""
        proven = self.received_at - self._steady_since >= PROBATION_S - TIME_TOLERANCE_S
        return self.frame if proven and _is_recent(time_s - self.received_at) else None

    def take(self, data: bytes, time_s: float) -> bool:
        """Returns False if the frame is rejected."""
        if (frame := self._decode(data, self.id)) is None:
            # A damaged frame is skipped. An intact one that cannot be decoded ends validity at once.
            if is_intact(data, self.id):
                self.frame = None
            return False
        pause_s = time_s - self.received_at
        if self.frame is None or not _is_recent(pause_s):
            self._ahead_s, self._steady_since = 0.0, time_s
        elif ticks := (frame.counter - self.frame.counter) % COUNTER_PERIOD:
            # The lead of the sender's counter over our clock grows only if frames come too fast.
            self._ahead_s = max(self._ahead_s + ticks * TICK_S - PACE_ALLOWANCE * pause_s, 0.0)
            if self._ahead_s > MAX_AHEAD_S + TIME_TOLERANCE_S:
                self._ahead_s, self._steady_since = MAX_AHEAD_S, time_s
        else:
            return False
        self.frame, self.received_at = frame, time_s
        return True


class Receiver:
    """Decodes frames, and decides whether the controller may act on the mode.

    Feed it everything that arrives, and call `read` in each control cycle. All times are in seconds, from one
    monotonic clock.
    """

    def __init__(
        self,
        frame_id: int = DEFAULT_ID,
        *,
        on_bench: bool = False,
        custom_modes: Sequence[str] = (),
        stride_id: int | None = None,
    ):
        """`on_bench` accepts frames that are not live. `custom_modes` names the codes from 32 on.

        `stride_id` is the link's option of that name, which `read_stride` needs.
        """
        if not isinstance(frame_id, SupportsIndex):
            raise ArgumentTypeError.of("frame_id", "a whole number", frame_id)
        if not isinstance(custom_modes, Iterable):
            raise ArgumentTypeError.of("custom_modes", "a list of names", custom_modes)
        if stride_id is not None:
            check_stride_id(stride_id, frame_id)
        self._modes = _Stream(frame_id, decode_frame)
        self._strides = None if stride_id is None else _Stream(stride_id, decode_stride_frame)
        self._on_bench = on_bench
        self._names = {code: name for name, code in STANDARD_CODES.items()}
        self._names |= zip(CUSTOM_CODES, custom_modes, strict=False)
        self._partial = b""
        self.rejected = 0

    def feed_can(self, can_id: int, data: bytes | bytearray, time_s: float) -> None:
        if can_id == self._modes.id:
            self._take(bytes(data), time_s)
        elif self._strides and can_id == self._strides.id:
            self.rejected += not self._strides.take(bytes(data), time_s)

    def feed_uart(self, data: bytes | bytearray, time_s: float) -> None:
        *packets, rest = (self._partial + data).split(b"\0")
        self._partial = rest[: PACKET_BYTES + 1]
        for packet in filter(None, packets):
            # A UART carries no id, so the checksum tells the frames apart. Stride frames that nobody has
            # asked for are no errors.
            frame = unwrap_from_uart(packet) or b""
            if self._strides and is_intact(frame, self._strides.id):
                self.rejected += not self._strides.take(frame, time_s)
            elif self._strides or not has_stride_version(frame) or is_intact(frame, self._modes.id):
                self._take(frame, time_s)

    def read(self, time_s: float) -> Reading:
        if (frame := self._modes.believed(time_s)) is None:
            return Reading(False)
        age_s = frame.age * AGE_UNIT_S
        usable = frame.status is Status.OK and frame.mode in self._names and frame.confidence <= 100
        if not usable or not (frame.live or self._on_bench):
            return Reading(False, status=frame.status, sample_age_s=age_s)
        previous = self._names.get(frame.previous_mode, UNKNOWN)
        return Reading(True, self._names[frame.mode], frame.confidence / 100, previous, frame.status, age_s)

    def read_gait(self, time_s: float) -> Gait | None:
        """The phase and the foot's contact. None unless the reading is valid, fresh, and has gait."""
        frame = self._modes.frame
        is_fresh = time_s - self._modes.received_at < GAIT_TIMEOUT_S - TIME_TOLERANCE_S
        return decode_gait(frame.gait) if frame and is_fresh and self.read(time_s).valid else None

    def read_stride(self, time_s: float) -> Stride | None:
        """The last whole stride. None unless the reading is valid, and fresh stride frames have one."""
        frame = self._valid_stride_frame(time_s)
        return frame.stride if frame else None

    def read_stride_age(self, time_s: float) -> float | None:
        """The seconds since that stride ended. None whenever `read_stride` is None."""
        frame = self._valid_stride_frame(time_s)
        return frame.age_s if frame and frame.stride else None

    def is_forced(self, time_s: float) -> bool:
        """Whether fresh stride frames say that the experimenter forces a mode."""
        return bool(self._flags(time_s) & IS_FORCED)

    def is_restricted(self, time_s: float) -> bool:
        """Whether fresh stride frames say that the experimenter allows only some modes."""
        return bool(self._flags(time_s) & IS_RESTRICTED)

    def _flags(self, time_s: float) -> int:
        frame = self._strides.believed(time_s) if self._strides else None
        return frame.flags if frame else 0

    def _valid_stride_frame(self, time_s: float) -> StrideFrame | None:
        frame = self._strides.believed(time_s) if self._strides else None
        return frame if frame and (frame.live or self._on_bench) and self.read(time_s).valid else None

    def _take(self, data: bytes, time_s: float) -> None:
        self.rejected += not self._modes.take(data, time_s)


def _is_recent(seconds_ago: float) -> bool:
    # A frame may be stamped a moment after the reader took its own time.
    return -TICK_S <= seconds_ago < TIMEOUT_S - TIME_TOLERANCE_S
