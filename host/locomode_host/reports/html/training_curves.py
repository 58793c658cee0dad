"""How a model's training went, from its provenance."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from matplotlib.ticker import MaxNLocator

from locomode_host.reports.html.page import Plot, Section
from locomode_host.reports.plot_style import caption, new_figure, to_svg
from locomode_shared.models.model_file import Model

_Curves = Mapping[str, tuple[Sequence[float], Sequence[float]]]


def training_sections(model: Model) -> Iterator[Section]:
    history, nodes, plots = model.provenance, model.provenance.get("nodes", {}), []
    if loss := history.get("loss"):
        curve = _numbered(loss, history["steps"] / len(loss))
        plots.append(Plot("Loss on the training data", _lines({"": curve}, "step", "loss")))
    if losses := history.get("losses"):
        plots.append(Plot("Loss on the training data", _lines({"": _numbered(losses)}, "epoch", "loss")))
    for key, title, unit in (
        ("bee_errors", "The best start that the bees found in each round", "round"),
        ("errors", "Error of each network", "epoch"),
    ):
        if curves := {name: _numbered(node[key]) for name, node in nodes.items() if node.get(key)}:
            plots.append(Plot(title, _lines(curves, unit, "error")))
    if plots:
        yield Section("Training curves", plots=plots)
    if sweeps := {name: _swept(node["sweep"]) for name, node in nodes.items() if "sweep" in node}:
        sizes = ", ".join(f"{node['name']} {node['hidden']}" for node in model.settings["nodes"])
        plot = Plot("Accuracy on held-out training windows", _lines(sweeps, "hidden units", "accuracy"))
        yield Section("Sweep of hidden sizes", f"Chosen: {sizes}.", plots=[plot])


def _numbered(values: Sequence[float], step: float = 1) -> tuple[list[float], Sequence[float]]:
    return [step * number for number in range(1, len(values) + 1)], values


def _swept(accuracies: Mapping[Any, float]) -> tuple[list[int], list[float]]:
    sizes = sorted(accuracies, key=int)
    return list(map(int, sizes)), [accuracies[size] for size in sizes]


def _lines(curves: _Curves, along: str, what: str) -> str:
    axes = (figure := new_figure(2.6, 7)).subplots()
    for name, (x, y) in curves.items():
        axes.plot(x, y, ".-", markersize=3, label=caption(name))
    axes.set(xlabel=along, ylabel=what)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if any(curves):
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return to_svg(figure)
