"""Scores the moments that matter most: landings, stumbles, and a leg that moves without stepping."""

import dataclasses
import runpy
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_host.scoring.evaluation import Evaluation
from locomode_host.scoring.playback import play
from locomode_shared.channels import imu_channels
from locomode_shared.models.model_file import Model
from locomode_shared.modes import UNKNOWN
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.landing_metrics import MEANINGS
from tools.accuracy.laboratories import ready_made, slowed
from tools.accuracy.tasks import TASKS, on_all_cores, recordings
from tools.shared_data import folder_of
from tools.tables import percent, print_table

DATA_SETS = ("hugadb", "ncsu", "sfu", "stumbles", "stroke", "exoboot", "elderly")
SHANK = imu_channels("right_shank")
# The names that the data folder's own tool gives them. They begin after 5 s, and grow for a second.
DISTURBANCES, DISTURBED_FROM_S = ("tremble", "heel-bounce", "motor-40-hz", "motor-27-hz"), 6.0
STEP_SIZES = 0.5, 0.3
_SHOWN = ("STAND", "SIT", "LW", "SA", "SD", UNKNOWN)
_SCORED = [("shank", "hugadb"), ("shank", "ncsu"), ("shank", "sfu"), ("thigh", "hugadb"), ("legs", "hugadb")]


def landing_figures(model: Model, data: Iterable[Recording]) -> dict[str, Any]:
    evaluation = Evaluation(model)
    for recording in data:
        evaluation.add(recording)
    return evaluation.figures()


def landing_cell(figures: dict[str, Any], name: str) -> str:
    return "{:.1%} ({:,})".format(*figures[name]) if name in figures else ""


def disturbed(disturbance: str, part: str = "test") -> Iterator[Recording]:
    """The wearers of sfu who stand still, with a simulated disturbance of the right shank."""
    script = folder_of("").parent / "tools/disturb.py"
    sys.path.append(str(script.parent))  # it imports its neighbour
    add = runpy.run_path(str(script))["DISTURBANCES"][disturbance]
    for each in recordings("sfu", part):
        if each.path.name.startswith("sq_"):
            samples = add(each.time_s, each.samples(SHANK).astype(float)).astype(np.float32)
            yield dataclasses.replace(each, columns=dict(zip(SHANK, samples.T, strict=True)))


def shuffling(step_size: float, part: str = "test") -> Iterator[Recording]:
    """Level walks with their steps made shorter."""
    for each in (*recordings("elderly", part), *recordings("exoboot", part)):
        yield slowed(each, SHANK, 1, 2, step_size=step_size)


def stumbles(part: str = "test") -> list[Recording]:
    return [each for each in recordings("stumbles", part) if each.path.name.startswith("recovered_")]


def sent(
    model: Model, data: Iterable[Recording], from_s: float, label: str | None = None
) -> dict[str, float]:
    """The share of the rows, or of those with this label, that get each mode, gait, and a stride."""
    counts, total = Counter[str](), 0
    for each in data:
        rows: NDArray[np.bool_] = each.time_s - each.time_s[0] >= from_s
        if label:
            rows &= each.labels == label
        columns, total = play(model, each).columns, total + int(rows.sum())
        counts.update(columns["mode"][rows].tolist())
        counts.update({name: int(np.isfinite(columns[name][rows]).sum()) for name in ("phase", "speed_m_s")})
    return {name: counts[name] / total for name in (*_SHOWN, "phase", "speed_m_s")}


def _test_figures(name: str, data_set: str) -> dict[str, Any]:
    return landing_figures(ready_made(name), recordings(data_set, "test"))


def _own_model_row(data_set: str) -> list[str]:
    figures = landing_figures(TASKS["shank"].model(0).model, recordings(data_set, "test"))
    figures = figures.get("with_sit_apart", figures)
    return [data_set, *(percent(figures[name]) for name in ("wrong_while_ok", "declined"))]


def report_landings() -> None:
    scores = on_all_cores(_test_figures, _SCORED)
    rows = [[f"`{name}`", *(landing_cell(each, name) for each in scores)] for name in MEANINGS]
    print_table("Landings", ["Figure", *(f"`{name}`, {data_set}" for name, data_set in _SCORED)], rows)

    shank = ready_made("shank")
    shares = {name: sent(shank, disturbed(name), DISTURBED_FROM_S) for name in DISTURBANCES}
    shares |= {
        f"steps of {size} of their size": sent(shank, shuffling(size), 1.5, "LW") for size in STEP_SIZES
    }
    shares["stumbles, recovered"] = sent(shank, stumbles(), 1.5)
    shares["stumbles, all"] = sent(shank, recordings("stumbles", "test"), 1.5)
    rows = [[name, *map(percent, each.values())] for name, each in shares.items()]
    print_table("What shank sends, in per cent of the rows", ["Motion", *_SHOWN, "Gait", "Stride"], rows)

    rows = [_own_model_row(each) for each in ("ncsu", "sfu", "stroke", "elderly", "exoboot")]
    print_table("Trained on hugadb alone, in per cent", ["Scored on", "Wrong while OK", "Declined"], rows)
