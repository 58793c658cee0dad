"""Trains several recipes on the same data, and scores them on the same rows. See docs/kinds.md."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from locomode_host.comparison.cache import TrialCache
from locomode_host.comparison.executor import run_trials
from locomode_host.comparison.folds import Fold
from locomode_host.comparison.pooled_metrics import score
from locomode_host.comparison.trial import Outcome, Trial
from locomode_host.training.common.recipe import Recipe, complete
from locomode_shared.models.engines import NUMPY
from locomode_shared.scoring.metrics import WARM_UP_S, Confusion
from locomode_shared.timing import RATE_HZ

log = logging.getLogger(__name__)


class Result(NamedTuple):
    """How one recipe did, over all folds."""

    recipe: Recipe
    channels: Sequence[str]
    figures: dict[str, Any]  # empty if it could not be trained
    error: str = ""
    models: Sequence[bytes] = ()  # one for each fold
    withheld: Confusion | None = None  # the windows of a random split


def compare(
    channels_of: Mapping[Recipe, Sequence[str]],
    folds: Sequence[Fold],
    cache: TrialCache,
    jobs: int = -1,
    scheduler: str = "",
    engine: str = NUMPY,
) -> tuple[list[Result], float]:
    """Trains and scores each recipe on each fold. Returns the results, and the warm-up time in seconds.

    No row is scored during the warm-up after a start or gap. It is long enough for the longest window to
    fill.
    """
    trials = [
        Trial(recipe, channels, fold, engine) for recipe, channels in channels_of.items() for fold in folds
    ]
    finished: dict[Recipe, list[Outcome]] = {recipe: [] for recipe in channels_of}
    errors: dict[Recipe, str] = {}
    for trial, outcome in zip(trials, run_trials(trials, cache, jobs, scheduler), strict=True):
        if isinstance(outcome, Outcome):
            finished[trial.recipe].append(outcome)
        else:
            errors.setdefault(trial.recipe, str(outcome))
    lines = (line for outcomes in finished.values() for outcome in outcomes for line in outcome.warnings)
    for line in dict.fromkeys(lines):
        log.warning("%s", line)
    windows_s = [complete(recipe).window / RATE_HZ for recipe in channels_of if recipe not in errors]
    warm_up_s, results = max([WARM_UP_S, *windows_s]), []
    for recipe, channels in channels_of.items():
        own = [trial for trial in trials if trial.recipe == recipe]
        if recipe in errors:
            results.append(Result(recipe, channels, {}, errors[recipe]))
        else:
            figures, withheld = score(own, finished[recipe], warm_up_s)
            results.append(
                Result(recipe, channels, figures, "", [each.model for each in finished[recipe]], withheld)
            )
    return results, warm_up_s
