"""A model as the struct `locomode_model` of runtime/locomode_tables.h, for the engine and for an export."""

import dataclasses
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.common.schedule import HOP
from locomode_device.recognition.compiled.networks import (
    Network,
    recurrent_network,
    require_indices,
    tree_network,
)
from locomode_device.recognition.compiled.sensors import sensor_tables
from locomode_device.recognition.compiled.structs import declarations, runtime_files
from locomode_device.recognition.networks import gait
from locomode_device.recognition.networks.swing_path import PATH, path_of
from locomode_device.recognition.policy.hysteresis import level_index
from locomode_device.recognition.policy.posture_gate import PostureGate
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import RNN, RUNTIME_OF, SIGMOID_TREE
from locomode_shared.models.model_file import Model, require


def model_tables(model: Model, stages: Mapping[str, Any]) -> dict[str, Any]:
    """`stages` has the parameters of each of the model's stages, in order. The C must have the kind."""
    for name in stages.keys() - {*stages_in_c()}:
        raise LocomodeError(f'the C runtime lacks the stage {name}; run this model with the engine "numpy"')
    modes, sensors, is_rnn = list(model.modes), sensor_tables(model, stages), RUNTIME_OF[model.kind] == RNN
    require("SIT" in modes or PostureGate.name not in stages, "the posture gate needs the mode SIT")
    networks = [_classifier(model), *([_gait_network(model)] if gait.GAIT in stages else [])]
    parameters = {name: _values_of(each) for name, each in stages.items()}
    if path := path_of(model):
        parameters[PATH] = _values_of(path.parameters)
    rests = [mode for each in parameters.values() for mode in each.get("rest_modes", ())]
    return {
        **{field.name: parameters.get(field.name) for field in declarations()["locomode_model"]},
        "sizes": {
            "channels": len(model.channels),
            "modes": len(modes),
            **{name: len(sensors[name]) for name in ("imus", "checked_imus", "other_channels")},
            "mode_memory": networks[0].memory,
            "gait_memory": sum(network.memory for network in networks[1:]),
            **{name: max(getattr(each, name) for each in networks) for name in Network._fields[2:]},
        },
        "window": model.window,
        "stage_count": len(stages),
        "stages": [{part: f"locomode_{name}_{part}" for part in ("update", "interrupt")} for name in stages],
        "modes": mode_entries(model.modes, rests),
        **{
            f"{mode.lower()}_index": modes.index(mode) if mode in modes else -1
            for mode in ("STAND", "SIT", "LW")
        },
        "level_index": level_index(modes),
        **sensors,
        "mode_rnn" if is_rnn else "mode_tree": networks[0].struct,
        "mode_checks": _mode_checks(model),
        **({"gait_rnn": networks[1].struct, "gait_checks": _gait_checks(model)} if networks[1:] else {}),
    }


def stages_in_c() -> list[str]:
    return re.findall(r"^void locomode_(\w+)_update\(", "".join(runtime_files().values()), re.MULTILINE)


def _values_of(parameters: Any) -> dict[str, Any]:
    return {field.name: getattr(parameters, field.name) for field in dataclasses.fields(parameters)}


def mode_entries(codes: Mapping[str, int], rest_modes: Collection[str] = ()) -> list[dict[str, Any]]:
    return [{"name": name, "code": code, "is_rest": name in rest_modes} for name, code in codes.items()]


def _classifier(model: Model) -> Network:
    if (runtime := RUNTIME_OF[model.kind]) != RNN:
        return tree_network(model, is_sigmoid=runtime == SIGMOID_TREE)
    positions = range(len(model.channels))
    return recurrent_network(model.settings, model.arrays, positions, len(model.modes) + 1)


def _gait_network(model: Model) -> Network:
    settings = model.settings[gait.GAIT]
    require_indices(positions := settings["channels"], range(len(model.channels)), "channels for gait")
    require(len(set(positions)) == len(positions), "bad channels for gait")
    require(settings["hop"] == HOP and PATH not in settings, "bad front end for gait")
    return recurrent_network(settings, gait.gait_arrays(model.arrays), positions, gait.OUTPUTS)


def _mode_checks(model: Model) -> dict[str, Any]:
    samples, expected = model.arrays["check_samples"], model.arrays["check_probabilities"]
    shapes = (model.window - 1 + len(expected), len(model.channels)), (len(expected), len(model.modes))
    return _check_vectors(samples, expected, shapes)


def _gait_checks(model: Model) -> dict[str, Any]:
    arrays = gait.gait_arrays(model.arrays)
    samples, expected = np.zeros((len(arrays["check_samples"]), len(model.channels))), arrays["check_outputs"]
    # The C network picks its channels out of whole samples.
    samples[:, model.settings[gait.GAIT]["channels"]] = arrays["check_samples"]
    shapes = (HOP * len(expected), len(model.channels)), (len(expected), gait.OUTPUTS)
    return _check_vectors(samples, expected, shapes)


def _check_vectors(samples: NDArray[Any], expected: NDArray[Any], shapes: object) -> dict[str, Any]:
    require(len(expected) and (samples.shape, expected.shape) == shapes, "bad check vectors")
    return {"ticks": len(samples), "samples": samples, "expected": expected}
