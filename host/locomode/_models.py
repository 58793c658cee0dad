"""`train`, `evaluate` and `predict`."""

import os
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from locomode._options import parsed_option, switch
from locomode._recordings import as_path, each_recording, one_recording
from locomode_device.recognition.model_loader import LoadedModel, load_model
from locomode_host.commands import options, training_options
from locomode_host.scoring.evaluation import Evaluation
from locomode_host.scoring.playback import predict_ticks
from locomode_host.training.common.recipe import Recipe, check
from locomode_shared.channels import summarise
from locomode_shared.command_line import parse_seed
from locomode_shared.files.old_files import write_keeping_old
from locomode_shared.models.engines import NUMPY
from locomode_shared.models.kinds import DEFAULT_KIND
from locomode_shared.models.model_file import require_place_for_model
from locomode_shared.wire.result import chosen_columns

_PathLike = str | os.PathLike[str]


class TrainedModel:
    """What `train` returns. `evaluate` and `predict` take it as it is, and `save` writes it for a board."""

    def __init__(self, loaded: LoadedModel) -> None:
        self._loaded = loaded

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the columns that the model reads, in order."""
        return self._loaded.model.channels

    @property
    def modes(self) -> tuple[str, ...]:
        """The modes that the model can report."""
        return tuple(self._loaded.model.reported_modes)

    def save(self, path: _PathLike) -> None:
        """Writes the model file. A different file of that name is kept beside it, as `NAME.1.bak`."""
        require_place_for_model(output := as_path(path, "the path of the model file to write"))
        write_keeping_old(output, self._loaded.data)

    def __repr__(self) -> str:
        name = f"{self._loaded.model.kind} model {self._loaded.fingerprint}"
        return f"<{name}: {', '.join(self.modes)} from {summarise(self.channels)}>"


def train(
    data: Any,
    *,
    sensors: str | Sequence[str] | None = None,
    kind: str = DEFAULT_KIND,
    seed: int = 0,
    base: TrainedModel | _PathLike | None = None,
    epochs: int | None = None,
    window: float | None = None,
    window_step: float | None = None,
    ahead: float | None = None,
    hidden: int | Sequence[int] | None = None,
    input: str | None = None,
    start: str | None = None,
    filter: bool | None = None,
    mirror: bool = True,
    gait: bool = True,
    hold: bool = True,
    either_leg: bool = False,
    imu_height: float | None = None,
    load_channel: str | None = None,
) -> TrainedModel:
    """Trains a model on labelled recordings, as `locomode train` does.

    `data` is a path, a frame, or a list of them. A path may be a folder. A dict from each wearer's name to
    that wearer's frames also works. `kind` is the flag `--model`, and `base` is `--from`. The other options
    are named after their flags. Times are in seconds.
    """
    from locomode_host.training.from_recordings import needed_parts, train_on

    recipe = Recipe(
        kind=str(kind).lower(),
        seed=parsed_option("seed", seed, parse_seed) or 0,
        epochs=parsed_option("epochs", epochs, training_options.epochs),
        window=parsed_option("window", window, training_options.window) or 0,
        stride=parsed_option("window_step", window_step, training_options.window_step) or 0,
        ahead=parsed_option("ahead", ahead, training_options.ahead) or 0,
        hidden=parsed_option("hidden", hidden, training_options.hidden) or (),
        input=parsed_option("input", input, training_options.input_name) or "",
        start=parsed_option("start", start, training_options.start) or "",
        filtered=None if filter is None else switch("filter", filter),
        no_mirror=not switch("mirror", mirror),
        no_gait=not switch("gait", gait),
        no_hold=not switch("hold", hold),
        either_leg=switch("either_leg", either_leg),
        imu_height=parsed_option("imu_height", imu_height, training_options.imu_height) or 0.0,
        load_channel=parsed_option("load_channel", load_channel, str.lower) or "",
    )
    check(recipe)
    places = parsed_option("sensors", sensors, options.comma_list) or []
    base_model = None if base is None else _loaded(base)
    return TrainedModel(
        train_on(needed_parts(each_recording(data), places, base_model), recipe, places, base_model)
    )


def evaluate(
    model: TrainedModel | _PathLike,
    data: Any,
    *,
    calibrated: bool = False,
    merge_speeds: bool = False,
    engine: str = NUMPY,
) -> dict[str, Any]:
    """Scores a model on labelled recordings. Returns the figures of `locomode evaluate --json`, by name.

    `model` is what `train` returned, the path of a model file, or the name of a ready-made model.
    `data` is as for `train`.
    """
    evaluation = Evaluation(
        _loaded(model).model,
        calibrated=switch("calibrated", calibrated),
        merges_speeds=switch("merge_speeds", merge_speeds),
        engine=engine,
    )
    for recording in each_recording(data):
        evaluation.add(recording)
    return evaluation.figures() | evaluation.scores.details()


def predict(
    model: TrainedModel | _PathLike,
    recording: Any,
    *,
    gait: bool = False,
    strides: bool = False,
    calibrated: bool = False,
    engine: str = NUMPY,
) -> dict[str, NDArray[Any]]:
    """Gives the board's decision for every 10 ms of one recording, as `locomode predict` does.

    `recording` is a path or a data frame. Returns a dict of numpy arrays: `time_s`, `mode`, `confidence` and
    `status`. With `gait`, it also has `phase` and `contact`. With `strides`, it has `speed_m_s`, `slope_deg`,
    `stride_length_m` and `stride_rise_m`. These are NaN where there is none.
    """
    loaded, played = _loaded(model), one_recording(recording)
    stages = [
        stage for stage, is_wanted in {"gait": gait, "strides": strides}.items() if switch(stage, is_wanted)
    ]
    said = predict_ticks(loaded, played, stages, switch("calibrated", calibrated), engine=engine)
    return {"time_s": played.ticks()[0], **{each.name: said[each.name] for each in chosen_columns(stages)}}


def _loaded(model: TrainedModel | _PathLike) -> LoadedModel:
    if isinstance(model, TrainedModel):
        return model._loaded
    return load_model(as_path(model, "a trained model, a model file's path or a ready-made model's name"))
