"""The model file: a JSON header and raw arrays under one checksum. See docs/formats.md."""

import hashlib
import json
import math
import os
import struct
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_shared.channels import on_other_side
from locomode_shared.errors import LocomodeError
from locomode_shared.files.safe_io import read_limited, require_writable
from locomode_shared.models.format_1 import with_stages
from locomode_shared.models.ready_made import NAMES, is_ready_made, read_ready_made
from locomode_shared.modes import CUSTOM_CODES, SPEEDS_AND_RAMPS, STANDARD_CODES, UNKNOWN, assign_codes
from locomode_shared.timing import MAX_WINDOW, RATE_HZ

FORMAT_VERSION = 2
MAX_MODEL_BYTES = 64 << 20
MAX_CHANNELS = 1000
# The exceptions that a file with a correct checksum but invalid contents can cause.
MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)

# The line ends and the high bit expose a transfer in text mode.
_MAGIC = b"\x89LMW\r\n\x1a\n"
_PREAMBLE = struct.Struct("<8sII")
_CHECKSUM_BYTES = 32
_ARRAY_TYPES = ("<f2", "<f4", "<f8", "<i4")
# The stage that divides LW into three speeds and two ramps.
NINE_MODES_STAGE = "nine_modes"


@dataclass(frozen=True)
class Model:
    """The contents of a model file: a trained model of any kind, as plain data."""

    kind: str
    channels: tuple[str, ...]
    modes: dict[str, int]  # name to wire code, in the order of the model's outputs
    rate_hz: int
    window: int  # ticks of samples before the first decision
    settings: dict[str, Any]  # whatever else this kind needs
    provenance: dict[str, Any]
    arrays: dict[str, NDArray[Any]]
    stages: dict[str, dict[str, Any]]  # of the recognizer's chain, each with its parameters

    @property
    def simulated(self) -> bool:
        return bool(self.provenance.get("simulated"))

    @cached_property
    def reported_modes(self) -> dict[str, int]:
        """The modes that a controller can get, with their wire codes. Usually these are the network's."""
        if NINE_MODES_STAGE not in self.stages:
            return self.modes
        return assign_codes(
            SPEEDS_AND_RAMPS, {name: code for name, code in self.modes.items() if name != "LW"}
        )

    def with_stage(self, name: str, **parameters: Any) -> "Model":
        """The model with this stage, and with these values among the stage's parameters."""
        return replace(self, stages=self.stages | {name: self.stages.get(name, {}) | parameters})

    def without_stage(self, name: str) -> "Model":
        return replace(self, stages={key: each for key, each in self.stages.items() if key != name})

    def for_channels(self, offered: Collection[str]) -> "Model":
        """The model with its channels renamed to the other leg, if only that leg is `offered`.

        A model that was not trained for either leg is returned unchanged.
        """
        mirrored = tuple(map(on_other_side, self.channels))
        moves = self.settings.get("either_leg") and set(mirrored) <= set(offered)
        return replace(self, channels=mirrored) if moves and not set(self.channels) <= set(offered) else self


def read_model_bytes(path: Path) -> bytes:
    """The bytes of a model file, or of the ready-made model that `path` names."""
    if is_ready_made(path):
        return read_ready_made(f"{path}.lmw")
    if not path.suffix and not os.path.lexists(path):
        raise LocomodeError(f"there is no model {path}; give a model file, or one of {', '.join(NAMES)}")
    return read_limited(path, MAX_MODEL_BYTES, "model")


def starts_like_model(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == _MAGIC[:4]


def require_place_for_model(output: Path) -> None:
    """Raises an error if `output` looks like a recording, is a folder, or cannot be written."""
    if output.name.lower().endswith((".csv", ".gz")) or (output.exists() and not output.is_file()):
        raise LocomodeError(f"cannot save a model as {output}; give -o a file name such as leg.lmw")
    require_writable(output)


def fingerprint(data: bytes) -> str:
    """A short name for a model file's exact contents."""
    return data[-_CHECKSUM_BYTES:].hex()[:12]


def format_version(data: bytes) -> int:
    return int(_PREAMBLE.unpack_from(data)[1])


def encode_model(model: Model) -> bytes:
    arrays = {name: array.astype(array.dtype.newbyteorder("<")) for name, array in model.arrays.items()}
    header = {field.name: getattr(model, field.name) for field in fields(model)}
    header["modes"] = list(model.modes.items())
    header["arrays"] = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
    text = json.dumps(header, separators=(",", ":")).encode()
    body = _PREAMBLE.pack(_MAGIC, FORMAT_VERSION, len(text)) + text
    body += b"".join(array.tobytes() for array in arrays.values())
    return body + hashlib.sha256(body).digest()


def decode_model(data: bytes, path: Path) -> Model:
    """Checks the checksum and the structure, and returns the model. `path` is only for messages."""
    if not data.startswith(_MAGIC[:4]):
        seems = "a Python pickle, " if data.startswith(b"\x80") else "" if data else "empty, "
        raise LocomodeError(f"{path} is {seems}not a locomode model; make one with `locomode train`")
    body, checksum = data[:-_CHECKSUM_BYTES], data[-_CHECKSUM_BYTES:]
    if len(body) < _PREAMBLE.size or hashlib.sha256(body).digest() != checksum:
        raise LocomodeError(f"{path} is damaged or cut short: its checksum is wrong; copy or train it again")
    _, version, header_bytes = _PREAMBLE.unpack_from(body)
    if version > FORMAT_VERSION:
        raise LocomodeError(
            f"{path} has the newer format {version}, and this locomode reads up to {FORMAT_VERSION}; "
            "upgrade locomode"
        )
    arrays_start = _PREAMBLE.size + header_bytes
    try:
        header = json.loads(body[_PREAMBLE.size : arrays_start])
        return _build(with_stages(header) if version < 2 else header, body[arrays_start:])
    except MALFORMED as error:
        raise malformed(path, error) from error


def malformed(path: Path, error: Exception) -> LocomodeError:
    """The error to show the user for one of the `MALFORMED` exceptions."""
    cause = f"it lacks {error}" if isinstance(error, KeyError) else error
    return LocomodeError(f"{path} is not a valid model: {cause}; train it again")


def pack_bytes(data: bytes) -> NDArray[np.int32]:
    """Bytes as an array that a model file can hold: the length, then the bytes, padded with zeros."""
    return np.frombuffer(len(data).to_bytes(4, "little") + data + bytes(-len(data) % 4), "<i4")


def unpack_bytes(array: NDArray[Any]) -> bytes:
    return array[1:].tobytes()[: int(array[0])]


def require(condition: object, problem: str) -> None:
    """Checks a model's contents. Whoever loads the model turns the ValueError into a `malformed` error."""
    if not condition:
        raise ValueError(problem)


def _build(header: dict[str, Any], payload: bytes) -> Model:
    arrays, offset = {}, 0
    for name, array_type, shape in header["arrays"]:
        require(array_type in _ARRAY_TYPES and all(size >= 0 for size in shape), f"{name} has a bad layout")
        arrays[name] = np.frombuffer(payload, array_type, math.prod(shape), offset).reshape(shape)
        require(np.isfinite(arrays[name]).all(), f"{name} holds NaN or infinity")
        offset += arrays[name].nbytes
    require(offset == len(payload), "it has bytes to spare")
    model = Model(
        kind=str(header["kind"]),
        channels=tuple(header["channels"]),
        modes=dict(header["modes"]),
        rate_hz=header["rate_hz"],
        window=header["window"],
        settings=dict(header["settings"]),
        provenance=dict(header["provenance"]),
        arrays=arrays,
        stages={name: dict(parameters) for name, parameters in header["stages"].items()},
    )
    require(model.rate_hz == RATE_HZ, f"its rate is not {RATE_HZ} Hz")
    require(isinstance(model.window, int) and 0 < model.window <= MAX_WINDOW, "its window is out of range")
    require(all(isinstance(name, str) for name in model.channels), "a channel has no name")
    require(0 < len(set(model.channels)) == len(model.channels) <= MAX_CHANNELS, "bad list of channels")
    require(len(set(model.modes.values())) == len(header["modes"]) > 0, "bad list of modes")
    for name, code in model.modes.items():
        allowed = [STANDARD_CODES[name]] if name in STANDARD_CODES else CUSTOM_CODES
        require(name.isprintable() and name not in ("", UNKNOWN), f"{name!r} is no mode")
        require(isinstance(code, int) and code in allowed, f"the mode {name} has the wrong code")
    return model
