"""Reads the structs in the runtime's headers, so that Python fills them in by name and never repeats them.

A struct's value is a dict with each of its fields, or None for all zeros. A pointer's is a string, a list or
an array, the dict of one struct, or None. A function's is its name.
"""

import ctypes
import functools
import re
from collections.abc import Mapping
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_shared.models.model_file import require

NUMBERS: dict[str, Any] = {
    "bool": ctypes.c_bool,
    "float": ctypes.c_float,
    "int": ctypes.c_int,
    "unsigned": ctypes.c_uint,
    "uint8_t": ctypes.c_uint8,
    "int16_t": ctypes.c_int16,
    "int32_t": ctypes.c_int32,
    "uint32_t": ctypes.c_uint32,
}
FUNCTION = "locomode_stage_function"
_HEADERS = ("locomode_parameters.h", "locomode_tables.h", "engine.h")
_CACHE_LINE_BYTES = 64


class Field(NamedTuple):
    name: str
    type: str
    is_pointer: bool
    length: int  # of an array, or 0


def c_files(package: str, folder: str) -> dict[str, str]:
    """The text of the C files in one of a package's folders, by name. The package may be in a zip file."""
    files = resources.files(package).joinpath(folder).iterdir()
    wanted = sorted((file for file in files if file.name.endswith((".c", ".h", ".ino"))), key=str)
    return {file.name: file.read_text(encoding="utf-8") for file in wanted}


@functools.cache
def runtime_files() -> Mapping[str, str]:
    return c_files(__package__, "runtime")


def without_comments(text: str) -> str:
    return re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)


@functools.cache
def declarations() -> Mapping[str, list[Field]]:
    """The fields of each struct, by its name."""
    text = without_comments("".join(runtime_files()[name] for name in _HEADERS))
    return {
        struct: [
            Field(name, c_type, bool(star), int(length or 0))
            for c_type, names in re.findall(r"(?:const )?(\w+) ([^;]+);", body)
            for star, name, length in re.findall(r"(\*?)(\w+)(?:\[(\d+)\])?", names)
        ]
        for body, struct in re.findall(r"typedef struct \{(.*?)\} (\w+);", text, flags=re.DOTALL)
    }


@functools.cache
def ctypes_type(name: str) -> Any:
    if name in NUMBERS:
        return NUMBERS[name]
    fields = []
    for field in declarations()[name]:
        element = ctypes.c_void_p if field.is_pointer else ctypes_type(field.type)
        fields.append((field.name, element * field.length if field.length else element))
    return type(name, (ctypes.Structure,), {"_fields_": fields})


def numbers_of(field: Field, value: Any) -> NDArray[Any]:
    """A numeric field's values, flattened, in the field's type. Raises an error unless they fit it."""
    given, c_type = np.ravel([0] * max(field.length, 1) if value is None else value), NUMBERS[field.type]
    require(given.dtype.kind in "biuf", f"{field.name} is no number")
    require(field.is_pointer or len(given) == max(field.length, 1), f"{field.name} has the wrong length")
    with np.errstate(all="ignore"):
        typed: NDArray[Any] = given.astype(c_type)
    fits = np.isfinite(typed) if field.type == "float" else typed == given
    require(fits.all(), f"{field.name} is out of range")
    return typed


def structs_of(value: Any) -> list[Mapping[str, Any]]:
    """The values of the structs that a pointer points to."""
    return [value] if isinstance(value, Mapping) else list(value or ())


class StructInMemory:
    """A struct, and everything that it points to. `pointer` is valid as long as this object lives."""

    def __init__(self, name: str, values: Mapping[str, Any], library: ctypes.CDLL) -> None:
        self._library, self._kept = library, list[object]()
        self.pointer = ctypes.pointer(self._struct(name, values))

    def _struct(self, name: str, values: Mapping[str, Any] | None) -> Any:
        fields = declarations()[name] if values is not None else []
        return ctypes_type(name)(*(self._field(each, values[each.name]) for each in fields if values))

    def _field(self, field: Field, value: Any) -> Any:
        if field.is_pointer:
            return None if value is None else self._address(field, value)
        if field.type not in NUMBERS:
            return self._struct(field.type, value)
        numbers = numbers_of(field, value).tolist()
        return tuple(numbers) if field.length else numbers[0]

    def _address(self, field: Field, value: Any) -> int | None:
        target: Any
        if field.type == FUNCTION:
            return ctypes.cast(getattr(self._library, value), ctypes.c_void_p).value
        if field.type in NUMBERS:
            self._kept.append(target := _aligned(numbers_of(field, value)))
            return int(target.ctypes.data)
        if field.type == "char":
            target = ctypes.create_string_buffer(value.encode(errors="backslashreplace"))
        else:
            structs = [self._struct(field.type, each) for each in structs_of(value)]
            target = (ctypes_type(field.type) * len(structs))(*structs)
        self._kept.append(target)
        return ctypes.addressof(target)


def _aligned(values: NDArray[Any]) -> NDArray[Any]:
    """A copy that begins at a cache line, so that no vector of weights lies across two."""
    store = np.empty(values.nbytes + _CACHE_LINE_BYTES, np.uint8)
    copy = store[-store.ctypes.data % _CACHE_LINE_BYTES :][: values.nbytes].view(values.dtype)
    copy[:] = values
    return copy
