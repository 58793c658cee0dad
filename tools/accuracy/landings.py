"""Scores stumbles, a leg that moves without stepping, and a model from one laboratory in the others."""

import dataclasses
import runpy
import sys
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from locomode_host.scoring.playback import play
from locomode_shared.channels import imu_channels
from locomode_shared.models.model_file import Model
from locomode_shared.modes import UNKNOWN
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.metrics import SIT_APART
from tools.accuracy.laboratories import ready_made, slowed
from tools.accuracy.tasks import TASKS, figures, recordings
from tools.shared_data import folder_of
from tools.tables import percent, print_table, publish_table

DATA_SETS = ("hugadb", "ncsu", "sfu", "stumbles", "stroke", "exoboot", "elderly")
SHANK = imu_channels("right_shank")
# The names that the data folder's own tool gives them. They begin after 5 s, and grow for a second.
DISTURBANCES, DISTURBED_FROM_S = ("tremble", "heel-bounce", "motor-40-hz", "motor-27-hz"), 6.0
STEP_SIZES = 0.5, 0.3
_SHOWN = ("STAND", "SIT", "LW", "SA", "SD", UNKNOWN)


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


def _own_model_row(data_set: str) -> list[str]:
    scores = figures(TASKS["shank"].model(0), recordings(data_set, "test"))
    return [
        data_set,
        *(percent(scores.get(SIT_APART, scores)[name]) for name in ("wrong_while_ok", "declined")),
    ]


def report_landings() -> None:
    shank = ready_made("shank")
    shares = {name: sent(shank, disturbed(name), DISTURBED_FROM_S) for name in DISTURBANCES}
    shares |= {
        f"steps of {size} of their size": sent(shank, shuffling(size), 1.5, "LW") for size in STEP_SIZES
    }
    shares["stumbles, recovered"] = sent(shank, stumbles(), 1.5)
    shares["stumbles, all"] = sent(shank, recordings("stumbles", "test"), 1.5)
    rows = [[name, *map(percent, each.values())] for name, each in shares.items()]
    publish_table("without a proper step", ["Motion", *_SHOWN, "Gait", "Stride"], rows)

    rows = [_own_model_row(each) for each in ("ncsu", "sfu", "stroke", "elderly", "exoboot")]
    print_table("Trained on hugadb alone, in per cent", ["Scored on", "Wrong while OK", "Declined"], rows)
