"""Scores speed, slope and the nine modes on real wearers whom the models have never seen."""

import dataclasses
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from locomode_device.recognition.model_loader import load_model
from locomode_host.recordings.fast_reader import open_recording
from locomode_host.scoring.playback import play
from locomode_host.scoring.stride_metrics import STRIDE_FIGURES, StrideAccumulator, true_strides
from locomode_shared.channels import imu_channels, sagittal_channels
from locomode_shared.models.model_file import Model
from locomode_shared.recordings.recording import SLOPE_COLUMN, SPEED_COLUMN, Recording
from locomode_shared.scoring.metrics import WARM_UP_S, merged_speeds, steady_rows
from tools.accuracy.tasks import Task, recordings
from tools.shared_data import folder_of
from tools.tables import print_table, publish_table

DATA_SETS = ("luo", "stroke", "exoboot", "hugadb", "elderly", "sfu", "ncsu")
_GROUNDS = ("LW", "RA", "RD", "SA", "SD")
TREADMILLS = (("stroke", 0), ("stroke", 9), ("stroke", -9), ("exoboot", 0))


def treadmill_walks(data_set: str, slope_deg: int = 0, part: str = "test") -> list[Recording]:
    """The recordings whose belt has a known speed, with gravity turned to simulate the slope."""
    walks = []
    for walk in recordings(data_set, part):
        if SPEED_COLUMN in walk.columns and np.isfinite(speed := walk.columns[SPEED_COLUMN]).any():
            slope = np.where(np.isfinite(speed), slope_deg, np.nan).astype(np.float32)
            columns = walk.columns | (_inclined(walk, slope_deg).columns if slope_deg else {})
            walks.append(dataclasses.replace(walk, columns=columns | {SLOPE_COLUMN: slope}))
    return walks


def _inclined(walk: Recording, slope_deg: int) -> Recording:
    """The script that turns gravity comes with the data."""
    script, way = folder_of("").parent / "tools/disturb.py", "up" if slope_deg > 0 else "down"
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "inclined.csv")
        subprocess.run(
            [sys.executable, script, f"{way}-{abs(slope_deg)}-degrees", walk.path, output], check=True
        )
        return open_recording(output)


def stride_figures(model: Model, walks: Iterable[Recording]) -> dict[str, float | None]:
    scores = StrideAccumulator()
    for walk in walks:
        scores.add(true_strides(model, walk), play(model, walk).columns)
    return scores.figures()


def reported_shares(model: Model, walks: Iterable[Recording]) -> dict[str, dict[str, float]]:
    """For each label, the share of its steady rows that get each mode. The three speeds count as LW."""
    labels, said = [], []
    for walk in walks:
        assert walk.labels is not None
        steady = steady_rows(walk.time_s, walk.labels, WARM_UP_S)
        labels.append(walk.labels[steady])
        said.append(play(model, walk).reported[steady])
    truth, modes = np.concatenate(labels), merged_speeds(np.concatenate(said))
    return {
        label: {mode: round(float(np.mean(modes[truth == label] == mode)), 4) for mode in _GROUNDS}
        for label in _GROUNDS
        if label in truth
    }


def ramp_figures(model: Model) -> dict[str, Any]:
    """`reported_shares` for each data set, and how much real ramp there is."""
    ramps = [
        each
        for each in recordings("luo", "test")
        if each.labels is not None and {"RA", "RD"} & {*each.labels}
    ]
    return {
        "shares": {each: reported_shares(model, recordings(each, "test")) for each in DATA_SETS},
        "seconds": round(sum(float(np.ptp(each.time_s)) for each in ramps)),
        "wearers": len({each.wearer for each in ramps}),
    }


def _by_label(model: Model, name: str, walks: Sequence[Recording]) -> list[str]:
    """The share of rows with a stride, and their median slope, on each kind of ground."""
    slope = np.concatenate([play(model, walk).columns["slope_deg"] for walk in walks])
    labels = np.concatenate([walk.labels for walk in walks if walk.labels is not None])
    found = [slope[labels == label] for label in _GROUNDS]
    return [
        name,
        *(
            f"{np.nanmedian(each):+.1f} ({np.isfinite(each).mean():.0%})" if len(each) else ""
            for each in found
        ),
    ]


def _sagittal(walk: Recording) -> Recording:
    """The walk with zeros in the three channels that `shank-sagittal` lacks."""
    others = set(imu_channels("right_shank")) - set(sagittal_channels("right_shank"))
    return dataclasses.replace(walk, columns=walk.columns | {name: 0 * walk.columns[name] for name in others})


def _foot_model() -> Model:
    return Task("elderly", "elderly", ("right_foot",)).model(seed=0).model


def report_strides() -> None:
    shank, rows = load_model(Path("shank")).model, []
    for data_set, slope_deg in TREADMILLS:
        test, train = (
            STRIDE_FIGURES.rows(stride_figures(shank, treadmill_walks(data_set, slope_deg, part)))
            for part in ("test", "train")
        )
        name = f"{data_set}, {slope_deg:+}°" if slope_deg else data_set
        rows.append([name, *(f"{one[1]} / {other[1]}" for one, other in zip(test, train, strict=True))])
    publish_table("strides", ["Data", "Speed in m/s", "Slope in degrees", "Coverage"], rows)
    rows = []
    for part, data_set in itertools.product(("test", "train"), ("stroke", "exoboot")):
        walks = map(_sagittal, treadmill_walks(data_set, part=part))
        figures = stride_figures(shank.with_stage("setup", rules={}), walks)
        rows.append([f"{data_set}, sagittal", part, *(value for _, value, _ in STRIDE_FIGURES.rows(figures))])
    print_table("With only the sagittal channels", ["Data", "Wearers", *STRIDE_FIGURES], rows)
    rows = [
        _by_label(shank, name, recordings(name, "test"))
        for name in ("luo", "sfu", "elderly", "ncsu", "hugadb")
    ]
    rows.append(_by_label(_foot_model(), "elderly, foot", recordings("elderly", "test")))
    print_table(
        "Median slope in degrees, and the share of rows with a stride",
        ["Data", *_GROUNDS],
        rows,
    )
