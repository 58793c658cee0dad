"""The chain of stages as compiled C, behind the same interface as the numpy one."""

import ctypes
import struct
import weakref
from collections.abc import Mapping, Sequence
from ctypes import c_char_p, c_double, c_uint32, c_void_p
from typing import Any

import numpy as np

from locomode_device.recognition.common.engine import RECORDED_OUTAGE, Engine, Played
from locomode_device.recognition.common.stage import Outage, Sensors
from locomode_device.recognition.compiled.library import load_library
from locomode_device.recognition.compiled.structs import StructInMemory, ctypes_type
from locomode_device.recognition.compiled.tables import model_tables
from locomode_device.recognition.motion.stage import is_surely_still
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import COMPILED, require_runs_on
from locomode_shared.models.model_file import MALFORMED, Model
from locomode_shared.modes import STANDARD_CODES, UNKNOWN, Decision, Status, new_tuple
from locomode_shared.recordings.recording import Ticks
from locomode_shared.timing import ticks_in
from locomode_shared.wire.result import FIELDS, NO_RESULT, Result

_STATUSES, _OK = tuple(Status), Status.OK
# `engine_answer` of runtime/engine.h, and its start.
_read_answer, _read_decision = struct.Struct("BBfI8f").unpack_from, struct.Struct("BBf").unpack_from
_LONGEST_SKIP = 2**31 - 1


class CompiledChain(Engine):
    """Raises `LocomodeError` unless the C can be built, and passes the model's check vectors."""

    def __init__(self, model: Model, sensors: Sensors, stages: Mapping[str, Any]) -> None:
        """`stages` has the parameters of each of the model's stages, in order."""
        require_runs_on(COMPILED, model.kind)
        self._model, self._motion, self._library = model, stages["motion"], load_library()
        try:
            tables = model_tables(model, stages)
            in_memory = StructInMemory("locomode_model", tables, self._library)
        except MALFORMED as error:
            raise LocomodeError(f'the engine "c" cannot run this model: {error}; train it again') from error
        limits_s = [sensors.own_limits_s.get(imu["place"], sensors.age_limit_s) for imu in tables["imus"]]
        own_limits = (c_uint32 * len(limits_s))(*map(ticks_in, limits_s))
        is_calibrated = bool(tables["gate_imu"]) and tables["gate_imu"]["place"] in sensors.calibrated_places
        self._answer = ctypes_type("engine_answer")()
        settings = ticks_in(sensors.age_limit_s), own_limits, is_calibrated
        address = self._function("new", c_void_p)(in_memory.pointer, *settings, ctypes.byref(self._answer))
        if not address:
            raise MemoryError
        self._engine, self._kept = c_void_p(address), (in_memory, own_limits)
        weakref.finalize(self, self._library.engine_free, self._engine).atexit = False
        self._prepare_calls(len(model.channels))
        self._names = {0: UNKNOWN} | {
            code: name for name, code in (STANDARD_CODES | model.reported_modes).items()
        }
        self._callers_problem = ""
        if not self._library.engine_passes_check_vectors(self._engine):
            raise LocomodeError(
                'the engine "c" misses the model\'s check vectors on this processor; use the engine "numpy"'
            )

    def _function(self, name: str, returns: Any = None) -> Any:
        """One that keeps Python's lock, so that no other thread can hold up the tick that calls it.

        It has no list of argument types, since converting the arguments would take longer than the call.
        """
        return ctypes.PYFUNCTYPE(returns)((f"engine_{name}", self._library))

    def _prepare_calls(self, channels: int) -> None:
        self._sample, self._mean = (c_double * channels)(), (c_double * channels)()
        self._pack, self._late_answer = (
            struct.Struct(f"{channels}d").pack_into,
            ctypes_type("engine_answer")(),
        )
        self._tick, self._answer_late = self._function("tick"), self._function("answer_late")
        self._interrupt, self._angular_rate = (
            self._function("interrupt"),
            self._function("angular_rate", c_double),
        )
        self._reset, self._take_over = self._function("reset"), self._function("take_over")
        self._problem, self._last_dropped = (
            self._function(name, c_char_p) for name in ("problem", "last_dropped")
        )

    def tick(self, sample: Sequence[float] | None, mean: Sequence[float] | None = None) -> None:
        if sample is None:
            self._tick(self._engine, None, None)
        else:
            try:
                self._pack(self._sample, 0, *sample)
                if mean:
                    self._pack(self._mean, 0, *mean)
            except struct.error as error:
                raise TypeError("a sample's values must be real numbers") from error
            self._tick(self._engine, self._sample, self._mean if mean else None)

    def decision(self) -> Decision:
        mode, status, confidence = _read_decision(self._answer)
        return new_tuple(Decision, (self._names[mode], confidence, _STATUSES[status]))

    def result(self, late_ticks: int = 0) -> Result:
        if late_ticks:
            self._answer_late(self._engine, max(late_ticks, 0), ctypes.byref(self._late_answer))
        mode, code, confidence, _, phase, contact, *stride = _read_answer(
            self._late_answer if late_ticks else self._answer
        )
        if (status := _STATUSES[code]) is not _OK:
            return NO_RESULT[status]
        # Only NaN differs from itself.
        gait = (phase, contact == 1) if phase == phase else (None, None)
        return Result(self._names[mode], confidence, _OK, *gait, *(stride if stride[0] == stride[0] else ()))

    @property
    def problem(self) -> str:
        if _STATUSES[self._answer.status] not in (Status.SENSOR_LOST, Status.SENSOR_FAULT):
            return ""
        return _text(self._problem(self._engine)) or self._callers_problem

    @property
    def dropped_samples(self) -> int:
        count: int = _read_answer(self._answer)[3]
        return count

    @property
    def last_dropped(self) -> str:
        return _text(self._last_dropped(self._engine))

    def is_surely_still(self) -> bool:
        mode, rate = self._names[self._answer.mode], self._angular_rate(self._engine)
        return is_surely_still(self._model, self._motion, mode, rate)

    def interrupt(self, outage: Outage, forgets_health: bool = False, skipped_ticks: int = 0) -> None:
        self._callers_problem, skipped = outage.problem, min(skipped_ticks, _LONGEST_SKIP)
        self._interrupt(self._engine, _STATUSES.index(outage.status), skipped, forgets_health)

    def reset(self) -> None:
        self._reset(self._engine)

    def take_over(self, other: Engine) -> None:
        assert isinstance(other, CompiledChain)
        self._take_over(self._engine, other._engine)

    def play(self, ticks: Ticks, with_probabilities: bool = False) -> Played:
        answers, logs, first_faults = self.play_in_c(ticks, with_probabilities)
        columns = {name: answers[name].astype(np.float64) for name in FIELDS}
        columns["mode"] = np.array([self._names.get(code) for code in range(256)], object)[answers["mode"]]
        columns["status"] = np.array([str(status) for status in Status], object)[answers["status"]]
        return Played(columns, logs, first_faults)

    def play_in_c(self, ticks: Ticks, with_probabilities: bool = False) -> tuple[Any, Any, dict[str, int]]:
        """The fields of `Played`, but with an array of `engine_answer` in place of its columns."""
        self.reset()
        count, self._callers_problem = len(ticks.samples), RECORDED_OUTAGE
        statuses = np.full(count, _STATUSES.index(_OK), np.uint8)
        statuses[list(ticks.outages)] = [_STATUSES.index(status) for status in ticks.outages.values()]
        answers = np.zeros(count, ctypes_type("engine_answer"))
        logs = np.full((count * with_probabilities, len(self._model.modes)), -np.inf, np.float32)
        shape = count, len(self._model.channels)
        arrays = (
            *(_exactly(ticks.samples, np.float32, shape), _exactly(ticks.has_sample, bool, shape[:1])),
            *(_exactly(ticks.means, np.float32, shape), _exactly(ticks.has_mean, bool, shape[:1])),
            *(statuses, answers, logs),
        )
        pointers = [c_void_p(each.ctypes.data if each.size else None) for each in arrays]
        tick, first_faults = 0, dict[str, int]()
        while tick < count:
            tick = self._library.engine_play(self._engine, tick, count, *pointers)
            if _STATUSES[self._answer.status] is Status.SENSOR_FAULT:
                first_faults.setdefault(self.problem, tick - 1)
        return answers, logs, first_faults


def _exactly(array: Any, dtype: Any, shape: tuple[int, ...]) -> Any:
    return np.ascontiguousarray(array, dtype).reshape(shape)


def _text(data: bytes | None) -> str:
    return (data or b"").decode(errors="replace")
