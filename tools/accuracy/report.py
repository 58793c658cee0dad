"""Scores the default model on wearers whom it has never seen. Name parts as arguments to run only those."""

import itertools
import statistics
import sys
from collections.abc import Sequence
from typing import Any

from tools.accuracy import landings
from tools.accuracy.adaptation import report_adaptation, report_minutes
from tools.accuracy.gait import report_gait
from tools.accuracy.laboratories import SCORED_ON, report_from_base, report_laboratories
from tools.accuracy.robustness import report_mounting, report_rejection
from tools.accuracy.setup_mistakes import report_setup_mistakes
from tools.accuracy.strides import DATA_SETS, report_strides
from tools.accuracy.tasks import SEEDS, TASKS, Task, figures, on_all_cores
from tools.shared_data import real_set
from tools.tables import print_table, publish_table

COLUMNS = {
    "wrong_while_ok": ("Wrong mode", ".3f"),
    "wrong_switches_per_min": ("Wrong switches a minute", ".2f"),
}
FURTHER_COLUMNS = {
    "steady_accuracy": ("Steady", ".3f"),
    "balanced_accuracy": ("Balanced", ".3f"),
    "median_delay_s": ("Delay in s", ".2f"),
    "missed_transitions": ("Missed", ".3f"),
    "strays_per_transition": ("Strays", ".2f"),
    "other_flagged": ("`OTHER` flagged", ".2f"),
    "calibration_error": ("Calibration error", ".3f"),
}


def tasks() -> None:
    here = {name: task for name, task in TASKS.items() if task.is_here}
    scores = on_all_cores(_score, itertools.product(here.values(), SEEDS))
    by_task = {name: scores[index * len(SEEDS) :][: len(SEEDS)] for index, name in enumerate(here)}
    for show, columns in ((publish_table, COLUMNS), (print_table, FURTHER_COLUMNS)):
        rows = [
            [name, *(_cell([each[figure] for each in seeded], spec) for figure, (_, spec) in columns.items())]
            for name, seeded in by_task.items()
        ]
        show("trained from nothing", ["Task", *(title for title, _ in columns.values())], rows)
    rows = [
        [
            name,
            ", ".join(
                f"`{mode}` {statistics.mean(each['recall'][mode] for each in seeded):.2f}"
                for mode in seeded[0]["recall"]
            ),
        ]
        for name, seeded in by_task.items()
    ]
    print_table("Recall on steady rows", ["Task", "Per mode"], rows)


def _score(task: Task, seed: int) -> dict[str, Any]:
    return figures(task.model(seed), task.test)


def _cell(values: Sequence[float | None], spec: str) -> str:
    if not (known := [value for value in values if value is not None]):
        return ""
    return f"{statistics.mean(known):{spec}} ({min(known):{spec}} to {max(known):{spec}})"


def main() -> None:
    parts = {
        "laboratories": report_laboratories,
        "landings": landings.report_landings,
        "set-up": report_setup_mistakes,
        "gait": report_gait,
        "strides": report_strides,
        "from": report_from_base,
        "tasks": tasks,
        "adapting": report_adaptation,
        "minutes": report_minutes,
        "mounting": report_mounting,
        "declining": report_rejection,
    }
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"there is no part {', '.join(unknown)}; choose from {', '.join(parts)}")
    for name in {task.trained_on: None for task in TASKS.values()}:
        real_set(name, f"the tasks on {name}")
    needed = {
        "laboratories": sorted({"gym"}.union(*SCORED_ON.values())),
        "landings": list(landings.DATA_SETS),
        "set-up": ["hugadb"],
        "strides": list(DATA_SETS),
        "from": ["ncsu", "stroke", "hugadb"],
        "minutes": ["ncsu"],
        "gait": ["bliss", "bath", "elderly", "hugadb", "ncsu", "stroke"],
    }
    for name in sys.argv[1:] or parts:
        if all(real_set(data_set, f"the part {name}") for data_set in needed.get(name, ())):
            parts[name]()


if __name__ == "__main__":
    main()
