"""The pages that `evaluate --report` and `compare --report` write. See docs/training.md."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from locomode_device.recognition.model_loader import LoadedModel
from locomode_host.comparison.folds import Fold
from locomode_host.comparison.results import Result
from locomode_host.comparison.table import table_columns
from locomode_host.progress import map_with_progress
from locomode_host.reports.comparison_chart import comparison_chart
from locomode_host.reports.html import scores
from locomode_host.reports.html.gait import gait_sections
from locomode_host.reports.html.mixtures import mixture_sections
from locomode_host.reports.html.page import Plot, Section, table, write_page
from locomode_host.reports.html.strides import stride_sections
from locomode_host.reports.html.training_curves import training_sections
from locomode_host.reports.html.tree import tree_sections
from locomode_host.reports.html.wearers import about_intervals, wearer_sections
from locomode_host.reports.html.worst_errors import error_sections
from locomode_host.reports.plot_style import plot_settings, to_svg
from locomode_host.scoring.evaluation import Evaluation
from locomode_host.scoring.playback import Playback, play
from locomode_host.scoring.wearer_scores import WearerScores
from locomode_shared.channels import summarise
from locomode_shared.models.model_file import MALFORMED, Model, decode_model, malformed
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.landing_metrics import landing_rows
from locomode_shared.scoring.metrics import WARM_UP_S, sit_apart_rows

log = logging.getLogger(__name__)

_ERRORS_SHOWN, _ERRORS_SHOWN_OF_EACH = 6, 2


def write_evaluation(
    path: Path, loaded: LoadedModel, evaluation: Evaluation, figures: Mapping[str, Any]
) -> None:
    """Writes one model's report. The evaluation must have been made with `for_report`."""
    model, played = loaded.model, evaluation.played
    about = [
        f"The {model.kind} model {loaded.fingerprint}, reading {summarise(played[0].model.channels)}.",
        f"Recordings scored: {len(played)}, of {', '.join(sorted(evaluation.wearers))}.",
        about_intervals(evaluation.scores),
    ]
    caveats = [f"{caveat[0].upper()}{caveat[1:]}." for caveat in evaluation.caveats()]
    with plot_settings():
        labelled = [each for each in played if each.recording.labels is not None]
        probabilities, sections = None, []
        if "accuracy" in figures:  # otherwise, only strides were scored
            probabilities = scores.ModeProbabilities.of(labelled, WARM_UP_S)
            sections.append(Section("Headline figures", cards=scores.headline(figures)))
            if rows := sit_apart_rows(figures):
                note = "A sensor below the knee can hardly show sitting, so these figures leave SIT rows out."
                sections.append(
                    Section("With SIT apart", note, tables=[table(("Figure", "Share", "Meaning"), rows)])
                )
            if rows := landing_rows(figures):
                note = "The mode that the leg has 0.1 s before its foot comes down."
                sections.append(
                    Section("Landings", note, tables=[table(("Figure", "Share", "Meaning"), rows)])
                )
            sections += _score_sections(
                labelled, evaluation.scores, probabilities, WARM_UP_S, _ERRORS_SHOWN, ""
            )
        else:
            sections += wearer_sections(evaluation.scores)
        sections += [*gait_sections(labelled, figures), *stride_sections(played, figures)]
        try:
            sections += _model_sections(model, probabilities, [each.recording for each in labelled])
        except MALFORMED as error:
            raise malformed(loaded.path, error) from error
    write_page(path, f"Evaluation of {loaded.path.name}", about, caveats, sections)
    log.info("wrote %s", path)


def write_comparison(
    path: Path, results: Sequence[Result], folds: Sequence[Fold], protocol: Sequence[str], warm_up_s: float
) -> None:
    """Writes the table of all results, and a section with the details of each."""
    scored = [result for result in results if not result.error]
    headings, *rows = zip(*table_columns(scored), strict=True)
    with plot_settings():
        chart = Plot("The main figures. The best of each is dark", to_svg(comparison_chart(scored)))
        sections = map_with_progress(
            "drawing", lambda at: _result_section(scored[at], at, folds, warm_up_s), range(len(scored))
        )
    about = [*protocol, f"rows count from {warm_up_s:g} s after a start or gap"]
    caveats = [
        f"{result.recipe.kind} could not be trained: {result.error}" for result in results if result.error
    ]
    overview = [
        Section("At a glance", plots=[chart]),
        Section("Headline figures", tables=[table(headings, rows)]),
    ]
    write_page(path, "Comparison of models", about, caveats, [*overview, *sections])
    log.info("wrote %s", path)


def _result_section(result: Result, number: int, folds: Sequence[Fold], warm_up_s: float) -> Section:
    models = [decode_model(data, Path(result.recipe.kind)) for data in result.models]
    played = [
        play(model, each, True) for model, fold in zip(models, folds, strict=True) for each in fold.unseen
    ]
    by_wearer = WearerScores(warm_up_s)
    for each in played:
        by_wearer.add(each)
    probabilities = scores.ModeProbabilities.of(played, warm_up_s) if played else None
    parts = (
        list(
            _score_sections(
                played, by_wearer, probabilities, warm_up_s, _ERRORS_SHOWN_OF_EACH, f"model-{number}-"
            )
        )
        if probabilities
        else []
    )
    if result.withheld:
        parts.append(
            scores.confusion_section(result.withheld, None, "Confusion on the random split", "windows")
        )
    parts += _model_sections(models[0], probabilities, folds[0].unseen or folds[0].training)
    return Section(
        " ".join([result.recipe.kind, *result.recipe.flags()]),
        "Scores are pooled over the folds. Training curves and mixtures are those of the first."
        * (len(folds) > 1),
        cards=scores.headline(result.figures),
        parts=parts,
    )


def _score_sections(
    played: Sequence[Playback],
    by_wearer: WearerScores,
    probabilities: scores.ModeProbabilities,
    warm_up_s: float,
    errors: int,
    prefix: str,
) -> Iterator[Section]:
    yield scores.confusion_section((metrics := by_wearer.total.metrics).confusion, by_wearer)
    yield scores.modes_section(metrics, probabilities)
    yield from wearer_sections(by_wearer)
    yield scores.transitions_section(by_wearer)
    yield from error_sections(played, warm_up_s, errors, prefix)


def _model_sections(
    model: Model, probabilities: scores.ModeProbabilities | None, recordings: Sequence[Recording]
) -> Iterator[Section]:
    yield from training_sections(model)
    yield from tree_sections(model, probabilities)
    yield from mixture_sections(model, recordings)
