"""The Python recognizer's constants as the two headers that the C runtime takes them from."""

import re
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from locomode_device.recognition.common import schedule
from locomode_device.recognition.compiled.c_text import braces, comment, defines, header
from locomode_device.recognition.compiled.structs import without_comments
from locomode_device.recognition.compiled.tables import stages_in_c
from locomode_device.recognition.health.sample_loop import REMEMBERED_SAMPLES
from locomode_device.recognition.motion import moments, oscillation
from locomode_device.recognition.networks import gait, swing_path
from locomode_device.recognition.networks import stage as network_stage
from locomode_device.recognition.setup import monitor, rules, signature
from locomode_device.recognition.setup.signature_weights import SIGNATURES
from locomode_device.recognition.strides import stage as strides
from locomode_device.recognition.strides import strapdown, trust
from locomode_shared import channels, timing

_MODULES = (
    timing,
    channels,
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
)
# For locomode_sizes.h: the lengths of the arrays that are the same for all models.
FIXED_SIZES = {
    "LOCOMODE_HOP": schedule.HOP,
    "LOCOMODE_REMEMBERED_SAMPLES": REMEMBERED_SAMPLES,
    "LOCOMODE_RULES": len(rules.RULES),
    "LOCOMODE_SAGITTAL_SIGNALS": len(moments.SIGNS_IF_ACC_REVERSED),
    "LOCOMODE_GAIT_OUTPUTS": gait.OUTPUTS,
}


def constants_header(code: str, own: dict[str, Any], more_modules: Sequence[ModuleType] = ()) -> str:
    """locomode_constants.h: each public constant of the modules that the C text `code` uses, and `own`."""
    undefined, text = set(re.findall(r"\b[A-Z][A-Z0-9_]+\b", without_comments(code))), ""
    for module in (*_MODULES, *more_modules):
        values = {
            name: each for name, each in vars(module).items() if name in undefined and _is_numeric(each)
        }
        undefined -= values.keys()
        text += comment(module.__name__) + defines(values) + "\n"
    text += comment("Derived from those modules") + defines(_derived_constants() | own)
    text += f"#define RULE_FUNCTIONS {braces(rules.RULES)}\n"
    text += f"#define ALL_STAGES(X) {' '.join(map('X({})'.format, stages_in_c()))}\n"
    return header("CONSTANTS", comment("The runtime's constants. They are the same for all models."), text)


def _is_numeric(value: object) -> bool:
    return all(map(_is_numeric, value)) if isinstance(value, tuple) else isinstance(value, int | float)


def _derived_constants() -> dict[str, Any]:
    orientations, features = signature.FEATURE_SIGNS.shape
    return {
        **{f"SEGMENT_{name.upper()}": index for index, name in enumerate(signature.SEGMENTS)},
        "SEGMENTS": len(signature.SEGMENTS),
        "SIGNATURES_PER_SEGMENT": len(SIGNATURES[0]),
        "ORIENTATIONS": orientations,
        "FEATURES": features,
        "FEATURE_SIGNS": signature.FEATURE_SIGNS.astype(int).tolist(),
    }
