"""locomode_constants.h: a model's stages and their parameters, and the Python recognizer's constants."""

import dataclasses
import re
from typing import Any

from locomode_device.recognition import recognizer
from locomode_device.recognition.chain import STAGES, all_parameters
from locomode_device.recognition.common import schedule
from locomode_device.recognition.motion import moments, oscillation
from locomode_device.recognition.networks import gait, swing_path
from locomode_device.recognition.networks import stage as network_stage
from locomode_device.recognition.setup import monitor, rules, signature
from locomode_device.recognition.setup.signature_weights import SIGNATURES
from locomode_device.recognition.setup.stage import SetupStage, enforced_rules
from locomode_device.recognition.strides import stage as strides
from locomode_device.recognition.strides import strapdown, trust
from locomode_host.c_export.c_text import braces, comment, defines
from locomode_shared import channels, timing
from locomode_shared.errors import LocomodeError
from locomode_shared.models.model_file import Model
from locomode_shared.wire import frame

_MODULES = (
    timing,
    channels,
    frame,
    schedule,
    network_stage,
    swing_path,
    moments,
    oscillation,
    signature,
    monitor,
    gait,
    strides,
    strapdown,
    trust,
    recognizer,
)


def stage_constants(model: Model, runtime: str) -> str:
    """Lists the model's stages. Each parameter that the C text `runtime` uses becomes STAGE_PARAMETER."""
    stages, used, text = all_parameters(model), _names_in(runtime), ""
    if not enforced_rules(model):
        del stages[SetupStage.name]
    for name, parameters in stages.items():
        if f"locomode_{name}_update" not in runtime:
            raise LocomodeError(f"the C runtime lacks the stage {name}; run this model on a Linux board")
        named = {f"{name}_{key}".upper(): value for key, value in dataclasses.asdict(parameters).items()}
        text += (
            comment(f"The stage {name}") + defines({key: named[key] for key in named if key in used}) + "\n"
        )
    # locomode_sizes.h has the two flags that are public.
    flags = {
        f"LOCOMODE_HAS_{each.name}".upper(): each.name in stages
        for each in STAGES
        if each.name not in (gait.GAIT, strides.STRIDES)
    }
    return text + defines(flags) + f"#define LOCOMODE_STAGES(X) {' '.join(map('X({})'.format, stages))}\n\n"


def reference_constants(runtime: str) -> str:
    """Defines each public constant of the Python recognizer that the C text `runtime` uses."""
    undefined, text = _names_in(runtime), ""
    for module in _MODULES:
        values = {
            name: each for name, each in vars(module).items() if name in undefined and _is_numeric(each)
        }
        undefined -= values.keys()
        text += comment(module.__name__) + defines(values) + "\n"
    derived = defines(_derived_constants()) + f"#define RULE_FUNCTIONS {braces(rules.RULES)}\n"
    return text + comment("Derived from those modules") + derived


def _names_in(runtime: str) -> set[str]:
    return set(re.findall(r"\b[A-Z][A-Z0-9_]+\b", re.sub(r"/\*.*?\*/", "", runtime, flags=re.DOTALL)))


def _is_numeric(value: object) -> bool:
    return all(map(_is_numeric, value)) if isinstance(value, tuple) else isinstance(value, int | float)


def _derived_constants() -> dict[str, Any]:
    seconds = {
        "DEFAULT_AGE_LIMIT_MS": timing.DEFAULT_AGE_LIMIT_S,
        "MIN_AGE_LIMIT_MS": timing.MIN_AGE_LIMIT_S,
        "MAX_AGE_LIMIT_MS": timing.MAX_AGE_LIMIT_S,
        "AGE_UNIT_MS": frame.AGE_UNIT_S,
    }
    orientations, features = signature.FEATURE_SIGNS.shape
    return {
        **{name: round(1000 * value) for name, value in seconds.items()},
        **{f"SEGMENT_{name.upper()}": index for index, name in enumerate(signature.SEGMENTS)},
        "SEGMENTS": len(signature.SEGMENTS),
        "SIGNATURES_PER_SEGMENT": len(SIGNATURES[0]),
        "ORIENTATIONS": orientations,
        "FEATURES": features,
    }
