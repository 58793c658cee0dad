"""Measures what one's own labels bring: the gain from `adapt`, and the error against minutes of data."""

import dataclasses
import itertools
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from locomode_device.learning.adaptation import adapt
from locomode_device.recognition.model_loader import LoadedModel, load_model
from locomode_host.scoring.evaluation import Evaluation
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import train
from locomode_shared.models.engines import COMPILED
from locomode_shared.modes import UNLABELLED
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.landing_metrics import SHARES_OF_RIGHT_LANDINGS
from tools.accuracy.tasks import SEEDS, TASKS, by_wearer, on_all_cores, recordings
from tools.tables import percent, publish_table

# On these, a model that was judged on stretches seemed perfect, and was worse on the wearer's other trials.
HARD_WEARER, HARD_TRIALS = "hugadb07", ("00", "04", "07", "12", "15")
MINUTES = (1, 2, 4, 8, 16)


class Outcome(NamedTuple):
    is_new: bool
    before: dict[str, Any]
    after: dict[str, Any]


def report_adaptation() -> None:
    """`adapt` gets every fourth recording of a test wearer, and the rest are scored."""
    cases = []
    for task in (task for task in ("shank", "exo", "speeds") if TASKS[task].is_here):
        for own in by_wearer(TASKS[task].test):
            cases.append((task, own[0].wearer, own[0].wearer, [each.path for each in own[::4]]))
            if own[0].wearer == HARD_WEARER:
                paths = [
                    each.path for each in own if any(f"{trial}." in each.path.name for trial in HARD_TRIALS)
                ]
                cases.append((task, HARD_WEARER, f"{HARD_WEARER}, trials {' '.join(HARD_TRIALS)}", paths))
    jobs = [(task, wearer, paths, seed) for task, wearer, _, paths in cases for seed in SEEDS]
    outcomes, rows = iter(on_all_cores(_adapt_to, jobs)), []
    for _, _, title, _ in cases:
        own_outcomes = list(itertools.islice(outcomes, len(SEEDS)))
        before, *after = map(_main_figures, [own_outcomes[0].before, *(each.after for each in own_outcomes)])
        cells = (f"{old}: {', '.join(new)}" if old else "" for old, *new in zip(before, *after, strict=True))
        rows.append([title, str(sum(each.is_new for each in own_outcomes)), *cells])
    header = ["Wearer", "Seeds that adapted", "Wrong or declined, %", "Wrong switches a minute"]
    publish_table("adapting", [*header, "Wrong landings", "`SIT` recall, %"], rows)


def _adapt_to(task: str, wearer: str, paths: Sequence[Path], seed: int) -> Outcome:
    loaded = load_model(Path("shank")) if task == "shank" else TASKS[task].model(0)
    own = [each for each in TASKS[task].test if each.wearer == wearer]
    with threadpool_limits(1):
        adaptation = adapt(loaded, [each for each in own if each.path in paths], seed, lambda *_: None)
    others = [each for each in own if each.path not in paths]
    return Outcome(adaptation.is_new, _figures(loaded, others), _figures(adaptation.best, others))


def _figures(loaded: LoadedModel, data: Sequence[Recording]) -> dict[str, Any]:
    evaluation = Evaluation(loaded.model, engine=COMPILED)
    for recording in data:
        evaluation.add(recording)
    return evaluation.figures()


def _main_figures(figures: dict[str, Any]) -> list[str]:
    landings = [figures[name] for name in SHARES_OF_RIGHT_LANDINGS if name in figures]
    return [
        percent(1 - figures["steady_accuracy"]),
        f"{figures['wrong_switches_per_min']:.2f}",
        f"{sum((1 - share) * count for share, count in landings):.0f}" if landings else "",
        f"{100 * figures['recall']['SIT']:.0f}" if "SIT" in figures["recall"] else "",
    ]


def report_minutes() -> None:
    """Trains on one wearer of ncsu, which `shank` has not learnt from. Scores the test wearers."""
    shank, cases = load_model(Path("shank")), list(itertools.product(MINUTES, (True, False)))
    scores = iter(on_all_cores(_train_on_minutes, cases))
    rows = [["0", *_errors(shank), "", ""], *([str(each), *next(scores), *next(scores)] for each in MINUTES)]
    header = [
        f"{start}: {what}" for start in ("From `shank`", "From nothing") for what in ("wrong", "switches")
    ]
    publish_table("minutes", ["Minutes", *header], rows)


def _train_on_minutes(minutes: int, from_shank: bool) -> list[str]:
    """Each mode gets an equal share of the minutes, as in a planned session, as far as it has that much."""
    shank, own = load_model(Path("shank")), by_wearer(recordings("ncsu", "train"))[0]
    labels = [each.labels for each in own if each.labels is not None]
    joined = np.concatenate(labels)
    # The n-th row of a mode has the rank n. The rows of the lowest ranks are kept.
    rank = np.full(len(joined), np.inf)
    for mode in set(joined.tolist()) - {UNLABELLED}:
        rank[joined == mode] = np.arange((joined == mode).sum())
    rows = round(60 * minutes * statistics.mean(each.rate_hz for each in own))
    kept = np.where(rank < np.sort(rank)[rows], joined, UNLABELLED)
    parts = zip(own, np.split(kept, np.cumsum(list(map(len, labels)))[:-1]), strict=True)
    data = [dataclasses.replace(each, labels=part) for each, part in parts if part.any()]
    trained = train(data, shank.model.channels, Recipe(), base=shank if from_shank else None)
    return _errors(load_model(shank.path, trained.data))


def _errors(loaded: LoadedModel) -> list[str]:
    return _main_figures(_figures(loaded, recordings("ncsu", "test")))[:2]
