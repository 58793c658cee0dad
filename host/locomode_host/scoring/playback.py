"""Plays a recording to the board's own code."""

import logging
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.chain import stages_of
from locomode_device.recognition.common.engine import Played
from locomode_device.recognition.model_loader import LoadedModel
from locomode_device.recognition.networks.gait import GAIT, gait_side
from locomode_device.recognition.recognizer import Recognizer
from locomode_device.recognition.strides.stage import STRIDES
from locomode_host.scoring.model_fit import placed_on
from locomode_shared.channels import find_imus
from locomode_shared.models.engines import NUMPY
from locomode_shared.models.model_file import Model
from locomode_shared.recordings.labels import standard_name
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import DEFAULT_AGE_LIMIT_S, RATE_HZ, TIME_TOLERANCE_S
from locomode_shared.wire.result import COLUMNS

log = logging.getLogger(__name__)

PROBABILITIES_EVERY = 5  # ticks
_SENSORS_FOR = {GAIT: "a shank or thigh", STRIDES: "all six channels of a shank or foot"}


class Playback(NamedTuple):
    """A model's output on one recording."""

    recording: Recording
    model: Model  # for the leg that the recording has
    # Each of `COLUMNS` by name, with the value that is in force at each row. An absent number is NaN.
    columns: dict[str, NDArray[Any]]
    # The probabilities before the decision filter, with the shape (sampled rows, modes). They are empty
    # unless asked for, and zero where the model had no full window.
    probabilities: NDArray[np.float32]
    sampled_rows: NDArray[np.intp]

    @property
    def reported(self) -> NDArray[np.object_]:
        return self.columns["mode"]

    @property
    def true_contact(self) -> NDArray[np.float64] | None:
        """The recording's own, for the leg whose gait the model gives."""
        truth = self.recording.contact(gait_side(self.model)) if GAIT in self.model.stages else None
        return None if truth is None else truth.astype(np.float64)


class RecordingPlayer:
    """Runs a model over recordings at 100 Hz, and maps its results back to each recording's rows."""

    def __init__(self, model: Model, calibrated: bool = False, engine: str = NUMPY) -> None:
        self._model, self._calibrated, self._engine = model, calibrated, engine
        self._recognizers: dict[tuple[str, ...], Recognizer] = {}  # for each leg that the model was placed on

    def play(self, recording: Recording, with_probabilities: bool = False) -> Playback:
        model = placed_on(self._model, recording)
        if model.channels not in self._recognizers:
            places = find_imus(model.channels) if self._calibrated else ()
            self._recognizers[model.channels] = Recognizer(
                model, calibrated_places=places, engine=self._engine
            )
        return _by_row(
            model, recording, play_ticks(self._recognizers[model.channels], recording, with_probabilities)
        )


def play(model: Model, recording: Recording, with_probabilities: bool = False) -> Playback:
    return RecordingPlayer(model).play(recording, with_probabilities)


def _by_row(model: Model, recording: Recording, played: Played) -> Playback:
    ticks = tick_of_each_row(recording)
    columns = {column.name: played.columns[column.name][ticks] for column in COLUMNS}
    for name in model.reported_modes:
        if (
            standard := standard_name(name)
        ) != name:  # an older model may have learnt `walk` as a mode of its own
            columns["mode"][played.columns["mode"][ticks] == name] = standard
    rows = np.flatnonzero((ticks % PROBABILITIES_EVERY == 0) & bool(played.log_probabilities.size))
    return Playback(recording, model, columns, np.exp(played.log_probabilities[ticks[rows]]), rows)


def predict_ticks(
    loaded: LoadedModel,
    recording: Recording,
    stages: Collection[str],
    calibrated: bool,
    age_limits_s: Mapping[str, float] | None = None,
    engine: str = NUMPY,
) -> dict[str, NDArray[Any]]:
    """The columns of `Played`. `stages` are those that the user wants, and `age_limits_s` is by place."""
    model = placed_on(loaded.model, recording)
    for stage in sorted({*stages} - {stage.name for stage in stages_of(model)}):
        log.warning(
            "%s gives no %s, so those columns stay blank; train the default kind on %s",
            *(loaded.path, stage, _SENSORS_FOR.get(stage, "other sensors")),
        )
    imus = find_imus(model.channels)
    limits_s = dict.fromkeys(imus, DEFAULT_AGE_LIMIT_S) | dict(age_limits_s or {})
    longest_s = max(limits_s.values(), default=DEFAULT_AGE_LIMIT_S)
    recognizer = Recognizer(model, longest_s, limits_s, imus if calibrated else (), engine)
    return play_ticks(recognizer, recording).columns


def tick_of_each_row(recording: Recording) -> NDArray[np.intp]:
    """For each row, the index of the last tick that is not later. That tick's decision is in force."""
    return recording.ticks()[0].searchsorted(recording.time_s + TIME_TOLERANCE_S, "right") - 1


def play_ticks(recognizer: Recognizer, recording: Recording, with_probabilities: bool = False) -> Played:
    """Resets the recognizer, and gives its answer for each tick. Each kind of fault is logged once."""
    played = recognizer.chain.play(recording.on_ticks(recognizer.channels), with_probabilities)
    for problem, tick in played.first_faults.items():
        time_s = recording.time_s[0] + tick / RATE_HZ
        log.warning("%s: SENSOR_FAULT, first at %.2f s: %s", recording.path, time_s, problem)
    return played
