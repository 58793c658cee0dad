"""The column `meta_event` of a run file: what happened at a row, as in `model=147e1376f9c8; mark=tripped`.

A mark comes last in its cell, so its text may hold any character.
"""

from collections.abc import Mapping

EVENT_COLUMN = "meta_event"
CLOCK, MODEL, WEARER, ALLOWED, FORCED, MARK = "clock", "model", "wearer", "allowed", "forced", "mark"
MAX_MARK_LENGTH = 200
_SEPARATOR = "; "


def format_events(events: Mapping[str, str]) -> str:
    names = sorted(events, key=lambda name: name == MARK)
    # Only a user's own label could hold the separator.
    values = (events[name] if name == MARK else events[name].replace(";", "_") for name in names)
    return _SEPARATOR.join(map("{}={}".format, names, values))


def parse_events(cell: str) -> dict[str, str]:
    others, has_mark, mark = f"{_SEPARATOR}{cell}".partition(f"{_SEPARATOR}{MARK}=")
    pairs = (each.partition("=") for each in others.split(_SEPARATOR))
    return {name: value for name, equals, value in pairs if equals} | ({MARK: mark} if has_mark else {})
