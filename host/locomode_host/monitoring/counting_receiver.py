"""The controller's receiver, with counts of all that went wrong."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from locomode_shared.modes import CUSTOM_CODES, UNKNOWN, Decision, Gait, Status, Stride
from locomode_shared.wire.frame import AGE_UNIT_S, COUNTER_PERIOD, decode_gait
from locomode_shared.wire.receiver import TIMEOUT_S, Receiver
from locomode_shared.wire.result import COLUMNS

SILENT = "SILENT"
# In the order of the fields of `Stride`, without the duration.
STRIDE_COLUMNS = [column.name for column in COLUMNS if column.stage == "strides"]
_RATE_OVER_S = 1.0
_FAULTS = (Status.SENSOR_LOST, Status.SENSOR_FAULT)


class LinkEvent(NamedTuple):
    """A frame as it was sent, or the start of a silence."""

    time_s: float
    mode: str = UNKNOWN
    confidence: float = 0.0
    status: str = SILENT
    # These three are None where the link does not tell.
    live: bool | None = None
    valid: bool | None = False  # a controller that is not on a bench would act on it
    age_s: float | None = None
    gait: Gait | None = None
    stride: Stride | None = None  # from a pipe, its duration is NaN


class CountingReceiver(Receiver):
    """A receiver that counts lost frames, silences and sensor faults, and passes each event to `on_event`."""

    def __init__(
        self,
        frame_id: int,
        custom_modes: Sequence[str],
        on_event: Callable[[LinkEvent], None],
        stride_id: int | None = None,
    ) -> None:
        unnamed = (f"code {code}" for code in CUSTOM_CODES[len(custom_modes) :])
        super().__init__(frame_id, custom_modes=[*custom_modes, *unnamed], stride_id=stride_id)
        self._on_event, self._arrivals = on_event, deque[float]()
        self.now = LinkEvent(-math.inf)
        self.frames = self.lost = self.silences = self.faults = 0
        self.other_ids: set[int] = set()
        self.expects_strides = stride_id is not None

    def feed_can(self, can_id: int, data: bytes | bytearray, time_s: float) -> None:
        if can_id != self._modes.id:
            self.other_ids.add(can_id)
        super().feed_can(can_id, data, time_s)

    def feed_row(
        self, decision: Decision, time_s: float, gait: Gait | None = None, stride: Stride | None = None
    ) -> None:
        if not 0 <= decision.confidence <= 1 or (gait and not 0 <= gait.phase <= 1):
            raise ValueError
        if stride and not all(map(math.isfinite, stride[:-1])):
            raise ValueError
        self.advance(time_s)
        self._count(LinkEvent(time_s, *decision, valid=None, gait=gait, stride=stride))

    def lacks_stride_frames(self, time_s: float) -> bool:
        return self._strides is not None and time_s - self._strides.received_at >= TIMEOUT_S

    def rate_hz(self, time_s: float) -> float:
        self.advance(time_s)
        return len(self._arrivals) / _RATE_OVER_S

    def advance(self, time_s: float) -> None:
        """Notices a silence, so that the last mode does not stay on display when frames stop coming."""
        while self._arrivals and self._arrivals[0] <= time_s - _RATE_OVER_S:
            self._arrivals.popleft()
        if self.now.status != SILENT and time_s - self.now.time_s >= TIMEOUT_S:
            self.silences += self.now.status != Status.STOPPED
            self._emit(LinkEvent(self.now.time_s + TIMEOUT_S))

    def _take(self, data: bytes, time_s: float) -> None:
        self.advance(time_s)
        before = self._modes.frame
        super()._take(data, time_s)
        if (frame := self._modes.frame) is None or frame is before:
            return
        if before and self.now.status != SILENT:
            self.lost += (frame.counter - before.counter - 1) % COUNTER_PERIOD
        mode = self._names.get(frame.mode, f"code {frame.mode}") if frame.mode else UNKNOWN
        valid, age_s = self.read(time_s).valid, frame.age * AGE_UNIT_S
        gait = decode_gait(frame.gait)
        # This tick's stride frame is still to come, so this is the previous one.
        second = self._strides.believed(time_s) if self._strides and frame.status is Status.OK else None
        decision, stride = (mode, frame.confidence / 100, frame.status), second.stride if second else None
        self._count(LinkEvent(time_s, *decision, frame.live, valid, age_s, gait, stride))

    def _count(self, event: LinkEvent) -> None:
        self.frames += 1
        self.faults += event.status in _FAULTS and event.status != self.now.status
        self._arrivals.append(event.time_s)
        self._emit(event)

    def _emit(self, event: LinkEvent) -> None:
        self.now = event
        self._on_event(event)
