"""How to read one column of a sensor's file. `--column` or the headings decide that."""

from typing import NamedTuple

from locomode_host.recordings.importers.device import UnknownUnit


class Channel(NamedTuple):
    """A column of samples."""

    target: str  # the channel's name, such as acc_x
    column: str  # its name in the `Sheet`
    factor: float  # to SI units
    device: str = ""  # if the heading names one
    unknown_unit: UnknownUnit | None = None  # if so, `factor` does not scale it yet


class Clock(NamedTuple):
    """A column of times."""

    column: str
    factor: float  # to seconds. Times of day need none


class Finding(NamedTuple):
    """A line that tells the user how a column is read."""

    text: str
    is_assumed: bool = False  # the line ends in a unit that the file does not state
