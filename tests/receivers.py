"""The C receiver, compiled, behind the face of the Python one."""

import ctypes
import functools
import subprocess
import tempfile

import wire
from locomode_device import Gait, LocomodeError, Reading
from locomode_shared.modes import Stride
from support import ROOT

SOURCE = ROOT / "tools/receiver/locomode_receiver.c"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-O2"]


class _Reading(ctypes.Structure):
    _fields_ = (
        ("valid", ctypes.c_bool),
        *((name, ctypes.c_uint8) for name in ("mode", "confidence", "previous_mode", "status")),
        ("sample_age_ms", ctypes.c_uint16),
    )


class _Gait(ctypes.Structure):
    _fields_ = (("valid", ctypes.c_bool), ("phase", ctypes.c_uint8), ("contact", ctypes.c_bool))


class _State(ctypes.Structure):
    _fields_ = (
        ("on_bench", ctypes.c_bool),
        ("custom_modes", ctypes.c_uint8),
        ("rejected", ctypes.c_uint32),
        ("private", ctypes.c_uint8 * 120),
    )


@functools.cache
def _library():
    with tempfile.TemporaryDirectory() as folder:
        checked = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
        subprocess.run(
            ["gcc", *STRICT, *checked, "-shared", "-fPIC", SOURCE, "-o", f"{folder}/r.so"], check=True
        )
        library = ctypes.CDLL(f"{folder}/r.so")
    library.locomode_read.restype, library.locomode_read_gait.restype = _Reading, _Gait
    library.locomode_set_stride_id.restype = library.locomode_read_stride.restype = ctypes.c_bool
    library.locomode_is_forced.restype = library.locomode_is_restricted.restype = ctypes.c_bool
    return library


class CReceiver:
    def __init__(
        self, frame_id=0x120, *, on_bench=False, custom_modes=(), stride_id=None, start_ms=2**32 - 150
    ):
        """By default its millisecond counter wraps early in each test."""
        self._state, self._start_ms = _State(), start_ms
        self._pointer = ctypes.byref(self._state)
        _library().locomode_init(self._pointer, frame_id)
        if stride_id is not None and not _library().locomode_set_stride_id(self._pointer, stride_id):
            raise LocomodeError("stride_id is refused")
        self._state.on_bench, self._state.custom_modes = on_bench, len(custom_modes)
        self._names = dict(enumerate(wire.MODES)) | dict(enumerate(custom_modes, 32))

    @property
    def rejected(self):
        return self._state.rejected

    def _ms(self, time_s):
        return ctypes.c_uint32(self._start_ms + round(1000 * time_s))

    def feed_can(self, can_id, data, time_s):
        size = ctypes.c_size_t(len(data))
        _library().locomode_feed_can(self._pointer, can_id, bytes(data), size, self._ms(time_s))

    def feed_uart(self, data, time_s):
        _library().locomode_feed_uart(
            self._pointer, bytes(data), ctypes.c_size_t(len(data)), self._ms(time_s)
        )

    def read_gait(self, time_s):
        found = _library().locomode_read_gait(self._pointer, self._ms(time_s))
        return Gait(found.phase / 100, found.contact) if found.valid else None

    def is_forced(self, time_s):
        return _library().locomode_is_forced(self._pointer, self._ms(time_s))

    def is_restricted(self, time_s):
        return _library().locomode_is_restricted(self._pointer, self._ms(time_s))

    def _read_stride(self, time_s):
        values = (ctypes.c_float * 6)(*[9] * 6)
        if _library().locomode_read_stride(self._pointer, self._ms(time_s), values):
            return [round(value, 4) for value in values]
        assert not any(values)
        return None

    def read_stride(self, time_s):
        return (values := self._read_stride(time_s)) and Stride(*values[:5])

    def read_stride_age(self, time_s):
        return (values := self._read_stride(time_s)) and values[5]

    def read(self, time_s):
        found = _library().locomode_read(self._pointer, self._ms(time_s))
        heard = () if found.status == 255 else (wire.STATUSES[found.status], found.sample_age_ms // 2 * 0.002)
        mode, previous = self._names[found.mode], self._names[found.previous_mode]
        return Reading(found.valid, mode, found.confidence / 100, previous, *heard)
