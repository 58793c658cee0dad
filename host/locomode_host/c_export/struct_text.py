"""The runtime's structs as C text. It takes the same values as `StructInMemory` does for the engine."""

from collections.abc import Mapping
from typing import Any

from locomode_device.recognition.compiled.c_text import braces, literal, numbers, table
from locomode_device.recognition.compiled.structs import (
    FUNCTION,
    NUMBERS,
    Field,
    declarations,
    numbers_of,
    structs_of,
)


class StructText:
    """C++ 11 cannot name the fields of an initializer, so all of them are written, in order."""

    def __init__(self) -> None:
        self._pointed_to = ""  # the definitions of the arrays that the fields so far point to

    def definition(self, struct: str, name: str, values: Mapping[str, Any]) -> str:
        fields = declarations()[struct]
        rows = [f"/* {each.name} */ {self._field(each, values[each.name], each.name)}" for each in fields]
        return self._pointed_to + table(f"{struct} {name}", rows)

    def initializer(self, struct: str, values: Mapping[str, Any] | None, path: str = "") -> str:
        """`path` begins the names of the arrays that this struct points to."""
        return braces(
            self._field(each, values and values[each.name], f"{path}_{each.name}")
            for each in declarations()[struct]
        )

    def _field(self, field: Field, value: Any, path: str) -> str:
        if field.is_pointer:
            return "NULL" if value is None else self._pointer(field, value, path)
        if field.type not in NUMBERS:
            return self.initializer(field.type, value, path)
        values = numbers_of(field, value).tolist()
        return literal(values if field.length else values[0])

    def _pointer(self, field: Field, value: Any, path: str) -> str:
        if field.type in (FUNCTION, "char"):
            return str(value) if field.type == FUNCTION else literal(value)
        if field.type in NUMBERS:
            text = numbers(f"{field.type} {path}", numbers_of(field, value))
        elif structs := structs_of(value):
            text = table(
                f"{field.type} {path}[]", [self.initializer(field.type, each, path) for each in structs]
            )
        else:
            return "NULL"
        self._pointed_to += f"static {text}"
        return path
