"""Shin et al. 2021, whose figures count steps and layers rather than rows."""

import statistics
from collections.abc import Sequence

import joblib
import numpy as np
from numpy.typing import NDArray

from locomode_host.comparison.folds import wearers_of
from locomode_host.training.common.dataset import build_dataset
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.published import gmm
from locomode_host.training.published.mixtures import NEITHER, Layer, Steps
from locomode_shared.models.kinds import KINDS
from locomode_shared.recordings.recording import Recording
from tools.reproduction.data_sets import FIVE, NINE, DataSet, data_sets
from tools.tables import percent, print_table

GMM = KINDS["gmm"]
PUBLISHED = [
    ["published: pooled", "99.33", "95.75", "", ""],
    ["published: per wearer", "99.58", "96.03", "", ""],
]
_Marks = NDArray[np.float64]  # per step and layer: 1 if right, 0 if wrong, NaN if the layer has no say


def shin() -> None:
    by_step, by_row = list(PUBLISHED), []
    for data in data_sets(["hugadb", FIVE, NINE], GMM.places):
        kinds = ["gmm-plus"] if data.name == NINE else ["gmm", "gmm-plus"]  # gmm has no speeds, and no SIT
        if "gmm" in kinds:
            by_step += _step_rows(data)
        for recipe, figures in data.figures(list(map(Recipe, kinds))).items():
            recalls = [figures["recall"].get(mode) for mode in ("LW", "SA", "SD", "STAND")]
            cells = [figures["steady_accuracy"], figures["balanced_accuracy"]]
            cells.append(statistics.mean(recalls) if all(each is not None for each in recalls) else None)
            by_row.append(
                [f"`{recipe.kind}`, {data.name}", *map(percent, cells), f"{figures['median_delay_s']:.2f}"]
            )
    header = ["", "Without outliers: layer 1", "layer 2", "All steps: layer 1", "layer 2"]
    print_table("Shin et al. 2021: per cent of steps", header, by_step)
    header = ["", "Steady", "Balanced", "Mean recall of LW, SA, SD, STAND", "Delay in s"]
    print_table("As the board runs them, on unseen wearers: per cent of rows", header, by_row)


def _step_rows(data: DataSet) -> list[list[str]]:
    def steps_of(recordings: Sequence[Recording]) -> Steps:
        return gmm.terrain_steps(build_dataset(recordings, data.channels, GMM.window))

    own = [steps_of([each for each in data.train if each.wearer == name]) for name in wearers_of(data.train)]
    pooled, unseen = Steps(*map(np.concatenate, zip(*own, strict=True))), steps_of(data.test)
    layers = gmm.fit_layers(pooled.where(gmm.inliers(pooled, gmm.POOLED_LIMIT)))
    protocols = {
        "pooled": [_leave_one_out(pooled, gmm.POOLED_LIMIT)],
        "per wearer": [_leave_one_out(steps, gmm.ONE_WEARER_LIMIT) for steps in own],
        "unseen": [(_marks(layers, unseen), gmm.inliers(unseen, gmm.POOLED_LIMIT))],
    }
    rows = []
    for protocol, parts in protocols.items():
        marks, kept = map(np.concatenate, zip(*parts, strict=True))
        columns = [column[~np.isnan(column)] for column in (*marks[kept].T, *marks.T)]
        cells = [percent(column.mean() if len(column) else None) for column in columns]
        rows.append([f"{data.name}: {protocol}, {1 - kept.mean():.0%} outliers", *cells])
    return rows


def _leave_one_out(steps: Steps, limit: float) -> tuple[_Marks, NDArray[np.bool_]]:
    """Scores each step with mixtures that were fitted without it. Also returns which steps are inliers.

    Outliers are never trained on, so one fit on all the inliers scores them all.
    """
    kept, order = gmm.inliers(steps, limit), np.arange(len(steps.modes))
    marks = _marks(gmm.fit_layers(steps.where(kept)), steps)
    tasks = (joblib.delayed(_judge)(steps, kept & (order != step), step) for step in order[kept])
    marks[kept] = np.concatenate(joblib.Parallel(n_jobs=-1)(tasks))
    return marks, kept


def _judge(steps: Steps, taught: NDArray[np.bool_], step: int) -> _Marks:
    return _marks(gmm.fit_layers(steps.where(taught)), steps.where(np.array([step])))


def _marks(layers: Sequence[Layer], steps: Steps) -> _Marks:
    on_stairs = np.isin(steps.modes, gmm.STAIRS)
    truths = np.where(on_stairs, steps.modes, NEITHER), steps.modes
    marks = np.full((len(steps.modes), 2), np.nan)
    for column, layer, truth in zip(marks.T, layers, truths, strict=False):
        if len(layer.outcomes) > 1:
            said = layer.posteriors(steps.features, layer.outcomes).argmax(axis=1)
            column[:] = np.array(layer.outcomes, object)[said] == truth
    marks[on_stairs, 1] = np.nan
    return marks
