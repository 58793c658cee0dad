"""A tree of networks, with each node's accuracy."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from locomode_host.reports.html.page import Plot, Section, table
from locomode_host.reports.html.scores import ModeProbabilities
from locomode_host.reports.plot_style import caption, colours_of, new_figure, to_svg
from locomode_shared.models.model_file import Model
from locomode_shared.recordings.labels import standard_name
from locomode_shared.scoring.metrics import NOT_MEASURED

_Node = dict[str, Any]


def tree_sections(model: Model, probabilities: ModeProbabilities | None) -> Iterator[Section]:
    if len(nodes := model.settings.get("nodes", ())) < 2:
        return
    trained = {name: node["accuracy"] for name, node in model.provenance.get("nodes", {}).items()}
    scored = {
        node["name"]: probabilities and node_accuracy(node["branches"], probabilities) for node in nodes
    }
    rows = [
        [node["name"], str(node["hidden"]), *(_share(of.get(node["name"])) for of in (trained, scored))]
        for node in nodes
    ]
    yield Section(
        "The tree",
        "A node's accuracy is the share of the rows below it for which the right branch is the likeliest.",
        [table(["node", "hidden units", "in training", "on the scored rows"], rows)],
        [
            Plot(
                "On the scored rows" if probabilities else "In training",
                _drawn(nodes, scored if probabilities else trained),
            )
        ],
    )


def node_accuracy(branches: Sequence[Sequence[str]], probabilities: ModeProbabilities) -> float | None:
    names = [list(map(standard_name, branch)) for branch in branches]
    taken = np.array([np.isin(probabilities.truth, branch) for branch in names])
    shares = np.array([np.sum([probabilities.of_mode[mode] for mode in branch], axis=0) for branch in names])
    reached = taken.any(axis=0)
    is_right = (shares.argmax(axis=0) == taken.argmax(axis=0)) & shares.any(axis=0)
    return float(is_right[reached].mean()) if reached.any() else None


def _share(value: float | None) -> str:
    return NOT_MEASURED if value is None else f"{value:.1%}"


def _drawn(nodes: Sequence[_Node], accuracies: dict[str, Any]) -> str:
    below = {frozenset(itertools.chain(*node["branches"])): node for node in nodes}
    root, leaves = max(below, key=len), itertools.count()
    axes, colours = (figure := new_figure(0.5 + 0.34 * len(root), 8)).subplots(), colours_of(root)

    def place(modes: frozenset[str], depth: int) -> float:
        box = {"boxstyle": "round,pad=0.35", "facecolor": "white"}
        if not (node := below.get(modes)):
            text, height, box["edgecolor"] = caption(min(modes)), float(next(leaves)), colours[min(modes)]
        else:
            heights = [place(frozenset(branch), depth + 1) for branch in node["branches"]]
            text, height = (
                f"{node['name']} {_share(accuracies.get(node['name']))}",
                sum(heights) / len(heights),
            )
            for end in heights:
                axes.plot([depth, depth + 0.5, depth + 0.5, depth + 1], [height, height, end, end], "#9aa5b1")
        axes.text(depth, height, text, ha="center", va="center", bbox=box)
        return height

    place(root, 0)
    axes.margins(0.1, 0.05)
    axes.invert_yaxis()
    axes.set_axis_off()
    return to_svg(figure)
