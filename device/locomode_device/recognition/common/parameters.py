"""The base class of each stage's parameters, and the checks on the values in a model file.

A new model file holds every parameter of its stages. The defaults are for files that lack one, so **changing
a default changes released models**. To retune a stage, give the new value to new models, in the trainer.

The comment above each value starts with where that value came from:

    Data sheets         the limits of the chips, or of the links
    Cross-validation    compared with other values, on the training wearers
    Fitted              computed from data
    Estimate            chosen by judgement, for the reason that follows
"""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

from locomode_shared.errors import LocomodeError
from locomode_shared.models.model_file import require

# Both fit the types that the C runtime uses.
_MAX_COUNT, _MAX_NUMBER = 30_000, 1e30


@dataclasses.dataclass(frozen=True, slots=True)
class Parameters:
    """A subclass checks in `__post_init__` what its stage needs beyond the right types."""

    def with_values(self, stored: Mapping[str, Any]) -> Self:
        """These parameters, with the values that a model file gives."""
        for name in stored.keys() - {field.name for field in dataclasses.fields(self)}:
            raise LocomodeError(f"this locomode does not know the parameter {name!r}; upgrade locomode")
        return dataclasses.replace(
            self, **{name: _checked(name, value, getattr(self, name)) for name, value in stored.items()}
        )


def _checked(name: str, value: Any, default: Any) -> Any:
    """`value`, in the type and shape of `default`. An empty default stands for any number of names."""
    problem = f"the parameter {name} has a bad value"
    if isinstance(default, dict):
        return {key: _checked(name, names, ()) for key, names in dict(value).items()}
    if isinstance(default, tuple):
        require(isinstance(value, list | tuple), problem)
        defaults = default or ("",) * len(value)
        require(len(value) == len(defaults), problem)
        return tuple(_checked(name, *pair) for pair in zip(value, defaults, strict=True))
    if isinstance(default, float):
        require(type(value) in (int, float) and abs(value) <= _MAX_NUMBER, problem)
        return float(value)
    require(type(value) is type(default) and (isinstance(value, str) or 0 <= value <= _MAX_COUNT), problem)
    return value
