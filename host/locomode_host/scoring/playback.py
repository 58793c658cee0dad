"""Plays a recording to the board's own code, tick by tick."""

import logging
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.chain import stages_of
from locomode_device.recognition.common.stage import Outage
from locomode_device.recognition.model_loader import LoadedModel
from locomode_device.recognition.networks.gait import GAIT, gait_side
from locomode_device.recognition.recognizer import Recognizer
from locomode_device.recognition.strides.stage import STRIDES
from locomode_host.scoring.model_fit import placed_on
from locomode_shared.channels import find_imus
from locomode_shared.models.model_file import Model
from locomode_shared.modes import UNKNOWN, Status
from locomode_shared.recordings.labels import standard_name
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import DEFAULT_AGE_LIMIT_S, RATE_HZ, TIME_TOLERANCE_S
from locomode_shared.wire.result import COLUMNS, Column, Result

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


def play(
    model: Model, recording: Recording, with_probabilities: bool = False, calibrated: bool = False
) -> Playback:
    """Runs a model over a recording at 100 Hz, and maps its results back to the recording's rows."""
    model, ticks = placed_on(model, recording), tick_of_each_row(recording)
    recognizer = Recognizer(model, calibrated_places=find_imus(model.channels) if calibrated else ())
    said, sampled = list[Result](), list[Sequence[float]]()
    for result in results(recognizer, recording):
        if with_probabilities and len(said) % PROBABILITIES_EVERY == 0:
            sampled.append(recognizer.chain.record.log_probabilities or [-math.inf] * len(model.modes))
        said.append(result)
    columns = {name: values[ticks] for name, values in as_arrays(said, COLUMNS).items()}
    # An older model may have learnt `walk` as a mode of its own.
    names = {name: standard_name(name) for name in (*model.reported_modes, UNKNOWN)}
    columns["mode"][:] = [names[mode] for mode in columns["mode"]]
    rows = np.flatnonzero((ticks % PROBABILITIES_EVERY == 0) & with_probabilities)
    probabilities = np.exp(np.reshape(sampled, (-1, len(model.modes))), dtype=np.float32)
    return Playback(recording, model, columns, probabilities[ticks[rows] // PROBABILITIES_EVERY], rows)


def predict_ticks(
    loaded: LoadedModel,
    recording: Recording,
    stages: Collection[str],
    calibrated: bool,
    age_limits_s: Mapping[str, float] | None = None,
) -> list[Result]:
    """Each tick's result. `stages` are those whose columns the user wants, and `age_limits_s` is by place."""
    model = placed_on(loaded.model, recording)
    for stage in sorted({*stages} - {stage.name for stage in stages_of(model)}):
        log.warning(
            "%s gives no %s, so those columns stay blank; train the default kind on %s",
            *(loaded.path, stage, _SENSORS_FOR.get(stage, "other sensors")),
        )
    imus = find_imus(model.channels)
    limits_s = dict.fromkeys(imus, DEFAULT_AGE_LIMIT_S) | dict(age_limits_s or {})
    longest_s = max(limits_s.values(), default=DEFAULT_AGE_LIMIT_S)
    return list(results(Recognizer(model, longest_s, limits_s, imus if calibrated else ()), recording))


def as_arrays(said: Sequence[Result], columns: Iterable[Column]) -> dict[str, NDArray[Any]]:
    """Text becomes an array of strings. All else becomes an array of floats, with NaN where it is absent."""
    arrays = {}
    for column in columns:
        values = [getattr(result, column.name) for result in said]
        if column.is_number:
            arrays[column.name] = np.array(values, np.float64)
        else:
            texts = {value: str(value) for value in set(values)}
            arrays[column.name] = np.array([texts[value] for value in values], object)
    return arrays


def tick_of_each_row(recording: Recording) -> NDArray[np.intp]:
    """For each row, the index of the last tick that is not later. That tick's decision is in force."""
    return recording.ticks()[0].searchsorted(recording.time_s + TIME_TOLERANCE_S, "right") - 1


def results(recognizer: Recognizer, recording: Recording) -> Iterator[Result]:
    """Resets the recognizer, and yields its result for each tick. Each kind of fault is logged once."""
    recognizer.reset()
    chain, status, outages = recognizer.chain, Status.STARTING, recording.tick_outages(recognizer.channels)
    first_seen: dict[str, int] = {}
    means = recording.tick_means(recognizer.channels) if recognizer.has_strides else iter(())
    for tick, sample in enumerate(recording.tick_samples(recognizer.channels)):
        chain.record.mean_sample = next(means, None)
        if tick in outages:
            chain.restart(Outage(outages[tick], "the daemon had no usable sample"))
        else:
            recognizer.step(sample)
        yield (result := chain.result())
        if result.status is not status and (status := result.status) is Status.SENSOR_FAULT:
            first_seen.setdefault(recognizer.problem, tick)
    for problem, tick in first_seen.items():
        time_s = recording.time_s[0] + tick / RATE_HZ
        log.warning("%s: SENSOR_FAULT, first at %.2f s: %s", recording.path, time_s, problem)
