"""Every figure for each wearer, and for all of them with its confidence interval."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from locomode_host.reports.html.page import Cell, Section, narrow_tables
from locomode_host.reports.plot_style import in_order
from locomode_host.scoring.gait_metrics import GAIT_FIGURES
from locomode_host.scoring.stride_metrics import STRIDE_FIGURES
from locomode_host.scoring.tally import Tally
from locomode_host.scoring.wearer_scores import ENOUGH_WEARERS, LEVEL, Key, WearerScores
from locomode_shared.scoring import landing_metrics
from locomode_shared.scoring.metrics import FORMATS, NOT_MEASURED, SIT_APART

SHARE = "{:.1%}"
_Column = tuple[str, Key, str]  # its heading, the figure's key, and its format


def interval(scores: WearerScores, key: Key, form: str) -> str:
    """Empty if there is none."""
    return " to ".join(map(form.format, scores.intervals.get(key, ())))


def about_intervals(scores: WearerScores) -> str:
    if (count := len(scores.by_wearer)) < 2:
        return "One wearer gives no confidence intervals."
    caveat = f" With fewer than {ENOUGH_WEARERS} wearers, it is too narrow." * (count < ENOUGH_WEARERS)
    return f"A range is a {LEVEL:.0%} confidence interval, from resampling the {count} wearers.{caveat}"


def wearer_sections(scores: WearerScores) -> Iterator[Section]:
    tallies = [*scores.by_wearer.items(), ("all", total := scores.total)]
    figures = [
        tally.figures(scores.has_sitting) | {"counts": tally.details()["counts"]} for _, tally in tallies
    ]

    def tables(
        columns: list[_Column], rows_of: Callable[[Tally], Mapping[str, int]] = lambda _: {}
    ) -> list[Any]:
        columns = [column for column in columns if _found(figures[-1], column[1]) is not _ABSENT]
        rows = []
        for (name, tally), own in zip(tallies, figures, strict=True):
            counts = rows_of(tally)
            cells = (
                _cell(
                    _found(own, key),
                    form,
                    counts.get(heading),
                    interval(scores, key, form) * (tally is total),
                )
                for heading, key, form in columns
            )
            rows.append([Cell(name), *cells])
        return narrow_tables(["wearer", *(heading for heading, _, _ in columns)], rows)

    def named(forms: Mapping[str, str], *group: str, suffix: str = "") -> list[_Column]:
        return [(name.replace("_", " ") + suffix, (*group, name), form) for name, form in forms.items()]

    optional = {name: form for name, (form, _) in (GAIT_FIGURES | STRIDE_FIGURES).items()}
    groups = (
        named(dict.fromkeys(total.details()["counts"], "{:,}"), "counts"),
        named({name: form for name, form in FORMATS.items() if name != "worst_wearer"})
        + named(dict.fromkeys(("wrong_while_ok", "declined"), SHARE), SIT_APART, suffix=", SIT apart"),
        named(dict.fromkeys(landing_metrics.MEANINGS, SHARE)),
        named(optional),
    )
    yield Section(
        "Wearers", about_intervals(scores), [part for columns in groups for part in tables(columns)]
    )
    if modes := in_order(total.metrics.recall()):
        recalls = tables(
            [(mode, ("recall", mode), SHARE) for mode in modes],
            lambda each: each.metrics.steady_rows_by_mode(),
        )
        yield Section("Wearers by mode", "The share of each mode's steady rows that are right.", recalls)


_ABSENT = object()


def _found(figures: Any, key: Key) -> Any:
    for name in key:
        figures = figures.get(name, _ABSENT) if isinstance(figures, dict) else _ABSENT
    return figures


def _cell(value: Any, form: str, count: int | None, bounds: str) -> Cell:
    if value is None or value is _ABSENT:
        return Cell("", detail=NOT_MEASURED)
    value, count = value if isinstance(value, list) else (value, count)
    return Cell(form.format(value) + (f" of {count:,}" if count else ""), detail=bounds)
