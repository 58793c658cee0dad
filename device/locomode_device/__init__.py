"""The part of locomode that runs on the board. Only the names in `__all__` are kept stable.

This package may import the standard library, numpy and `locomode_shared`. A driver imports its own library on
first use. Every folder may import `address`, `clock`, `fault_log` and `libraries`.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from locomode_device.opensourceleg.recognizer import OpenSourceLegRecognizer
    from locomode_device.recognition.recognizer import Recognizer
    from locomode_shared.errors import LocomodeError
    from locomode_shared.modes import Decision, Gait, Status, Stride
    from locomode_shared.wire.receiver import Reading, Receiver

__all__ = [
    "Decision",
    "Gait",
    "LocomodeError",
    "OpenSourceLegRecognizer",
    "Reading",
    "Receiver",
    "Recognizer",
    "Status",
    "Stride",
]

_DEFINING_MODULES = {
    "Decision": "locomode_shared.modes",
    "Gait": "locomode_shared.modes",
    "LocomodeError": "locomode_shared.errors",
    "OpenSourceLegRecognizer": "locomode_device.opensourceleg.recognizer",
    "Reading": "locomode_shared.wire.receiver",
    "Receiver": "locomode_shared.wire.receiver",
    "Recognizer": "locomode_device.recognition.recognizer",
    "Status": "locomode_shared.modes",
    "Stride": "locomode_shared.modes",
}


def __getattr__(name: str) -> object:
    # Each name is imported on first use, so that the daemon can limit numpy's threads before numpy loads.
    if name not in _DEFINING_MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_DEFINING_MODULES[name]), name)
