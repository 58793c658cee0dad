"""All the C files of one model: the runtime and its interface as they are, and three that are generated."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from locomode_device.recognition import recognizer
from locomode_device.recognition.chain import all_parameters
from locomode_device.recognition.compiled.c_text import comment, defines, for_comment, header, literal, table
from locomode_device.recognition.compiled.constants import FIXED_SIZES, constants_header
from locomode_device.recognition.compiled.structs import c_files, runtime_files
from locomode_device.recognition.compiled.tables import mode_entries, model_tables
from locomode_device.recognition.model_loader import LoadedModel
from locomode_device.recognition.networks.gait import GAIT
from locomode_device.recognition.strides.stage import STRIDES
from locomode_host.c_export.struct_text import StructText
from locomode_shared import timing
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import COMPILED_KINDS
from locomode_shared.models.model_file import MALFORMED, Model, malformed
from locomode_shared.modes import CUSTOM_CODES
from locomode_shared.wire import frame

_MILLISECONDS = {
    "DEFAULT_AGE_LIMIT_MS": timing.DEFAULT_AGE_LIMIT_S,
    "MIN_AGE_LIMIT_MS": timing.MIN_AGE_LIMIT_S,
    "MAX_AGE_LIMIT_MS": timing.MAX_AGE_LIMIT_S,
    "AGE_UNIT_MS": frame.AGE_UNIT_S,
}
# As floats these take 16 MB, which is the flash of the largest microcontroller boards.
MAX_WEIGHTS = 4_000_000


def require_exportable(model: Model, name: object) -> None:
    if model.kind not in COMPILED_KINDS:
        raise LocomodeError(
            f"{name} is of the kind {model.kind}, which cannot be exported as C; train one of "
            f"{', '.join(COMPILED_KINDS)}, or run this one on a Linux board with `locomode flash`"
        )
    if (weights := count_weights(model)) > MAX_WEIGHTS:
        raise LocomodeError(
            f"{name} has {weights:,} weights, and an export may have {MAX_WEIGHTS:,}; "
            "train it with fewer sensors or a shorter window"
        )


def count_weights(model: Model) -> int:
    return sum(array.size for name, array in model.arrays.items() if name.endswith(("_weights", "_bias")))


def fixed_files() -> dict[str, str]:
    """The text of each file that is not generated, by name."""
    runtime = {name: text for name, text in runtime_files().items() if name.startswith("locomode_")}
    return runtime | c_files(__package__, "interface")


def c_sources(loaded: LoadedModel) -> dict[str, str]:
    """The text of each file, by name. Every model gets the same names, so a build need not change with it."""
    model, files = loaded.model, fixed_files()
    require_exportable(model, loaded.path)
    own = {name: round(1000 * seconds) for name, seconds in _MILLISECONDS.items()}
    constants = constants_header("".join(files.values()), own | {"IS_ENGINE": False}, (frame, recognizer))
    try:
        tables = model_tables(model, stages := all_parameters(model))
        return files | {
            "locomode_sizes.h": header("SIZES", _summary(loaded), _sizes(loaded, stages, tables["sizes"])),
            "locomode_constants.h": constants,
            "locomode_weights.c": _weights(loaded, tables),
        }
    except MALFORMED as error:
        raise malformed(loaded.path, error) from error


def _summary(loaded: LoadedModel) -> str:
    model = loaded.model
    lines = [f"The {model.kind} model {loaded.fingerprint}.", "", "The values of a sample, by index:"]
    lines += [f"{index:5}  {for_comment(name)}" for index, name in enumerate(model.channels)]
    lines += ["", "The modes, by code:"]
    lines += [f"{code:5}  {for_comment(name)}" for name, code in model.reported_modes.items()]
    return "/*" + "\n *".join(f" {line}".rstrip() for line in lines) + "\n */\n"


def _sizes(loaded: LoadedModel, stages: Mapping[str, Any], sizes: Mapping[str, int]) -> str:
    model = loaded.model
    public = {
        "CHANNELS": len(model.channels),
        "MODES": len(model.reported_modes),
        "WINDOW": model.window,
        "IMUS": sizes["imus"],
        "HAS_GAIT": GAIT in stages,
        "HAS_STRIDES": STRIDES in stages,
        "SIMULATED": model.simulated,
        "FINGERPRINT": loaded.fingerprint,
    }
    public |= {
        f"CUSTOM_{name}": code
        for name, code in model.modes.items()
        if code in CUSTOM_CODES and re.fullmatch(r"[A-Za-z0-9_]+", name)
    }
    private = {"BUILD_ID": _build_id(loaded)} | {f"SIZE_{name}": size for name, size in sizes.items()}
    return _prefixed(public) + "\n" + comment("For the runtime.") + _prefixed(private) + defines(FIXED_SIZES)


def _prefixed(values: dict[str, Any]) -> str:
    return defines({f"LOCOMODE_{name}": value for name, value in values.items()})


def _build_id(loaded: LoadedModel) -> int:
    """Part of the fingerprint as a number, which the preprocessor can compare."""
    return int(loaded.fingerprint[:7], 16)


def _weights(loaded: LoadedModel, tables: Mapping[str, Any]) -> str:
    model, structs = loaded.model, StructText()
    reported = [
        structs.initializer("locomode_mode_entry", each) for each in mode_entries(model.reported_modes)
    ]
    return (
        comment(f"The tables of the {model.kind} model {loaded.fingerprint}. See locomode_tables.h.")
        + '#include "locomode_export.h"\n\n'
        + f"#if LOCOMODE_BUILD_ID != {_build_id(loaded)}\n"
        + '#error "locomode_sizes.h is from another model; run locomode export again"\n#endif\n\n'
        + table("locomode_mode_entry locomode_reported_modes[]", reported)
        + table("char *const locomode_channel_names[]", map(literal, model.channels))
        + table(
            "locomode_channel_source locomode_channel_sources[]",
            map(literal, _sources(tables["imus"], model)),
        )
        + structs.definition("locomode_model", "locomode_exported_model", tables)
    ).removesuffix("\n")


def _sources(imus: Sequence[Mapping[str, Any]], model: Model) -> list[tuple[int, int]]:
    """For each channel, the number of its IMU and of its axis."""
    in_order = sorted((imu["axes"] for imu in imus), key=lambda axes: min(set(axes) - {-1}))
    sources = {index: (imu, axis) for imu, axes in enumerate(in_order) for axis, index in enumerate(axes)}
    return [sources.get(index, (-1, -1)) for index in range(len(model.channels))]
