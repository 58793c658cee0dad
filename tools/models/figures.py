"""Scores the ready-made models once. The cards, the evaluation and the README all show these figures."""

import json
import sys
from typing import Any

from locomode_device.recognition.model_loader import load_model
from locomode_host.scoring.evaluation import Evaluation
from locomode_host.scoring.gait_metrics import GAIT_FIGURES
from locomode_shared.channels import on_other_side
from locomode_shared.files.safe_io import write_whole
from locomode_shared.models.model_file import Model
from locomode_shared.models.ready_made import NAMES
from locomode_shared.scoring.landing_metrics import MEANINGS as LANDINGS
from locomode_shared.scoring.metrics import SIT_APART
from tools.accuracy import strides
from tools.accuracy.laboratories import SCORED_ON, confused_share, ready_made
from tools.accuracy.tasks import on_all_cores, recordings, without_labels
from tools.models import pages
from tools.models.ready_made import FOLDER
from tools.shared_data import real_set


def _scores(model: Model, data_set: str) -> dict[str, Any]:
    evaluation = Evaluation(model, merges_speeds=True)  # bath labels three speeds, and these models say LW
    for recording in recordings(data_set, "test"):
        evaluation.add(without_labels(recording, ["RA"]))  # no model has learnt the steep treadmill of dsa
    figures = evaluation.figures()
    return {
        **{name: figures.get(SIT_APART, figures)[name] for name in pages.MODE_COLUMNS},
        **{name: figures[name] for name in ("recall", *LANDINGS, *GAIT_FIGURES) if name in figures},
        "stand_as_sit": round(confused_share(evaluation.metrics.confusion, "STAND", "SIT"), 4),
    }


def _by_leg(name: str, data_set: str) -> dict[str, dict[str, Any]]:
    model = ready_made(name)
    twins = tuple(map(on_other_side, model.channels))
    legs = {"right": model}
    if model.settings["either_leg"] and set(twins) <= recordings(data_set, "test")[0].columns.keys():
        legs["left"] = model.for_channels(twins)
    return {leg: _scores(placed, data_set) for leg, placed in legs.items()}


def main() -> None:
    data_sets = set(strides.DATA_SETS).union(*SCORED_ON.values())
    if not all(real_set(name, "the ready-made models' figures") for name in sorted(data_sets)):
        sys.exit(1)
    jobs = [(name, data_set) for name, own in SCORED_ON.items() for data_set in own]
    scores: dict[str, dict[str, Any]] = {name: {} for name in SCORED_ON}
    for (name, data_set), by_leg in zip(jobs, on_all_cores(_by_leg, jobs), strict=True):
        scores[name][data_set] = by_leg
    measured = {
        "fingerprints": {name: load_model(FOLDER / f"{name}.lmw").fingerprint for name in NAMES},
        "scores": scores,
        "ramps": strides.ramp_figures(ready_made("shank-nine")),
    }
    write_whole({pages.MEASURED: json.dumps(measured, indent=1).encode() + b"\n"})
    pages.main()


if __name__ == "__main__":
    main()
