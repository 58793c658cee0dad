"""Each layer of mixtures, drawn over the steps that it judged."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from locomode_device.learning.data.training_set import labelled_ticks, valid_runs
from locomode_device.recognition.networks.published.gmm import step_finder
from locomode_host.reports.html.page import Plot, Section
from locomode_host.reports.plot_style import INK, caption, colours_of, in_order, new_figure, to_svg
from locomode_shared.models.model_file import Model
from locomode_shared.modes import UNLABELLED
from locomode_shared.recordings.recording import Recording

_MAX_POINTS = 600
_CASES = {
    "gmm": ("Before level ground is known", "Once level ground is known"),
    "gmm-plus": ("Steps of one side", "Steps of the other side"),
}
_Array = NDArray[np.float64]


class _Step(NamedTuple):
    """One gait step: its features, its label, and which of the model's two sets of layers judges it."""

    features: _Array
    mode: str
    case: int


def mixture_sections(model: Model, recordings: Sequence[Recording]) -> Iterator[Section]:
    if model.kind not in _CASES:
        return
    steps, plots = list(_labelled_steps(model, recordings)), []
    for case, (title, layers) in enumerate(zip(_CASES[model.kind], model.settings["layers"], strict=True)):
        if own := [step for step in steps if step.case == case]:
            figure, shown = new_figure(3.8), own[:: 1 + len(own) // _MAX_POINTS]
            for number, name in enumerate(layers, 1):
                _draw_layer(axes := figure.add_subplot(1, len(layers), number), model, name, shown)
                axes.set_title(f"layer {number}")
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), markerscale=2)
            plots.append(Plot(title, to_svg(figure)))
    note = "A dot is a step, in the colour of its label. An ellipse is two deviations of a component."
    yield Section("Mixtures", note if plots else "These recordings have no steps to draw.", plots=plots)


def _labelled_steps(model: Model, recordings: Sequence[Recording]) -> Iterator[_Step]:
    finder = step_finder(model)
    for ticks in labelled_ticks(recordings, model.channels, 0):
        for run in valid_runs(ticks.history):
            finder.reset()
            for sample, mode in zip(ticks.samples[run], ticks.names[run], strict=True):
                if (features := finder.update(sample.tolist())) is not None and mode != UNLABELLED:
                    yield _Step(features, mode, finder.case)


def _draw_layer(axes: Axes, model: Model, name: str, steps: Sequence[_Step]) -> None:
    features, modes = np.array([step.features for step in steps]), np.array([step.mode for step in steps])
    outcomes = [
        [*model.modes, "the rest"][index] for index in model.arrays[f"{name}.outcomes"].argmax(axis=1)
    ]
    whitening = model.arrays[f"{name}.whitening"].reshape(len(outcomes), -1, features.shape[1])
    unwhitening = np.linalg.pinv(whitening)
    centres = np.einsum("kfd,kd->kf", unwhitening, model.arrays[f"{name}.offsets"].reshape(len(outcomes), -1))
    plane, titles = _plane(whitening, centres)
    colours, points = colours_of([*modes, *model.modes]), features @ plane.T
    for mode in in_order(modes.tolist()):
        axes.plot(*points[modes == mode].T, ".", color=colours[mode], markersize=4, label=caption(mode))
    turn = np.linspace(0, 2 * np.pi, 60)
    for outcome, centre, spread in zip(outcomes, centres @ plane.T, plane @ unwhitening, strict=True):
        variances, directions = np.linalg.eigh(spread @ spread.T)
        radii = 2 * np.sqrt(variances.clip(0))
        axes.plot(
            *(directions * radii @ [np.cos(turn), np.sin(turn)] + centre[:, None]), colours.get(outcome, INK)
        )
        axes.annotate(caption(outcome), centre, (0, 7), textcoords="offset points", ha="center")
    axes.set(xlabel=titles[0], ylabel=titles[1])


def _plane(whitening: _Array, centres: _Array) -> tuple[_Array, list[str]]:
    """The layer's own two features, or else the two directions in which its components lie furthest apart."""
    if len(used := np.flatnonzero(whitening[0].any(axis=0))) == 2:
        return np.eye(centres.shape[1])[used], [f"feature {index + 1}" for index in used]
    whitened = (centres - centres.mean(axis=0)) @ whitening[0].T
    directions = np.linalg.svd(whitened)[2] @ whitening[0]
    return np.vstack([directions, 0 * directions])[:2], ["first discriminant", "second discriminant"]
