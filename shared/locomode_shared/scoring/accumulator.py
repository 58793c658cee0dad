"""What all scores have in common: those of several wearers can be pooled."""

import copy
import functools
import operator
from collections import Counter
from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar


class Accumulator:
    """Each attribute is a number, array, list, dict or accumulator that adds up, or is among `settings`."""

    settings: ClassVar[tuple[str, ...]] = ()


_Kind = TypeVar("_Kind", bound=Accumulator)


def pooled(parts: Sequence[_Kind]) -> _Kind:
    """As if one accumulator had been given all that these were given. Add nothing more to it."""
    total = copy.copy(parts[0])
    for name in vars(total).keys() - total.settings:
        setattr(total, name, _sum([getattr(part, name) for part in parts]))
    return total


def _sum(values: list[Any]) -> Any:
    match values[0]:
        case Accumulator():
            return pooled(values)
        case dict(first) if not isinstance(first, Counter):
            return {key: _sum([each[key] for each in values]) for key in first}
    return functools.reduce(operator.add, values)
