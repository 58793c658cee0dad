"""All the C files of one model: the runtime as it is, and the three that are generated."""

import dataclasses
import re
from collections.abc import Sequence
from importlib import resources
from typing import Any

import numpy as np

from locomode_device.recognition.chain import filter_parameters, stages_of
from locomode_device.recognition.health.sample_loop import REMEMBERED_SAMPLES
from locomode_device.recognition.model_loader import LoadedModel
from locomode_device.recognition.motion.moments import SIGNS_IF_ACC_REVERSED
from locomode_device.recognition.networks import gait
from locomode_device.recognition.networks.swing_path import PATH, path_of
from locomode_device.recognition.policy.hysteresis import level_index
from locomode_device.recognition.policy.load_veto import LoadVeto
from locomode_device.recognition.setup.rules import RULES
from locomode_device.recognition.setup.stage import enforced_rules
from locomode_device.recognition.strides.stage import StridesStage, stride_place
from locomode_host.c_export.c_text import comment, defines, for_comment, literal, table
from locomode_host.c_export.constants import reference_constants, stage_constants
from locomode_host.c_export.networks import Network, check_vectors, recurrent_network, tree_network
from locomode_host.c_export.sensor_tables import sensor_tables
from locomode_shared.channels import find_imus, outside_imus
from locomode_shared.errors import LocomodeError
from locomode_shared.models.kinds import KINDS
from locomode_shared.models.model_file import MALFORMED, Model, malformed, require
from locomode_shared.modes import CUSTOM_CODES, STILL_MODES

# The modules of `locomode_device.recognition.networks` that have a twin in C.
_RNN, _RELU_TREE, _SIGMOID_TREE = _RUNTIMES = "rnn_plus", "published.tree", "published.ibpnn"
_RUNTIME_OF = {name: kind.runtime.partition(":")[0] for name, kind in KINDS.items()}
EXPORTED_KINDS = tuple(name for name in KINDS if _RUNTIME_OF[name] in _RUNTIMES)
# As floats these take 16 MB, which is the flash of the largest microcontroller boards.
MAX_WEIGHTS = 4_000_000


def require_exportable(model: Model, name: object) -> None:
    if model.kind not in EXPORTED_KINDS:
        raise LocomodeError(
            f"{name} is of the kind {model.kind}, which cannot be exported as C; train one of "
            f"{', '.join(EXPORTED_KINDS)}, or run this one on a Linux board with `locomode flash`"
        )
    if (weights := count_weights(model)) > MAX_WEIGHTS:
        raise LocomodeError(
            f"{name} has {weights:,} weights, and an export may have {MAX_WEIGHTS:,}; "
            "train it with fewer sensors or a shorter window"
        )


def count_weights(model: Model) -> int:
    return sum(array.size for name, array in model.arrays.items() if name.endswith(("_weights", "_bias")))


def package_text(folder: str) -> dict[str, str]:
    """The files in one of this package's folders, by name."""
    files = resources.files(__package__).joinpath(folder).iterdir()
    wanted = sorted((file for file in files if file.name.endswith((".c", ".h", ".ino"))), key=str)
    return {file.name: file.read_text(encoding="utf-8") for file in wanted}


def c_sources(loaded: LoadedModel) -> dict[str, str]:
    """The text of each file, by name. Every model gets the same names, so a build need not change with it."""
    model, runtime = loaded.model, package_text("runtime")
    require_exportable(model, loaded.path)
    try:
        networks = _networks(model)
        code = "".join(runtime.values())
        constants = stage_constants(model, code) + reference_constants(code) + _model_constants(model)
        return runtime | {
            "locomode_sizes.h": _header("SIZES", _summary(loaded), _sizes(loaded, networks)),
            "locomode_constants.h": _header("CONSTANTS", comment("The runtime's thresholds."), constants),
            "locomode_weights.c": _weights(loaded, networks),
        }
    except MALFORMED as error:
        raise malformed(loaded.path, error) from error


def _networks(model: Model) -> list[Network]:
    """The classifier, and then the network for gait if there is one."""
    if _RUNTIME_OF[model.kind] == _RNN:
        networks = [
            recurrent_network("mode_network", model.settings, model.arrays, range(len(model.channels)))
        ]
    else:
        networks = [tree_network(model)]
    if gait.GAIT in model.stages:
        settings, arrays = model.settings[gait.GAIT], gait.gait_arrays(model.arrays)
        networks.append(recurrent_network("gait_network", settings, arrays, settings["channels"]))
    return networks


def _header(name: str, opening: str, body: str) -> str:
    return f"{opening}#ifndef LOCOMODE_{name}_H\n#define LOCOMODE_{name}_H\n\n{body}\n#endif\n"


def _summary(loaded: LoadedModel) -> str:
    model = loaded.model
    lines = [f"The {model.kind} model {loaded.fingerprint}.", "", "The values of a sample, by index:"]
    lines += [f"{index:5}  {for_comment(name)}" for index, name in enumerate(model.channels)]
    lines += ["", "The modes, by code:"]
    lines += [f"{code:5}  {for_comment(name)}" for name, code in model.reported_modes.items()]
    return "/*" + "\n *".join(f" {line}".rstrip() for line in lines) + "\n */\n"


def _sizes(loaded: LoadedModel, networks: Sequence[Network]) -> str:
    model, classifier = loaded.model, networks[0]
    public = {
        "CHANNELS": len(model.channels),
        "MODES": len(model.reported_modes),
        "WINDOW": model.window,
        "IMUS": len(find_imus(model.channels)),
        "HAS_GAIT": gait.GAIT in model.stages,
        "HAS_STRIDES": StridesStage in stages_of(model),
        "SIMULATED": model.simulated,
        "FINGERPRINT": loaded.fingerprint,
    }
    public |= {
        f"CUSTOM_{name}": code
        for name, code in model.modes.items()
        if code in CUSTOM_CODES and re.fullmatch(r"[A-Za-z0-9_]+", name)
    }
    private = {
        "BUILD_ID": _build_id(loaded),
        "NETWORK_MODES": len(model.modes),
        "CHECKED_IMUS": len(enforced_rules(model)),
        "GUARDED_CHANNELS": len(outside_imus(model.channels)),
        "REMEMBERED_SAMPLES": REMEMBERED_SAMPLES,
        "RULES": len(RULES),
        "SAGITTAL_SIGNALS": len(SIGNS_IF_ACC_REVERSED),
        "CLASSIFIER_FLOATS": classifier.memory,
        "GAIT_FLOATS": sum(network.memory for network in networks[1:]),
        "GAIT_OUTPUTS": gait.OUTPUTS,
        "MAX_INPUTS": max(network.inputs for network in networks),
        "MAX_UNITS": max(network.units for network in networks),
        "MAX_GATES": max(network.gates for network in networks),
        "MAX_OUTPUTS": max(network.outputs for network in networks),
    }
    return _prefixed(public) + "\n" + comment("For the runtime.") + _prefixed(private)


def _prefixed(values: dict[str, Any]) -> str:
    return defines({f"LOCOMODE_{name}": value for name, value in values.items()})


def _build_id(loaded: LoadedModel) -> int:
    """Part of the fingerprint as a number, which the preprocessor can compare."""
    return int(loaded.fingerprint[:7], 16)


def _model_constants(model: Model) -> str:
    runtime, settings = _RUNTIME_OF[model.kind], model.settings
    path = path_of(model)
    parts = {
        "IS_RNN": runtime == _RNN,
        "HAS_PATH": bool(path),
        "TREE_IS_SIGMOID": runtime == _SIGMOID_TREE,
        "TREE_READS_FEATURES": runtime == _SIGMOID_TREE and settings["input"] == "features",
    }
    modes = list(model.modes)
    indices = {f"{mode}_INDEX": modes.index(mode) if mode in modes else -1 for mode in (*STILL_MODES, "LW")}
    indices["LEVEL_INDEX"] = level_index(modes)
    if gait.GAIT in model.stages:
        indices["PITCH_RATE_POSITION"] = gait.pitch_rate_position(model)
    if LoadVeto.name in model.stages:
        indices["LOAD_POSITION"] = model.channels.index(LoadVeto.parameters_of(model).channel)
    places = {"STRIDES_FROM_SHANK": (stride_place(model.channels) or "").endswith("shank")}
    limits = dataclasses.asdict(path.parameters) if path else {}
    limits = {f"{PATH}_{name}".upper(): value for name, value in limits.items()}
    return "\n" + comment("From the model file") + _prefixed(parts) + defines(indices | places | limits)


def _weights(loaded: LoadedModel, networks: Sequence[Network]) -> str:
    model = loaded.model
    rests = limits.rest_modes if (limits := filter_parameters(model)) else ()
    modes, reported = (
        [literal((name, code, name in rests)) for name, code in codes.items()]
        for codes in (model.modes, model.reported_modes)
    )
    return (
        comment(f"The tables of the {model.kind} model {loaded.fingerprint}. See locomode_tables.h.")
        + '#include "locomode_tables.h"\n\n'
        + f"#if LOCOMODE_BUILD_ID != {_build_id(loaded)}\n"
        + '#error "locomode_sizes.h is from another model; run locomode export again"\n#endif\n\n'
        + table("locomode_mode_entry locomode_modes[]", modes)
        + table("locomode_mode_entry locomode_reported_modes[]", reported)
        + sensor_tables(model)
        + "".join(network.text for network in networks)
        + _check_vectors(model)
    ).removesuffix("\n")


def _check_vectors(model: Model) -> str:
    text = check_vectors("mode_checks", model.arrays["check_samples"], model.arrays["check_probabilities"])
    if gait.GAIT not in model.stages:
        return text
    # The C network picks its channels out of whole samples.
    arrays, positions = gait.gait_arrays(model.arrays), model.settings[gait.GAIT]["channels"]
    require(len(set(positions)) == len(positions), "bad channels for gait")
    samples = np.zeros((len(arrays["check_samples"]), len(model.channels)))
    samples[:, positions] = arrays["check_samples"]
    return text + check_vectors("gait_checks", samples, arrays["check_outputs"])
