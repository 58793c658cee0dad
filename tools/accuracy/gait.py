"""Scores the ready-made models' gait: against true contact, beside a peer, and where there is no truth."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from locomode_host.scoring.gait_metrics import GAIT_FIGURES, GaitAccumulator
from locomode_host.scoring.playback import play
from locomode_host.training.gait.swings import contact_by_rule
from locomode_shared.models.model_file import Model
from locomode_shared.modes import STILL_MODES
from locomode_shared.recordings.recording import CONTACT_COLUMNS, Recording
from locomode_shared.scoring.metrics import WARM_UP_S, steady_rows
from locomode_shared.timing import RATE_HZ
from tools.accuracy.laboratories import ready_made, slowed
from tools.accuracy.oscillator_peer import report_peer
from tools.accuracy.tasks import on_all_cores, recordings
from tools.tables import percent, print_table

HEADER = ["Coverage", "Phase error", "Contact", "Heel strike in s", "Toe-off in s", "Missed", "False"]
IMPAIRED, SLOW_STRIDE_S = ("bliss32", "bliss47", "bliss48"), 2.1
STAIRS = ("SA", "SD")


def gait_figures(model: Model, data: Iterable[Recording]) -> dict[str, float | None]:
    scores = GaitAccumulator()
    for played in (play(model, recording) for recording in data):
        if (truth := played.true_contact) is not None:
            scores.add(played.recording.time_s, truth, played.columns["phase"], played.columns["contact"])
    return scores.figures()


def gait_cells(model: Model, data: Iterable[Recording]) -> list[str]:
    return [value for _, value, _ in GAIT_FIGURES.rows(gait_figures(model, data))]


def _row(name: str, title: str, data: Sequence[Recording]) -> list[str]:
    return [f"`{name}`", title, *gait_cells(ready_made(name), data)]


def at_slow_stride(data: Sequence[Recording], channels: Sequence[str]) -> list[Recording]:
    """One wearer's recordings, slowed until their median stride lasts `SLOW_STRIDE_S`."""
    column = CONTACT_COLUMNS["right"]
    strides = np.concatenate([np.diff(each.time_s[1:][np.diff(each.columns[column]) == 1]) for each in data])
    return [slowed(each, channels, float(np.median(strides)) / SLOW_STRIDE_S, 1, [column]) for each in data]


def behaviour(name: str, data: Iterable[Recording]) -> dict[str, float]:
    """What can be checked without true contact. Strides are counted by the rule on the shank's rate."""
    model, count, largest_rise = ready_made(name), Counter[str](), 0.0
    for recording in map(_at_ticks, data):
        assert recording.labels is not None
        played, labels = play(model, recording), recording.labels
        has_gait, rises = np.isfinite(played.columns["phase"]), np.diff(played.columns["phase"])
        steady = steady_rows(recording.time_s, labels, WARM_UP_S)
        for kind, modes in (("stairs", STAIRS), ("level", ("LW",)), ("still", STILL_MODES)):
            own = steady & np.isin(labels, modes)
            count.update({kind: int(own.sum()), f"{kind} with gait": int((own & has_gait).sum())})
        count["not rising"] += int(((rises <= 0) & (played.columns["phase"][1:] != 0)).sum())
        largest_rise = np.fmax.reduce(rises, initial=largest_rise)
        contact = contact_by_rule(recording.columns["right_shank_gyro_y"], labels == "SIT")
        lifts, starts = np.flatnonzero(np.diff(contact) == -1), np.flatnonzero(played.columns["phase"] == 0)
        on_stairs = np.isin(labels[lifts], STAIRS) & steady[lifts]
        cycles = np.diff(starts.searchsorted(lifts))[on_stairs[:-1] & on_stairs[1:]]
        count.update({"stair strides": len(cycles), "one cycle": int((cycles == 1).sum())})
        landings = 1 + np.flatnonzero(np.diff(contact) == 1)
        pauses = np.diff(landings, prepend=0)
        for first, second, pause in zip(landings, landings[1:], pauses, strict=False):
            if pause > 4 * RATE_HZ > 2 * (second - first) and labels[first - 2 * RATE_HZ] == "STAND":
                count.update(
                    {"first strides": second - first, "first with gait": int(has_gait[first:second].sum())}
                )
    shares = {kind: count[f"{kind} with gait"] / max(count[kind], 1) for kind in ("level", "stairs", "still")}
    return shares | {
        "first stride": count["first with gait"] / max(count["first strides"], 1),
        "one cycle": count["one cycle"] / max(count["stair strides"], 1),
        "not rising": count["not rising"],
        "largest rise": float(largest_rise),
    }


def _at_ticks(recording: Recording) -> Recording:
    """With a row for each tick, so that every step of the phase is seen."""
    assert recording.labels is not None
    time_s, rows = recording.ticks()
    columns = {name: values[rows] for name, values in recording.columns.items()}
    return dataclasses.replace(recording, time_s=time_s, columns=columns, labels=recording.labels[rows])


def _behaviour_row(name: str, data_set: str) -> list[str]:
    *shares, not_rising, rise = behaviour(name, recordings(data_set, "test")).values()
    return [f"`{name}`", data_set, *map(percent, shares), f"{not_rising:.0f}", f"{rise:.3f}"]


def report_gait() -> None:
    name, bliss = "shank-sagittal", recordings("bliss", "test")
    impaired = [each for each in bliss if each.wearer in IMPAIRED]
    able = [each for each in bliss if each.wearer not in IMPAIRED]
    slow = at_slow_stride(impaired, ready_made(name).channels) + at_slow_stride(
        able, ready_made(name).channels
    )
    jobs = [
        (name, "bliss, able-bodied", able),
        (name, "bliss, severely impaired", impaired),
        (name, f"bliss, slowed to {SLOW_STRIDE_S} s", slow),
    ]
    print_table("Gait on the test wearers", ["Model", "Data", *HEADER], on_all_cores(_row, jobs))
    header = [
        "Model",
        "Data",
        "Level",
        "Stairs",
        "Still",
        "First stride",
        "One cycle",
        "Not rising",
        "Largest rise",
    ]
    pairs = [("shank", "hugadb"), ("shank", "ncsu"), ("thigh", "hugadb"), ("legs", "hugadb")]
    print_table("Per cent with gait, and the phase's steps", header, on_all_cores(_behaviour_row, pairs))
    report_peer(name)
