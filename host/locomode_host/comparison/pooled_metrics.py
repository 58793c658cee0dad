"""One recipe's figures, pooled over the folds."""

import itertools
import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from locomode_device.recognition.step_time import step_times_s
from locomode_host.comparison.gait_cycle import gait_cycle_s, moving_ticks
from locomode_host.comparison.trial import Outcome, Trial
from locomode_host.scoring.playback import tick_of_each_row
from locomode_shared.errors import LocomodeError
from locomode_shared.models.model_file import Model, decode_model
from locomode_shared.modes import OTHER, UNKNOWN, UNLABELLED
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.metrics import Confusion, MetricsAccumulator, accuracy, macro_f1, warm_rows
from locomode_shared.timing import DEFAULT_AGE_LIMIT_S, RATE_HZ

log = logging.getLogger(__name__)

_TIMED_TICKS = 10 * RATE_HZ


def score(
    trials: Sequence[Trial], outcomes: Sequence[Outcome], warm_up_s: float
) -> tuple[dict[str, Any], Confusion]:
    """Returns one recipe's metrics over all folds, and the confusion matrix of its random split."""
    models = [decode_model(outcome.model, Path(trials[0].recipe.kind)) for outcome in outcomes]
    metrics, withheld = MetricsAccumulator(warm_up_s), Confusion()
    cycle_shares: list[float] = []
    for trial, outcome, model in zip(trials, outcomes, models, strict=True):
        names = np.full(256, UNKNOWN, object)
        names[list(model.modes.values())] = list(model.modes)
        reported = (names[codes] for codes in outcome.codes)
        for recording, modes in zip(trial.fold.unseen, reported, strict=False):
            assert recording.labels is not None
            delays = metrics.add(
                recording.wearer, recording.time_s, recording.labels, modes[tick_of_each_row(recording)]
            )
            if delays and (cycle_s := gait_cycle_s(recording)):
                cycle_shares += [delay / cycle_s for delay in delays]
        masks = trial.fold.withheld(trial.recipe.seed)
        for recording, mask, modes in zip(trial.fold.training, masks, reported, strict=False):
            withheld += _withheld_windows(trial, recording, mask, modes, warm_up_s)

    scored = {true for true, _ in metrics.confusion + withheld}
    if lacking := sorted(scored.difference(*(model.modes for model in models))):
        log.warning(
            "%s has no mode %s, so those rows count as wrong; --modes narrows the comparison",
            trials[0].recipe.kind,
            ", ".join(lacking),
        )
    figures: dict[str, Any] = {}
    if trials[0].fold.unseen:
        figures |= metrics.figures() | {"macro_f1": round(macro_f1(metrics.confusion), 4)}
        figures["median_delay_cycles"] = round(float(np.median(cycle_shares)), 4) if cycle_shares else None
    if trials[0].fold.spacing:
        if not withheld:
            raise LocomodeError("the random split withheld no labelled window; give longer recordings")
        figures["random_split_windows"] = withheld.total()
        figures["random_split_accuracy"] = round(accuracy(withheld), 4)
        figures["random_split_macro_f1"] = round(macro_f1(withheld), 4)
    figures["parameters"] = round(np.mean([model.provenance["parameters"] for model in models]))
    figures["file_bytes"] = round(np.mean([len(outcome.model) for outcome in outcomes]))
    return figures | _step_figures(models[0], trials[0].fold.played, trials[0].engine), withheld


def _withheld_windows(
    trial: Trial, recording: Recording, mask: NDArray[np.bool_], modes: NDArray[np.object_], warm_up_s: float
) -> Confusion:
    assert recording.labels is not None
    times, rows = recording.ticks()
    ahead, spacing = trial.recipe.ahead, trial.fold.spacing
    truth = np.append(recording.labels[rows], np.full(ahead, UNLABELLED, object))[ahead:]
    scored = mask & (np.arange(1, len(rows) + 1) % spacing == 0) & (truth != UNLABELLED) & (truth != OTHER)
    scored &= warm_rows(recording.time_s, warm_up_s)[rows]
    scored &= times - recording.time_s[rows] < DEFAULT_AGE_LIMIT_S  # a tick inside a gap is no window
    return Counter(zip(truth[scored].tolist(), modes[scored].tolist(), strict=True))


def _step_figures(model: Model, recordings: Sequence[Recording], engine: str) -> dict[str, float]:
    """Times the recognizer's step, in microseconds.

    This runs after the trainings, which would disturb the timing. It uses the recording with the most
    movement, because a mixture model only computes a decision when the wearer takes a step.
    """
    recording = max(recordings, key=lambda each: int(moving_ticks(each).sum()))
    first = int(moving_ticks(recording).argmax())
    samples = itertools.islice(
        recording.tick_samples(model.channels), first, first + model.window + _TIMED_TICKS
    )
    with threadpool_limits(1):
        times_us = 1e6 * step_times_s(model, list(samples), engine=engine)
    times_us = times_us[min(model.window, len(times_us)) - 1 :]
    return {
        "step_us": round(float(np.median(times_us)), 1),
        "slowest_step_us": round(float(times_us.max()), 1),
    }
