"""How long a model's step takes on this processor."""

import time
from collections.abc import Callable

import numpy as np

from locomode_device.loading import LoadedModel
from locomode_device.recognizer import Recognizer
from locomode_shared.channels import GRAVITY
from locomode_shared.errors import LocomodeError
from locomode_shared.timing import RATE_HZ, TICK_S

MAX_STEP_S = TICK_S / 2
_PASSES, _STEPS = 3, 2 * RATE_HZ


def worst_step_s(loaded: LoadedModel, timer: Callable[[], float] = time.perf_counter) -> float:
    """The slowest step of two seconds of vigorous motion. Each counts at its best of three passes,
    so that an interruption is not blamed on the model."""
    model, recognizer = loaded.model, Recognizer(loaded.model)
    upright = [GRAVITY * name.endswith("_acc_z") for name in model.channels]
    phases = np.arange(model.window + _STEPS)[:, None] * 2 * np.pi / RATE_HZ + np.arange(len(upright))
    samples = (upright + 2 * np.sin(phases)).tolist()
    best = np.full(len(samples), np.inf)
    for _ in range(_PASSES):
        recognizer.reset()
        for index, sample in enumerate(samples):
            start = timer()
            recognizer.step(sample)
            best[index] = min(best[index], timer() - start)
    return float(best.max())


def require_fast_enough(loaded: LoadedModel, timer: Callable[[], float] = time.perf_counter) -> float:
    if (worst := worst_step_s(loaded, timer)) > MAX_STEP_S:
        raise LocomodeError(
            f"a step of {loaded.path} takes up to {1000 * worst:.1f} ms on this board, and half a tick is "
            f"{1000 * MAX_STEP_S:g} ms; train on fewer sensors, or use a faster board"
        )
    return worst
