"""The interface that every output implements."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from locomode_device.address import Address
from locomode_shared.errors import LocomodeError
from locomode_shared.wire.frame import DEFAULT_ID, MAX_ID, Frame, check_stride_id
from locomode_shared.wire.result import Result


class Step(NamedTuple):
    """What the recognizer was given for one tick, and what it said."""

    tick: int  # counted on the board's clock
    channels: Sequence[str]
    sample: Sequence[float] | None  # of those channels; None if there was no new one
    result: Result
    is_outage: bool = False  # whether those channels have failed, from this tick until the next step
    mean: Sequence[float] | None = None  # of the tick's samples, if there were several


class Report(NamedTuple):
    """What the daemon sends on one tick, as outputs and the recorder receive it."""

    time_s: float  # since the daemon's first tick
    deadline: float  # when the tick was due, in seconds on the board's clock
    made_at: float  # when it really ran, on the same clock
    result: Result
    frame: Frame
    steps: Sequence[Step] = ()  # since the last report. There is just one, unless samples are late
    flags: int = 0  # of the experimenter's controls, for the stride frame
    events: Mapping[str, str] = {}  # for the run file: what has changed on this tick


class LinkBusyError(Exception):
    """The link is open but takes nothing just now. The frame is dropped, never queued."""


class LinkEndedError(Exception):
    """The link is gone for good."""


class Link(ABC):
    """One output. After most errors, its `Sender` closes it and opens it again."""

    libraries: tuple[str, ...] = ()
    device: str | None = None  # the file under /dev, if there is one
    advice = ""  # the remedy that is added to the message of an error
    may_block = True  # in `send`; opening and closing always may
    # A report that has waited longer than this for the link is dropped.
    max_wait_s = 0.05

    @abstractmethod
    def open(self) -> None: ...

    @abstractmethod
    def send(self, report: Report) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def prepare_trial(self) -> None:  # noqa: B027
        """`doctor` calls this before `open`, for a link that needs other settings to confirm frames."""

    def confirm_trial(self, frames: int) -> bool:
        """Whether a receiver has acknowledged the `frames` that were sent. False if the link cannot tell.

        Raises `LinkBusyError` if it knows that some have not arrived.
        """
        return False


class FrameLink(Link):
    """A link to a motor controller. With the option `stride_id`, a stride frame follows each frame."""

    def __init__(self, address: Address) -> None:
        self.frame_id = address.integer("id", DEFAULT_ID, 0, MAX_ID)
        self.stride_id: int | None = None
        self.ids = [self.frame_id]  # one for each frame of a tick
        if (stride_id := address.integer("stride_id", -1, 0, MAX_ID)) >= 0:
            try:
                check_stride_id(stride_id, self.frame_id)
            except LocomodeError as error:
                raise address.error(str(error)) from error
            self.stride_id = stride_id
            self.ids.append(stride_id)

    def require_rate(self, address: Address, name: str, rate: int, lowest: int) -> None:
        """Refuses a line on which stride frames would hold up the first frames."""
        if self.stride_id is not None and rate < lowest:
            raise address.error(f"with stride_id, {name} must be at least {lowest}")
