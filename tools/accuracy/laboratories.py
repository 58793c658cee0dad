"""Scores the ready-made weights across laboratories: on sitting, slow stairs and exercise, and as a base."""

import dataclasses
from collections.abc import Iterable, Sequence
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
from locomode_shared.scoring.metrics import SIT_APART, Confusion, formatted
from locomode_shared.timing import RATE_HZ
from tools.accuracy.robustness import calibrated
from tools.accuracy.tasks import by_wearer, figures, on_all_cores, recordings, without_labels
from tools.tables import percent, print_table

SCORED_ON = {
    "shank": ("hugadb", "stroke", "elderly", "sfu", "ncsu", "exoboot"),
    "shank-sagittal": ("hugadb", "stroke", "elderly", "sfu", "ncsu", "exoboot", "bliss"),
    "thigh": ("hugadb", "elderly", "sfu", "dsa"),
    "legs": ("hugadb", "elderly", "sfu"),
}
_FIGURES = {
    "wrong_while_ok": "Wrong while OK",
    "declined": "Declined",
    "wrong_switches_per_min": "Wrong switches a minute",
    "median_delay_s": "Delay in s",
    "missed_transitions": "Missed",
    "other_flagged": "Running declined",
}
HEADER = [*_FIGURES.values(), "Recall", "`STAND` taken for `SIT`"]
SLOW_PACE = 0.6


def ready_made(name: str) -> Model:
    return load_model(Path(name)).model


def score_row(model: Model, data: Iterable[Recording], is_calibrated: bool = False) -> list[str]:
    """The cells under `HEADER`. For a lower leg, all but the recall are with SIT apart."""
    evaluation = Evaluation(model, calibrated=is_calibrated)
    for recording in data:
        # No ready-made model has the steep treadmill of dsa.
        evaluation.add(without_labels(recording, ["RA"]))
    scores = evaluation.figures()
    shown = scores.get(SIT_APART, scores)
    cells = ["" if shown[name] is None else formatted(name, shown[name]) for name in _FIGURES]
    recall = ", ".join(f"{mode} {share:.2f}" for mode, share in scores["recall"].items())
    return [*cells, recall, f"{_share(evaluation.metrics.confusion, 'STAND', 'SIT'):.1%}"]


def _share(confusion: Confusion, truth: str, reported: str) -> float:
    return confusion[truth, reported] / max(
        sum(rows for (own, _), rows in confusion.items() if own == truth), 1
    )


def _test_row(name: str, data_set: str) -> list[str]:
    return [f"`{name}`", data_set, *score_row(ready_made(name), recordings(data_set, "test"))]


def _calibrated_row(data_set: str) -> list[str]:
    data = [
        each for own in by_wearer(recordings(data_set, "test")) for each in calibrated(own, ["right_shank"])
    ]
    return ["`shank`, calibrated", data_set, *score_row(ready_made("shank"), data, True)]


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
        cells += [percent(_share(evaluation.metrics.confusion, mode, "LW")) for mode in ("SA", "SD")]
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
    rows = on_all_cores(_test_row, [(name, each) for name, sets in SCORED_ON.items() for each in sets])
    rows += on_all_cores(_calibrated_row, [("hugadb",), ("ncsu",)])
    print_table("The ready-made weights, on the test wearers", ["Model", "Data", *HEADER], rows)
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
