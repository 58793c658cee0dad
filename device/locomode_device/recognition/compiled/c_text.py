"""Python values as text that means the same in C99 and in C++."""

import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from locomode_shared.models.model_file import require

_WIDTH = 110
_PLAIN_BYTES = frozenset(b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_ -.")


def literal(value: Any) -> str:
    """A string, truth value or number, or a list of them in braces. A float has single precision."""
    if isinstance(value, str):
        return _string(value)
    if isinstance(value, list | tuple):
        return braces(map(literal, value))
    if isinstance(value, bool | int | np.integer):
        return str(int(value))
    require(abs(value) <= float(np.finfo(np.float32).max), f"{value} is too large for a float")
    # numpy finds the fewest digits. Python lays them out, since numpy's versions differ in that.
    return f"{float(str(np.float32(value)))}f"


def _string(text: str) -> str:
    """All but plain characters become octal escapes, so no label can end the string or be a trigraph."""
    data = text.encode(errors="backslashreplace")
    return '"{}"'.format("".join(chr(byte) if byte in _PLAIN_BYTES else f"\\{byte:03o}" for byte in data))


def for_comment(text: str) -> str:
    """`text` without any character that could end a comment or join two lines."""
    return re.sub(r"[^A-Za-z0-9_ .-]", "_", text)


def braces(items: Iterable[str]) -> str:
    return f"{{{', '.join(items)}}}"


def defines(values: Mapping[str, Any]) -> str:
    texts = {name: literal(value) for name, value in values.items()}
    return "".join(
        f"#define {name} {f'({text})' if text[0] == '-' else text}\n" for name, text in texts.items()
    )


def table(declaration: str, rows: Iterable[str]) -> str:
    """The definition of an array or a struct, with one of `rows` on each line."""
    return "const {} = {{\n{}}};\n\n".format(declaration, "".join(f"    {row},\n" for row in rows))


def header(name: str, opening: str, body: str) -> str:
    return f"{opening}#ifndef LOCOMODE_{name}_H\n#define LOCOMODE_{name}_H\n\n{body}\n#endif\n"


def numbers(declaration: str, values: ArrayLike) -> str:
    """The definition of an array of any number of dimensions, flattened. It stays in flash."""
    flat = np.ravel(values)
    text = ", ".join(map(literal, flat.tolist()))
    lines = re.findall(rf"(.{{1,{_WIDTH - 5}}})(?:, |$)", text)  # textwrap takes seconds for a large layer
    return "LOCOMODE_IN_FLASH " + table(f"{declaration}[{len(flat)}]", lines)


def comment(text: str) -> str:
    """A comment of our own words."""
    return "/* {} */\n".format("\n * ".join(textwrap.wrap(text, _WIDTH - 6)))
