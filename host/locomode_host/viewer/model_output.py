"""What a model decides on a recording, and where that disagrees with the labels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.chain import stages_of
from locomode_host.scoring.playback import RecordingPlayer
from locomode_shared.models.model_file import Model
from locomode_shared.modes import WALKING_SPEEDS, Status
from locomode_shared.recordings.labels import standard_name
from locomode_shared.recordings.recording import Recording
from locomode_shared.recordings.row_runs import true_runs
from locomode_shared.scoring.metrics import WARM_UP_S, steady_rows
from locomode_shared.wire.result import Column, chosen_columns


class ModelOutput(NamedTuple):
    """For each row: the mode, or the status where there is no mode; and each number that has a plot."""

    decided: NDArray[np.object_]
    series: dict[Column, NDArray[np.float32]]
    knows_speeds: bool  # whether it tells slow, medium and fast walking apart


def run_model(model: Model, recording: Recording, calibrated: bool, engine: str) -> ModelOutput:
    played = RecordingPlayer(model, calibrated, engine).play(recording)
    columns, status = chosen_columns([stage.name for stage in stages_of(model)]), played.columns["status"]
    plotted = [column for column in columns if column.is_number and column.span is not None]
    return ModelOutput(
        np.where(status == Status.OK.value, played.reported, status),
        {column: played.columns[column.name].astype(np.float32) for column in plotted},
        knows_speeds=not set(map(standard_name, model.reported_modes)).isdisjoint(WALKING_SPEEDS),
    )


def panels(output: ModelOutput) -> list[dict[str, object]]:
    """The page's plots. A stage's columns that run from 0 to 1 share one, and each other has its own."""
    lines: dict[tuple[str, bool, float | None], list[str]] = {}
    for column in output.series:
        title = column.stage if column.stage and column.is_share else column.name
        lines.setdefault((title, column.is_share, column.span), []).append(column.name)
    return [
        {"title": title, "lines": names, "range": [0, 1] if is_share else None, "span": span}
        for (title, is_share, span), names in lines.items()
    ]


def disagreements(
    time_s: NDArray[np.float64], modes: NDArray[np.object_], output: ModelOutput
) -> list[list[int]]:
    """The runs of steady rows where the model differs. So the usual delay after a change of mode is none."""
    wrong = steady_rows(time_s, modes, WARM_UP_S) & (modes != output.decided)
    if not output.knows_speeds:  # LW is then its best answer, and would hide the real mistakes
        wrong[wrong] = (output.decided[wrong] != "LW") | ~np.isin(modes[wrong], WALKING_SPEEDS)
    else:  # the label LW stands for any speed
        wrong[wrong] = (modes[wrong] != "LW") | ~np.isin(output.decided[wrong], WALKING_SPEEDS)
    return true_runs(wrong)
