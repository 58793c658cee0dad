"""Checks a function's options with the parsers of the commands' flags, so that both have the same limits."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from locomode_shared.errors import LocomodeError


def parsed_option(name: str, value: object, parse: Callable[[str], Any]) -> Any:
    """None if the option was not given."""
    if value is None:
        return None
    value = value.tolist() if isinstance(value, np.ndarray) else value
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    try:
        return parse(",".join(map(str, items)))
    except argparse.ArgumentTypeError as error:
        raise LocomodeError(f"{name} {error}") from None


def switch(name: str, value: object) -> bool:
    try:
        return bool(value)
    except (ValueError, TypeError):  # as an array raises
        raise LocomodeError(f"{name} must be True or False, and not {value!r:.60}") from None
