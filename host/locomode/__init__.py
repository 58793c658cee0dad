"""locomode for notebooks and scripts. See docs/python.md. Only the names in `__all__` are kept stable.

    model = locomode.train("wearers/", sensors="right_shank")
    figures = locomode.evaluate(model, "unseen_wearers/")

This package may import `locomode_host`, whose commands run the same code.
"""

import importlib
from typing import TYPE_CHECKING

from locomode_shared import __version__ as __version__

if TYPE_CHECKING:
    from locomode._models import evaluate, predict, train
    from locomode._recordings import read
    from locomode_device import (
        Decision,
        Gait,
        LocomodeError,
        OpenSourceLegRecognizer,
        Reading,
        Receiver,
        Recognizer,
        Status,
        Stride,
    )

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
    "evaluate",
    "predict",
    "read",
    "train",
]

_DEFINING_MODULES = {
    "read": "locomode._recordings",
    **dict.fromkeys(("train", "evaluate", "predict"), "locomode._models"),
}


def __getattr__(name: str) -> object:
    # Each name is imported on first use, so that a controller does not wait for the laptop's libraries.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_DEFINING_MODULES.get(name, "locomode_device")), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
