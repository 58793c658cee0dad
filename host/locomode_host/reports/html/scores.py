"""The figures in detail: by mode, by wearer and by transition."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import auc, roc_curve

from locomode_host.reports.html.page import Cell, Plot, Section, narrow_tables, table
from locomode_host.reports.html.wearers import SHARE, interval
from locomode_host.reports.plot_style import caption, colours_of, in_order, new_figure, to_svg
from locomode_host.scoring.playback import Playback
from locomode_host.scoring.wearer_scores import WearerScores
from locomode_shared.modes import OTHER, UNLABELLED
from locomode_shared.recordings.labels import standard_name
from locomode_shared.scoring.metrics import (
    MEANINGS,
    NOT_MEASURED,
    Confusion,
    MetricsAccumulator,
    f1_per_mode,
    formatted,
    warm_rows,
)

_ROC_POINTS, _MAX_CURVES = 300, 16


class ModeProbabilities(NamedTuple):
    """A model's probabilities on a sample of the scored rows. Every array has one value per row."""

    truth: NDArray[np.object_]
    of_mode: dict[str, NDArray[np.float32]]

    @classmethod
    def of(cls, played: Sequence[Playback], warm_up_s: float) -> "ModeProbabilities":
        truths, columns = (
            [],
            {standard_name(mode): list[Any]() for each in played for mode in each.model.modes},
        )
        for each in played:
            assert each.recording.labels is not None
            truth = each.recording.labels[each.sampled_rows]
            scored = warm_rows(each.recording.time_s, warm_up_s)[each.sampled_rows]
            scored &= (truth != UNLABELLED) & (truth != OTHER)
            truths.append(truth[scored])
            names = np.array(list(map(standard_name, each.model.modes)))
            for mode, parts in columns.items():
                parts.append(each.probabilities[scored][:, names == mode].sum(axis=1))
        return cls(np.concatenate(truths), {mode: np.concatenate(parts) for mode, parts in columns.items()})


def headline(figures: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    return [
        (name, formatted(name, figures[name]), meaning)
        for name, meaning in MEANINGS.items()
        if name in figures
    ]


def confusion_section(
    confusion: Confusion, scores: WearerScores | None, title: str = "Confusion matrix", of: str = "rows"
) -> Section:
    truths = in_order(true for true, _ in confusion)
    answers = in_order([*truths, *(reported for _, reported in confusion)])
    rows: list[list[str | Cell]] = []
    for true in truths:
        total = sum(counts := [confusion[true, answer] for answer in answers])
        cells = (
            _shaded(count, total, answer == true)._replace(
                detail=interval(scores, ("confusion_shares", true, answer), SHARE) if scores else ""
            )
            for count, answer in zip(counts, answers, strict=True)
        )
        rows.append([true, *cells, f"{total:,}"])
    note = f"What each true mode was reported as, over all scored {of}."
    return Section(title, note, narrow_tables(["truth", *answers, of], rows))


def _shaded(count: int, total: int, is_right: bool) -> Cell:
    share = count / total
    colour, strength = ("36,103,179", 0.4 * share) if is_right else ("209,31,47", 0.65 * share**0.5)
    text = f"{share:.1%}" if share >= 0.0005 else "<0.1%"
    return Cell(f"{text} ({count:,})" * (count > 0), f"background:rgba({colour},{strength:.2f})")


def modes_section(metrics: MetricsAccumulator, answers: ModeProbabilities) -> Section:
    confusion, recall = metrics.confusion, metrics.recall()
    scores, figure = f1_per_mode(confusion), new_figure(3.4)
    modes, colours, rows = in_order(scores), colours_of(scores), list[list[str]]()
    whole, corner = figure.subplots(1, 2)
    for mode in modes:
        said = sum(count for (_, reported), count in confusion.items() if reported == mode)
        true = sum(count for (truth, _), count in confusion.items() if truth == mode)
        right, area, is_mode = confusion[mode, mode], NOT_MEASURED, answers.truth == mode
        if mode in answers.of_mode and 0 < is_mode.sum() < len(is_mode):
            false_rate, true_rate, _ = roc_curve(is_mode, answers.of_mode[mode])
            area = f"{auc(false_rate, true_rate):.4f}"
            # Evenly along the curve, whose corner matters most.
            kept = np.unique(np.searchsorted(false_rate + true_rate, np.linspace(0, 2, _ROC_POINTS)))
            for axes in (whole, corner) * (len(rows) < _MAX_CURVES):
                axes.plot(false_rate[kept], true_rate[kept], colours[mode], label=caption(mode), lw=1.5)
        rows.append(
            [
                mode,
                f"{recall[mode]:.1%}" if mode in recall else NOT_MEASURED,
                f"{right / true:.1%}",
                f"{right / said:.1%}" if said else NOT_MEASURED,
                f"{scores[mode]:.3f}",
                area,
            ]
        )
    whole.set(xlabel="false positive rate", ylabel="true positive rate")
    corner.set(xlabel="false positive rate, close up", xlim=(-0.002, 0.1), ylim=(0.7, 1.005))
    plots = []
    if whole.lines:
        corner.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        plots.append(Plot("ROC of each mode against the others", to_svg(figure)))
    note = (
        "Recall counts the steady rows, as in the terminal. The other columns also count the rows near a "
        "change of mode. The ROC is of the probabilities before any decision filter, every 50 ms."
    )
    return Section(
        "F1 and ROC per mode",
        note,
        [table(["mode", "recall", "right of all rows", "precision", "F1", "area under ROC"], rows)],
        plots,
    )


def transitions_section(scores: WearerScores) -> Section:
    title, kinds = "Delay per transition", scores.total.transitions()
    if not kinds:
        return Section(title, "These recordings have no scored change from one mode to another.")
    rows: list[list[str | Cell]] = []
    for before, after in ((one, other) for one in in_order(kinds) for other in in_order(kinds[one])):
        own, key = kinds[before][after], ("transitions", before, after)
        delays = [each[2] for each in scores.total.metrics.transitions if each[:2] == (before, after)]
        caught = [each for each in delays if each is not None]
        least, median, most = (
            map("{:.2f}".format, np.quantile(caught, [0, 0.5, 1])) if caught else [NOT_MEASURED] * 3
        )
        rows.append(
            [
                f"{before} \N{RIGHTWARDS ARROW} {after}",
                str(own["count"]),
                Cell(
                    f"{own['missed']} ({own['missed_share']:.0%})",
                    detail=interval(scores, (*key, "missed_share"), "{:.0%}"),
                ),
                least,
                Cell(median, detail=interval(scores, (*key, "median_delay_s"), "{:.2f}")),
                most,
            ]
        )
    note = "From a change of label until the new mode is reported and held. Below zero, the model was early."
    return Section(
        title,
        note,
        [table(["transition", "times", "missed", "least in s", "median in s", "most in s"], rows)],
    )
