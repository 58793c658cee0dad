"""A `Recognizer` that takes its samples from the objects of opensourceleg."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from locomode_device.clock import monotonic
from locomode_device.fault_log import FaultLog
from locomode_device.opensourceleg.sources import FunctionSource, ImuSource, NoReadingError, Source
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.recognizer import Recognizer
from locomode_device.recognition.setup.monitor import checked_places
from locomode_device.recognition.signals.first_gravity import FirstGravity
from locomode_shared.channels import find_imus, summarise
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import NUMPY
from locomode_shared.modes import NO_DECISION, Decision, Gait, Status, Stride
from locomode_shared.timing import DEFAULT_AGE_LIMIT_S

_ZEROS = "reads zeros in place of new samples; check its cable and its rate"


class _UpdatedRecognizer(Recognizer):
    _STEP_NAME = "update"


class OpenSourceLegRecognizer:
    """Call `update` in each cycle of the control loop, after the sensors' own `update`."""

    def __init__(
        self,
        model: str | os.PathLike[str],
        sensors: Mapping[str, Any],
        *,
        axes: Mapping[str, str] | None = None,
        age_limit_s: float = DEFAULT_AGE_LIMIT_S,
        calibrated: bool = False,
        engine: str = NUMPY,
    ) -> None:
        """`sensors` maps places to IMU objects, and other channels to functions that return their value.

        `axes` maps places to the IMU's axes that point forward, left and up, such as "z,y,-x".
        """
        sources = _make_sources(sensors, {} if axes is None else axes)
        offered = [channel for source in sources.values() for channel in source.channels]
        loaded = load_model(Path(model)).model.for_channels(offered)
        if missing := [channel for channel in loaded.channels if channel not in offered]:
            raise LocomodeError(
                f"{model} needs {summarise(missing)}, and the sensors give {summarise(offered)}; "
                "add that sensor, or train with --sensors on those that the leg has"
            )
        needed = set(loaded.channels)
        self._sources = {name: each for name, each in sources.items() if needed & set(each.channels)}
        offered = [channel for source in self._sources.values() for channel in source.channels]
        self._offered, self._unused = offered, dict[str, float]()
        self._positions = [offered.index(channel) for channel in loaded.channels]
        # IMU classes differ in whether they take gravity out, so this is checked for any model.
        loaded = loaded.with_stage(FirstGravity.name, places=checked_places(loaded.channels))
        calibrated_places = find_imus(loaded.channels) if calibrated else ()
        self._recognizer = _UpdatedRecognizer(
            loaded, age_limit_s, calibrated_places=calibrated_places, engine=engine
        )
        self._faults, self._read_problem, self._problem = FaultLog("locomode"), "", ""

    @property
    def gait(self) -> Gait | None:
        """The phase and the foot's contact after the last update. None unless `OK` and the leg steps."""
        return self._recognizer.gait

    @property
    def stride(self) -> Stride | None:
        """The last whole stride. None unless `OK`, the leg is stepping, and the estimate can be trusted."""
        return self._recognizer.stride

    @property
    def problem(self) -> str:
        """For people: why the status is `SENSOR_LOST` or `SENSOR_FAULT`. Empty otherwise."""
        return self._problem

    def update(self, time_s: float | None = None) -> Decision:
        """Reads the sensors and decides. The loop may run at any rate from 20 Hz.

        Give `time_s` only in a simulation: the time that a `SoftRealtimeLoop` yields can hide a stall.
        """
        now = monotonic() if time_s is None else time_s
        values = self._read()
        sample = values and [values[position] for position in self._positions]
        decision = self._recognizer.step(sample, now)
        problem = self._explain(decision.status)
        if problem.endswith(_ZEROS):
            decision = NO_DECISION[Status.SENSOR_FAULT]
        if problem and problem != self._problem:
            self._faults.report(re.sub(r"\d", "", problem), problem, now)  # a new figure is no new kind
        self._problem = problem
        return decision

    def _read(self) -> list[float] | None:
        """A sample, once every channel has had a new value. The sensors need not have theirs in one cycle."""
        self._read_problem = ""
        for name, source in self._sources.items():
            try:
                self._unused |= source.read()
            except NoReadingError as error:
                self._read_problem = f"{name} {error}"
                return None
            except Exception as error:  # drivers raise all sorts, and the control loop must go on
                self._read_problem = f"{name} cannot be read ({error!r}); call its update() in each cycle"
                return None
        for name, source in self._sources.items():
            if not all(channel in self._unused for channel in source.channels):
                self._read_problem = f"{name} {_ZEROS}"
                return None
        return [self._unused.pop(channel) for channel in self._offered]

    def _explain(self, status: Status) -> str:
        if not (problem := self._recognizer.problem):
            return ""
        if status is Status.SENSOR_LOST and self._read_problem:
            return self._read_problem
        if " repeats " in problem:  # one sample, or a loop of them
            return f"{problem}; call its update() in each cycle, and check its cable"
        return problem


def _make_sources(sensors: Mapping[str, Any], axes: Mapping[str, str]) -> dict[str, Source]:
    if not isinstance(sensors, Mapping):
        raise LocomodeError('give each sensor with its place, as in {"right_shank": imu}')
    if not isinstance(axes, Mapping) or not all(isinstance(text, str) for text in axes.values()):
        raise LocomodeError('give the axes with their place, as in axes={"right_shank": "z,y,-x"}')
    functions = {name for name, each in sensors.items() if callable(each) and not isinstance(each, type)}
    if strays := [place for place in axes if place not in sensors.keys() - functions]:
        raise LocomodeError(f"axes are given for {strays[0]}, which has no IMU; check its spelling")
    return {
        name: FunctionSource(name, each) if name in functions else ImuSource(name, each, axes.get(name))
        for name, each in sensors.items()
    }
