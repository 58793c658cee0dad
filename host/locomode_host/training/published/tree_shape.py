"""The trees of Han et al. 2021, cut down to the modes that the data has."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from locomode_shared.modes import LEVEL_MODES, STANDARD_CODES, STILL_MODES


class Node(NamedTuple):
    """One decision in a tree. Each branch lists the modes that lie below it."""

    name: str
    branches: list[list[str]]

    def parameters(self, inputs: int, hidden: int) -> int:
        return (inputs + 1) * hidden + (hidden + 1) * len(self.branches)


def flat(modes: Collection[str], still_custom: Sequence[str] = ()) -> list[Node]:
    return [Node("all", _each(modes))]


def dts_a(modes: Collection[str], still_custom: Sequence[str] = ()) -> list[Node]:
    """Tree A: the root picks level, ramp, stairs or still, and a second node picks the mode in that group."""
    groups = {
        "speed": list(LEVEL_MODES),
        "ramps": ["RA", "RD"],
        "stairs": ["SD", "SA"],
        "posture": [*STILL_MODES, *still_custom],
    }
    root = [*groups.values(), *_each(_moving_custom(modes, still_custom))]
    return _pruned({"group": root} | {name: _each(group) for name, group in groups.items()}, modes)


def dts_b(modes: Collection[str], still_custom: Sequence[str] = ()) -> list[Node]:
    """Tree B: the root tells still from moving. Then come stairs, ramps and walking speed, in turn."""
    still, level = [*STILL_MODES, *still_custom], list(LEVEL_MODES)
    apart, ramps = ["SD", "SA", *_moving_custom(modes, still_custom)], ["RA", "RD"]
    whole_tree = {
        "motion": [still, apart + ramps + level],
        "posture": _each(still),
        "stairs": [*_each(apart), ramps + level],
        "ramps": [*_each(ramps), level],
        "speed": _each(level),
    }
    return _pruned(whole_tree, modes)


def describe_nodes(nodes: Sequence[Node], hidden: Sequence[int]) -> list[dict[str, Any]]:
    """The nodes in the form that a model file holds."""
    return [node._asdict() | {"hidden": units} for node, units in zip(nodes, hidden, strict=True)]


def _each(modes: Iterable[str]) -> list[list[str]]:
    return [[mode] for mode in modes]


def _moving_custom(modes: Collection[str], still_custom: Sequence[str]) -> list[str]:
    return [mode for mode in modes if mode not in STANDARD_CODES and mode not in still_custom]


def _pruned(whole_tree: dict[str, list[list[str]]], modes: Collection[str]) -> list[Node]:
    nodes = []
    for name, branches in whole_tree.items():
        kept = [present for branch in branches if (present := [mode for mode in branch if mode in modes])]
        if len(kept) > 1:
            nodes.append(Node(name, kept))
    return nodes
