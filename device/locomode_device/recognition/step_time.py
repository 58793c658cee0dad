"""How long a model's step takes on this processor."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.model_loader import LoadedModel
from locomode_device.recognition.recognizer import Recognizer
from locomode_device.recognition.setup.stage import SetupStage, enforced_rules
from locomode_shared.channels import GRAVITY
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import COMPILED, COMPILED_KINDS, NUMPY
from locomode_shared.models.model_file import Model
from locomode_shared.timing import RATE_HZ, TICK_S

# A model whose step takes longer than the first is refused. The second leaves the board to other work.
MAX_STEP_S, STEP_BUDGET_US = TICK_S / 2, 500
# Long enough for the set-up rules to be applied once.
_PASSES, _STEPS = 3, 2 * RATE_HZ

Timer = Callable[[], float]
Pause = Callable[[], object]  # called before each timed call, for example to wait for the next tick


def no_pause() -> None:
    """Calls follow each other back to back."""


def worst_step_s(loaded: LoadedModel, timer: Timer = time.perf_counter, engine: str = NUMPY) -> float:
    """The time of the slowest step in two seconds of synthetic motion."""
    samples = synthetic_motion(loaded.model.channels, loaded.model.window + _STEPS)
    return float(step_times_s(for_synthetic_motion(loaded.model), samples.tolist(), timer, engine).max())


def for_synthetic_motion(model: Model) -> Model:
    """The model with its set-up rules computed but not enforced: no leg moves like sine waves."""
    return model.with_stage(SetupStage.name, rules=dict.fromkeys(enforced_rules(model), ()))


def synthetic_motion(channels: Sequence[str], ticks: int) -> NDArray[np.float64]:
    """Synthetic samples for timing, of shape (ticks, channels): sine waves of amplitude 2, plus gravity."""
    motion = 2 * sine_waves(channels, ticks)
    motion += [GRAVITY * name.endswith("_acc_z") for name in channels]
    return motion


def sine_waves(channels: Sequence[str], ticks: int) -> NDArray[np.float64]:
    """A 1 Hz sine wave of amplitude 1 for each channel, of shape (ticks, channels).

    The left and right legs are in antiphase, so that a step detector finds steps.
    """
    offsets = [sum(name.partition("_")[2].encode()) + np.pi * name.startswith("left_") for name in channels]
    waves: NDArray[np.float64] = np.sin(np.arange(ticks)[:, None] * 2 * np.pi / RATE_HZ + offsets)
    return waves


def call_times_s(
    call: Callable[[Any], object],
    arguments: Iterable[Any],
    pause: Pause = no_pause,
    timer: Timer = time.perf_counter,
) -> NDArray[np.float64]:
    """The seconds that `call` takes for each argument."""
    times = []
    for argument in arguments:
        pause()
        start = timer()
        call(argument)
        times.append(timer() - start)
    return np.array(times)


def step_times_s(
    model: Model,
    samples: Sequence[Sequence[float] | None],
    timer: Timer = time.perf_counter,
    engine: str = NUMPY,
) -> NDArray[np.float64]:
    """The seconds that each sample's step takes.

    Each is the best of three passes, so that an interruption of the process is not counted.
    """
    recognizer, best = Recognizer(model, engine=engine), np.full(len(samples), np.inf)
    for _ in range(_PASSES):
        recognizer.reset()
        np.minimum(best, call_times_s(recognizer.step, samples, timer=timer), out=best)
    return best


def require_fast_enough(loaded: LoadedModel, engine: str, timer: Timer = time.perf_counter) -> float:
    """Returns the worst step time in seconds, or raises an error if it is over half a tick."""
    if (worst := worst_step_s(loaded, timer, engine)) > MAX_STEP_S:
        raise LocomodeError(
            f"a step of {loaded.path} takes up to {1000 * worst:.1f} ms on this board, and half a tick is "
            f"{1000 * MAX_STEP_S:g} ms; train on fewer sensors, or use a faster board"
            + faster_engine_advice(loaded.model, engine)
        )
    return worst


def faster_engine_advice(model: Model, engine: str) -> str:
    """The end of a message about slow steps. It is empty unless the model could run on a faster engine."""
    if engine == COMPILED or model.kind not in COMPILED_KINDS:
        return ""
    return f'. The compiled engine is several times faster: put engine = "{COMPILED}" in board.toml'
