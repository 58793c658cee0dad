"""Scores the ready-made weights after a calibration, on slow stairs and exercise, and as a base."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from locomode_device.recognition.model_loader import load_model
from locomode_host.scoring.evaluation import Evaluation
from locomode_host.scoring.playback import play
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import train
from locomode_host.training.rnn_plus.slow_gait import at_pace
from locomode_shared.models.model_file import Model
from locomode_shared.modes import STILL_MODES, UNKNOWN
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.metrics import SIT_APART, Confusion
from locomode_shared.timing import RATE_HZ
from tools.accuracy.robustness import calibrated
from tools.accuracy.tasks import by_wearer, figures, on_all_cores, recordings
from tools.tables import percent, print_table

SCORED_ON = {
    "shank": ("hugadb", "stroke", "elderly", "sfu", "ncsu", "exoboot"),
    "shank-sagittal": ("hugadb", "stroke", "elderly", "sfu", "ncsu", "exoboot", "bliss", "bath"),
    "thigh": ("hugadb", "elderly", "sfu", "dsa"),
    "legs": ("hugadb", "elderly", "sfu"),
}
SLOW_PACE = 0.6


def ready_made(name: str) -> Model:
    return load_model(Path(name)).model


def confused_share(confusion: Confusion, truth: str, reported: str) -> float:
    return confusion[truth, reported] / max(
        sum(rows for (own, _), rows in confusion.items() if own == truth), 1
    )


def _calibrated_row(data_set: str) -> list[str]:
    evaluation = Evaluation(ready_made("shank"), calibrated=True)
    for own in by_wearer(recordings(data_set, "test")):
        for recording in calibrated(own, ["right_shank"]):
            evaluation.add(recording)
    scores = evaluation.figures()
    return [
        data_set,
        *(percent(scores.get(SIT_APART, scores)[each]) for each in ("wrong_while_ok", "declined")),
    ]


def slowed(
    recording: Recording,
    channels: Sequence[str],
    share: float,
    exponent: float,
    flags: Sequence[str] = (),
    step_size: float = 1.0,
) -> Recording:
    """At this share of its pace. The columns `flags` are only stretched, like the labels."""
    assert recording.labels is not None
    rows = recording.ticks()[1]
    pace = np.full(len(rows), share)
    samples, source = at_pace(
        recording.samples(channels)[rows].astype(float), channels, pace, step_size, exponent
    )
    columns = dict(zip(channels, samples.T.astype(np.float32), strict=True))
    columns |= {name: recording.columns[name][rows][source] for name in flags}
    return dataclasses.replace(
        recording,
        time_s=np.arange(len(samples)) / RATE_HZ,
        columns=columns,
        labels=recording.labels[rows][source],
    )


def _slow_row(name: str) -> list[str]:
    model, cells = ready_made(name), []
    for exponent in (0, 2):
        evaluation = Evaluation(model)
        for recording in recordings("hugadb", "test"):
            evaluation.add(slowed(recording, model.channels, SLOW_PACE, exponent))
        cells += [percent(confused_share(evaluation.metrics.confusion, mode, "LW")) for mode in ("SA", "SD")]
    return [f"`{name}`", *cells]


def exercise_as_gait(model: Model) -> float:
    """The share of the rows of cycling, jumping and cross-training that get a mode of gait."""
    said = [
        play(model, each).reported[each.time_s - each.time_s[0] >= 1.5] for each in recordings("gym", "test")
    ]
    return 1 - float(np.isin(np.concatenate(said), [UNKNOWN, *STILL_MODES]).mean())


def _base_row(wearer: int) -> list[str]:
    base, own = load_model(Path("shank")), by_wearer(recordings("ncsu", "train"))[wearer]
    loaded = load_model(base.path, train(own, base.model.channels, Recipe(), base=base).data)
    ncsu, stroke, hugadb = (
        figures(loaded, recordings(name, "test")) for name in ("ncsu", "stroke", "hugadb")
    )
    shares = (
        ncsu["steady_accuracy"],
        stroke["wrong_while_ok"],
        hugadb["other_flagged"],
        hugadb["recall"]["SIT"],
    )
    return [own[0].wearer, *map(percent, shares)]


def report_laboratories() -> None:
    rows = on_all_cores(_calibrated_row, [("hugadb",), ("ncsu",)])
    print_table("`shank` after a calibration, in per cent", ["Data", "Wrong mode", "No mode"], rows)
    print(f"`thigh` takes {percent(exercise_as_gait(ready_made('thigh')))}% of gym for gait.\n")
    header = ["Model", "Up, impacts as recorded", "Down", "Up, impacts scaled", "Down"]
    rows = on_all_cores(_slow_row, [(name,) for name in SCORED_ON])
    print_table(f"Per cent of stairs taken for LW, at {SLOW_PACE} of the pace", header, rows)


def report_from_base() -> None:
    header = [
        "Trained on",
        "ncsu, steady",
        "stroke, wrong",
        "hugadb, running declined",
        "hugadb, `SIT` recall",
    ]
    wearers = range(len(by_wearer(recordings("ncsu", "train"))))
    print_table("From `shank`, in per cent", header, on_all_cores(_base_row, [(each,) for each in wearers]))
