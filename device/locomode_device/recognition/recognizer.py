"""The one path from samples to decisions, for controllers, the daemon, `predict` and `evaluate`."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, SupportsFloat

from numpy import ndarray
from numpy.typing import NDArray

from locomode_device.recognition.chain import Chain, all_parameters, stages_of
from locomode_device.recognition.common.engine import Engine
from locomode_device.recognition.common.stage import Outage, Sensors
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.networks.gait import GAIT
from locomode_device.recognition.strides.stage import STRIDES
from locomode_shared.channels import find_imus, mean_sample, summarise
from locomode_shared.errors import ArgumentTypeError, LocomodeError
from locomode_shared.models.engines import COMPILED, NUMPY, engine_named
from locomode_shared.models.model_file import Model
from locomode_shared.modes import Decision, Gait, Status, Stride
from locomode_shared.timing import (
    DEFAULT_AGE_LIMIT_S,
    MAX_AGE_LIMIT_S,
    MIN_AGE_LIMIT_S,
    RATE_HZ,
    TIME_TOLERANCE_S,
)

_MAX_EARLY_SAMPLES = 100  # which a sensor of 10 kHz gives in a tick
# Beyond either of these, the caller's clock has stopped. A coarse clock may stand still for some calls, but
# in 100 ms a loop of 10 kHz has no more new samples, and a loop of 500 kHz makes no more calls.
MAX_SAMPLES_PER_TICK, MAX_CALLS_AT_ONE_TIME = 1000, 50_000
_CLOCK_STOPPED = Outage(Status.SENSOR_FAULT, "time stands still; give the seconds of a running clock")
_CLOCK_REVERSED = Outage(Status.SENSOR_FAULT, "time ran backwards, or is no number")


class Recognizer:
    """Make one with `Recognizer.load`, and call `step` every 10 ms, from one thread.

    The constructor and `chain` are for locomode itself, and may change. docs/python.md has the public names.
    """

    _STEP_NAME = "step"  # what the user calls, for messages

    def __init__(
        self,
        model: Model,
        age_limit_s: float = DEFAULT_AGE_LIMIT_S,
        own_limits_s: Mapping[str, float] | None = None,
        calibrated_places: Collection[str] = (),
        engine: str = NUMPY,
    ) -> None:
        if not isinstance(model, Model):
            raise ArgumentTypeError(
                f"make a {type(self).__name__} with its `load`, from a model's path or name"
            )
        if not isinstance(age_limit_s, SupportsFloat):
            raise ArgumentTypeError.of("age_limit_s", "a number of seconds", age_limit_s)
        if not MIN_AGE_LIMIT_S <= age_limit_s <= MAX_AGE_LIMIT_S:
            raise LocomodeError(f"age_limit_s must be from {MIN_AGE_LIMIT_S} to {MAX_AGE_LIMIT_S} seconds")
        self._model, self._width = model, len(model.channels)
        self._age_limit_s, self._engine = age_limit_s, engine_named(engine)
        self.chain = _chain(model, Sensors(age_limit_s, own_limits_s or {}, calibrated_places), self._engine)
        self._forget_times()

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        age_limit_s: float = DEFAULT_AGE_LIMIT_S,
        calibrated: bool = False,
        engine: str = NUMPY,
    ) -> "Recognizer":
        """Raises `LocomodeError` unless the file is whole and passes its check vectors here.

        `calibrated` promises that each IMU's z points up while this wearer stands.
        `engine="c"` runs the model as compiled C. That is faster, and needs a C compiler the first time.
        """
        if not isinstance(path, str | os.PathLike):
            raise ArgumentTypeError.of("path", "a model file's path or a ready-made model's name", path)
        model = load_model(Path(path)).model
        calibrated_places = find_imus(model.channels) if calibrated else ()
        return cls(model, age_limit_s, calibrated_places=calibrated_places, engine=engine)

    @property
    def engine(self) -> str:
        """What runs the model: "numpy" or "c"."""
        return self._engine

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of a sample's values, in order."""
        return self._model.channels

    @property
    def modes(self) -> tuple[str, ...]:
        """The modes that this model can report."""
        return tuple(self._model.reported_modes)

    @property
    def has_gait(self) -> bool:
        """Whether this model can give gait at all."""
        return GAIT in self._model.stages

    @property
    def has_strides(self) -> bool:
        """Whether this model can give strides at all."""
        return any(stage.name == STRIDES for stage in stages_of(self._model))

    @property
    def gait(self) -> Gait | None:
        """The phase and the foot's contact after the last step. None unless `OK` and the leg is stepping."""
        return self.chain.result().gait

    @property
    def stride(self) -> Stride | None:
        """The last whole stride. None unless `OK`, the leg is stepping, and the estimate can be trusted."""
        return self.chain.result().stride

    @property
    def problem(self) -> str:
        """For people: why the status is `SENSOR_LOST` or `SENSOR_FAULT`. Empty otherwise."""
        return self.chain.problem

    @property
    def dropped_samples(self) -> int:
        """How many isolated bad samples, such as NaN and spikes, have been dropped since the last reset."""
        return self.chain.dropped_samples

    def reset(self) -> None:
        """Forget all samples, decisions and times, and any verdict on the sensors' set-up."""
        self.chain.reset()
        self._forget_times()

    def _forget_times(self) -> None:
        self._called_at = self._tick_at = math.nan
        self._early: list[Sequence[float]] = []  # the samples that wait for the next tick
        self._new_samples = self._calls_at_one_time = 0

    def step(self, sample: Sequence[float] | NDArray[Any] | None, time_s: float | None = None) -> Decision:
        """Take one tick's sample, or None if there is no new one.

        With `time_s` from a monotonic clock, a stalled caller is noticed, and a loop that runs
        faster or slower than 100 Hz still gets a window of the right length.
        """
        values = None
        if sample is not None:
            try:
                values = sample.tolist() if isinstance(sample, ndarray) else list(sample)
                is_whole = len(values) == self._width
            except TypeError:
                raise ArgumentTypeError.of("a sample", "a list of numbers, or None", sample) from None
            if not is_whole:
                raise LocomodeError(
                    f"a sample needs {self._width} values, not {len(values)}: {summarise(self.channels)}"
                )
        if time_s is None:
            self.chain.tick(values)
        else:
            self._tick_until(values, time_s)
        return self.chain.decision()

    def _tick_until(self, values: Sequence[float] | None, time_s: float) -> None:
        try:
            is_finite = math.isfinite(time_s)
        except TypeError:
            raise ArgumentTypeError.of("time_s", "a number of seconds", time_s) from None
        pause, self._called_at = time_s - self._called_at, time_s
        if pause < 0 or not is_finite:
            self._forget_times()
            self.chain.interrupt(_CLOCK_REVERSED, forgets_health=True)
        elif pause > self._age_limit_s + TIME_TOLERANCE_S:
            self._tick_at, self._early = time_s, []
            problem = f"{self._STEP_NAME} was not called for {1000 * pause:.0f} ms"
            self.chain.interrupt(Outage(Status.SENSOR_LOST, problem), skipped_ticks=_nearest_tick(pause))
        elif math.isnan(pause):
            self._tick_at = time_s
            self.chain.tick(values)
        else:
            ticks = max(_nearest_tick(time_s - self._tick_at), 0)
            self._tick_at += ticks / RATE_HZ
            for _ in range(ticks - 1):
                self._tick_on_early()
            if values:
                self._new_samples += not self._early or values != self._early[-1]
                self._early = [*self._early[-_MAX_EARLY_SAMPLES:], values]
            self._calls_at_one_time = 0 if pause else self._calls_at_one_time + 1
            if ticks:
                self._tick_on_early()
            elif self._new_samples > MAX_SAMPLES_PER_TICK or self._calls_at_one_time > MAX_CALLS_AT_ONE_TIME:
                self._early = []
                self.chain.interrupt(_CLOCK_STOPPED, forgets_health=True)

    def _tick_on_early(self) -> None:
        early, self._early, self._new_samples = self._early, [], 0
        self.chain.tick(early[-1] if early else None, mean_sample(early) if len(early) > 1 else None)


def _nearest_tick(seconds: float) -> int:
    """At 200 Hz, every other call falls halfway between two ticks. It always counts for the later one."""
    return math.floor((seconds + TIME_TOLERANCE_S / 2) * RATE_HZ + 0.5)


def _chain(model: Model, sensors: Sensors, engine: str) -> Engine:
    if engine != COMPILED:
        return Chain(model, sensors)
    from locomode_device.recognition.compiled.chain import CompiledChain  # only those who use it wait for it

    return CompiledChain(model, sensors, all_parameters(model))


def prepare_engine(engine: str, folder: Path | None = None) -> None:
    """Builds what the engine needs, in `folder` if one is given. Raises an error if it cannot be had."""
    if engine == COMPILED:
        from locomode_device.recognition.compiled.library import load_library

        load_library(folder)
