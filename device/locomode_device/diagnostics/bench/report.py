"""What `locomode-board bench` measures, and how it words the result."""

import logging
import time
from collections.abc import Iterator

import numpy as np

from locomode_device.clock import Clock, deadlines
from locomode_device.diagnostics.bench.tick_time import time_steps, time_ticks
from locomode_device.recognition.model_loader import LoadedModel
from locomode_device.recognition.step_time import STEP_BUDGET_US, Timer, faster_engine_advice, no_pause
from locomode_shared.models.engines import NUMPY
from locomode_shared.timing import TICK_S, ticks_in

log = logging.getLogger(__name__)


def bench_rows(
    loaded: LoadedModel, seconds: float, clock: Clock, timer: Timer = time.perf_counter, engine: str = NUMPY
) -> Iterator[tuple[str, str]]:
    """Runs the measurements, and yields each row of the report as a title and a text."""
    yield "model", f"{loaded.fingerprint}, {loaded.model.kind}, with the engine {engine}, on made-up motion"
    yield "microseconds", "".join(f"{name:>8}" for name in ("mean", "median", "99%", "worst"))
    paced = {}
    for subject, measure in (("step", time_steps), ("whole tick", time_ticks)):
        log.info("timing the %s for %g s", subject, seconds)
        for pace, rest in (("back to back", no_pause), ("at 100 Hz", deadlines(clock).__next__)):
            paced[subject] = times_us = 1e6 * measure(loaded, ticks_in(seconds), rest, timer, engine)
            figures = (times_us.mean(), *np.percentile(times_us, [50, 99, 100]))
            yield f"{subject}, {pace}", "".join(f"{figure:8.0f}" for figure in figures)
    slow_us = np.percentile(paced["step"], 99)
    text = f"at 100 Hz, 99% of steps take up to {slow_us:.0f} us, of {STEP_BUDGET_US}"
    advice = faster_engine_advice(loaded.model, engine)
    yield "budget", f"within: {text}" if slow_us <= STEP_BUDGET_US else f"OVER: {text}{advice}"
    yield "load", f"the ticks take {paced['whole tick'].mean() / 1e6 / TICK_S:.1%} of one core"
