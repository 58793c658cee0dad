"""Model files with one value changed, on the engine "c" under the sanitizers. `make test-c` runs this.

They go to the engine without numpy's own checks first, so only the engine's stand between them and the C.
"""

import copy
import dataclasses
from pathlib import Path

import numpy as np
import pytest

from encoders import guarded_model
from exports import DTS_B, SMALL_TREE, walk
from locomode_device import LocomodeError, Recognizer
from locomode_device.recognition.chain import with_all_parameters
from locomode_device.recognition.compiled.library import load_library
from locomode_device.recognition.model_loader import load_model
from locomode_shared.models.model_file import MALFORMED
from locomode_shared.recordings.recording import Ticks
from support import SHANK_MODEL
from tools.microcontroller.faults import add_faults

ODD_VALUES = (0, -1, -7, 1, 5, 0.5, 30_000, 70_000, 2**40, 1e30, -1e30, True, None, "LW", [], {})
MODELS = {
    **{
        path.stem: lambda path=path: load_model(path)
        for path in (Path("shank-nine"), SHANK_MODEL, DTS_B, SMALL_TREE)
    },
    "encoders": guarded_model,
}


def changed_once(value):
    """Copies of nested settings, each with one entry replaced or removed. Of a list, only the ends change."""
    keys = list(value) if isinstance(value, dict) else sorted({0, len(value) - 1} if value else ())
    for key in keys:
        inner = changed_once(value[key]) if isinstance(value[key], dict | list | tuple) else ()
        for other in (*ODD_VALUES, *inner, ...):
            changed = copy.copy(value) if isinstance(value, dict) else list(value)
            if other is ...:
                del changed[key]
            else:
                changed[key] = other
            yield changed


def test_the_sanitizers_are_on():
    assert hasattr(load_library(), "__ubsan_handle_add_overflow_abort")


@pytest.mark.parametrize("name", MODELS)
def test_each_is_refused_or_runs_within_its_memory(name):
    model, ran, refused = with_all_parameters(MODELS[name]().model), 0, 0
    add_faults(run := walk(model, 12, ["STAND", "LW"]), model.channels, np.random.default_rng(0), 500)
    ticks = Ticks(run["sample"], run["has_sample"], run["sample"], run["has_sample"] == 2, {})
    for fields in changed_once({"settings": model.settings, "stages": model.stages, "modes": model.modes}):
        try:
            chain = Recognizer(dataclasses.replace(model, **fields), engine="c").chain
        except (LocomodeError, *MALFORMED):
            refused += 1
        else:
            ran += len(chain.play(ticks).columns["mode"]) == len(run)
    assert min(ran, refused) > 100
