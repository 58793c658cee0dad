"""Fits a trained `rnn-plus` model to one wearer. See docs/training.md.

Training goes on for a fixed number of small steps on each half of the recordings. The new weights lie halfway
between the old ones and the mean of those two networks. Going the whole way often harmed a wearer's other
recordings, so it needs a clear gain on the held-out halves.

Two things keep the model from forgetting a mode that the recordings lack. The odds of that mode are held
close to the old network's (self-distillation). And the prototypes in the model file, which are averaged
pieces of its training data, are mixed into the training (rehearsal).
"""

import dataclasses
import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.channel_limits import with_channel_limits
from locomode_device.learning.data.features import Scale
from locomode_device.learning.data.prototypes import posture_change_clips, prototype_clips
from locomode_device.learning.data.stream_augmentation import AugmentationRanges
from locomode_device.learning.data.streams import Streams
from locomode_device.learning.data.training_set import (
    Clip,
    LabelledTicks,
    TrainingSet,
    keep_columns,
    labelled_ticks,
)
from locomode_device.learning.held_out import Halves, Score
from locomode_device.learning.network.distillation import Distillation
from locomode_device.learning.network.gradient_descent import Schedule, fit_network
from locomode_device.learning.network.layers import Network, tick_probabilities
from locomode_device.learning.setup_rules import choose_setup_rules
from locomode_device.recognition.model_loader import LoadedModel, load_model
from locomode_device.recognition.networks.gait import pitch_rate_position
from locomode_device.recognition.networks.rnn_plus import FrontEnd
from locomode_device.recognition.policy.hysteresis import Hysteresis
from locomode_device.recognition.policy.step_gate import StepGate
from locomode_device.recognition.setup.stage import SetupStage
from locomode_device.recognition.signals.channel_limits import CHANNEL_LIMITS
from locomode_shared.channels import on_other_side
from locomode_shared.errors import LocomodeError
from locomode_shared.models.model_file import (
    MALFORMED,
    NINE_MODES_STAGE,
    Model,
    encode_model,
    malformed,
)
from locomode_shared.modes import OTHER, SPEEDS_AND_RAMPS, UNLABELLED, WALKING_SPEEDS
from locomode_shared.recordings.csv_file import read_recording
from locomode_shared.recordings.folders import find_recordings
from locomode_shared.recordings.plausibility import warn_if_implausible
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.landing_metrics import swing_channel
from locomode_shared.timing import RATE_HZ

log = logging.getLogger(__name__)

KIND = "rnn-plus"
# The same wearer, on another day.
ONE_WEARER = AugmentationRanges(
    tilt_degrees=3, yaw_degrees=5, pace=0.1, gain=0.05, acceleration_gain=0.1, offset=0.1, path_bias=0.2,
    slow_sensor=0.1, levelled=0, flipped=0, setup_errors=0.06, vibration=0.05, path_only=0.1,
)  # fmt: skip
SCHEDULE, STREAMS = Schedule(steps=200, rate=2.5e-3, dropout=0.1, uses_muon=False), 24
# A mode with less than this counts as lacking.
ENOUGH_S = 5
MIN_HELD_OUT_S = 15
# Cross-validation: going only half of the way from the old weights keeps most of the gain, and does far less
# harm on other recordings. The whole way is taken only if it is clearly better than that.
SHARES_OF_THE_WAY = (0.5, 1.0)
_POSTURE_REPEATS = 3


class Adaptation(NamedTuple):
    """The better of the old and the new model, and for people, how the two compare."""

    best: LoadedModel
    is_new: bool
    comparison: str


def adapt_to_files(
    loaded: LoadedModel,
    data: Sequence[Path],
    seed: int,
    progress: Callable[[int, int], None],
) -> Adaptation:
    """Reads the recordings, and adapts the model to them. It writes no file."""
    _require_adaptable(loaded)
    recordings, channels = [], loaded.model.channels
    for path in find_recordings(data):
        warn_if_implausible(recording := read_recording(path))
        # The model may move to the other leg.
        recordings.append(
            keep_columns(recording, [*channels, *map(on_other_side, channels), swing_channel(channels)])
        )
    return adapt(loaded, recordings, seed, progress)


def describe_output(adaptation: Adaptation, output: Path, source: Path) -> str:
    origin = "adapted from" if adaptation.is_new else "an unchanged copy of"
    return f"{output}: model {adaptation.best.fingerprint}, {origin} {source}"


def _require_adaptable(loaded: LoadedModel) -> None:
    if loaded.model.kind != KIND:
        raise LocomodeError(
            f"{loaded.path} is a {loaded.model.kind} model, and only {KIND}, the default, adapts; "
            "train that kind, or train this one again with the wearer's recordings added"
        )


def adapt(
    loaded: LoadedModel, recordings: Sequence[Recording], seed: int, progress: Callable[[int, int], None]
) -> Adaptation:
    """Trains a network on each half of the labels. If each does better on the other, their mean is kept."""
    model, random = loaded.model.for_channels(recordings[0].columns), np.random.default_rng(seed)
    if len(wearers := sorted({recording.wearer for recording in recordings})) > 1:
        log.warning(
            "the recordings seem to be of several wearers, and are taken as one's: %s", ", ".join(wearers)
        )
    try:
        parts = labelled_ticks(recordings, model.channels, model.settings["ahead"])
        seconds = _seconds_per_label(parts, model)
        halves = Halves(parts, [*model.modes, OTHER])
        if halves.seconds < MIN_HELD_OUT_S:
            problem = f"only {halves.seconds:.1f} s can be scored, and a fair test needs {MIN_HELD_OUT_S} s"
            return Adaptation(loaded, False, f"{problem}, so the old model is kept; record a few minutes")
        lacking = [index for index, name in enumerate(model.modes) if seconds[name] < ENOUGH_S]
        networks, steps = [Network(model.arrays) for _ in halves.parts], 0
        for network, half in zip(networks, halves.parts, strict=True):
            for _ in _fit(network, model, half, lacking, random):
                progress(steps := steps + 1, len(networks) * SCHEDULE.steps)
        prepared = _prepared(model, recordings, lacking)
        before, share, after = _judge(halves, model, prepared, networks)
        adapted = _moved_towards(prepared, networks, share)
        provenance = continued_provenance(model, recordings)
        provenance["adapted"] = [
            *model.provenance.get("adapted", ()),
            {"from": loaded.fingerprint, "to": wearers, "seed": seed},
        ]
    except MALFORMED as error:
        raise malformed(loaded.path, error) from error
    new = load_model(loaded.path, encode_model(dataclasses.replace(adapted, provenance=provenance)))
    comparison = f"on {halves.seconds:.0f} s, held out as {halves}:\n  before  {before}\n  after   {after}"
    if objection := after.objection(before):
        return Adaptation(loaded, False, f"{comparison}\nthe new model {objection}, so the old model is kept")
    return Adaptation(new, True, comparison)


def _judge(
    halves: Halves, old: Model, prepared: Model, networks: Sequence[Network]
) -> tuple[Score, float, Score]:
    """Returns the old model's score, the share of the way to go, and the score of that."""
    before = halves.score([old, old])
    half, whole = (
        halves.score([_moved_towards(prepared, [network], share) for network in reversed(networks)])
        for share in SHARES_OF_THE_WAY
    )
    if whole.objection(half) or whole.objection(before):
        return before, SHARES_OF_THE_WAY[0], half
    return before, SHARES_OF_THE_WAY[1], whole


def continued_provenance(model: Model, recordings: Sequence[Recording]) -> dict[str, Any]:
    """The provenance of a model after it has also learnt from `recordings`."""
    old = model.provenance
    return old | {
        "simulated": model.simulated or any(recording.simulated for recording in recordings),
        "wearers": sorted({*old.get("wearers", ()), *(recording.wearer for recording in recordings)}),
        "recordings": [*old.get("recordings", ()), *(each.digest(model.channels) for each in recordings)],
    }


def _fit(
    network: Network,
    model: Model,
    parts: Sequence[LabelledTicks],
    lacking: Sequence[int],
    random: np.random.Generator,
) -> Iterator[float]:
    """`lacking` are the positions of the modes that the wearer's labels say too little about."""
    front, scale = FrontEnd.of(model.settings), Scale(model.arrays["input_mean"], model.arrays["input_scale"])
    clips = [
        *(Clip.of(part, model.modes) for part in parts),
        *prototype_clips(model.arrays, scale),
        *list(posture_change_clips(model.arrays, scale)) * _POSTURE_REPEATS,
    ]
    training_set = TrainingSet(clips, model.channels, list(model.modes))
    pitch_rate = pitch_rate_position(model) if StepGate.name in model.stages else None
    streams = Streams(training_set, front, scale, ONE_WEARER, STREAMS, model.window, random, pitch_rate)
    distillation = Distillation(network, lacking) if lacking else None
    return fit_network(network, streams, SCHEDULE, random, distillation)


def _prepared(model: Model, recordings: Sequence[Recording], lacking: Sequence[int]) -> Model:
    """The model with all that adapting changes, but for the network."""
    # In the modes that were taught, the network now knows this wearer, and is not overconfident.
    trust = 1 - (1 - Hysteresis.parameters_of(model).trust) * len(lacking) / len(model.modes)
    rules = choose_setup_rules(recordings, model.channels, model)
    model = model.with_stage(Hysteresis.name, trust=trust).with_stage(SetupStage.name, rules=rules)
    model = dataclasses.replace(model, settings=model.settings | {"either_leg": False})
    # One wearer's minutes are too few to set limits that the model lacks.
    return with_channel_limits(model, recordings, model) if CHANNEL_LIMITS in model.stages else model


def _moved_towards(model: Model, networks: Sequence[Network], share: float) -> Model:
    """Networks that began alike can be averaged weight by weight. That cancels much of their mistakes."""
    moved = Network(model.arrays)
    for name, weights in moved.parameters.items():
        weights += share * (np.mean([each.parameters[name] for each in networks], axis=0) - weights)
    front, scale = FrontEnd.of(model.settings), Scale(model.arrays["input_mean"], model.arrays["input_scale"])
    arrays: dict[str, NDArray[Any]] = {**model.arrays, **moved.rounded()}
    checked = tick_probabilities(moved, front, scale, arrays["check_samples"], model.window)
    return dataclasses.replace(model, arrays=arrays | {"check_probabilities": checked})


def _seconds_per_label(parts: Sequence[LabelledTicks], model: Model) -> Counter[str]:
    """Walking speeds become LW, if that is what the network knows. So do ramps, if strides tell those."""
    ticks: Counter[str] = Counter()
    level = SPEEDS_AND_RAMPS if NINE_MODES_STAGE in model.stages else WALKING_SPEEDS
    for part in parts:
        if "LW" in model.modes:
            part.names[np.isin(part.names, level)] = "LW"
        ticks.update(part.names[part.history >= model.window].tolist())
    seconds = Counter({name: round(count / RATE_HZ) for name, count in ticks.items()})
    if unknown := sorted(seconds.keys() - {*model.modes, OTHER, UNLABELLED}):
        log.warning(
            "the model has no mode %s, so those rows are left out; `train` adds modes", ", ".join(unknown)
        )
    if sum(seconds[mode] for mode in model.modes) < ENOUGH_S:
        raise LocomodeError(
            f"the recordings have under {ENOUGH_S} s of sound samples in the modes {', '.join(model.modes)}; "
            "label the rows in a column named mode"
        )
    log.info("adapting to %s", ", ".join(f"{seconds[mode]} s of {mode}" for mode in model.modes))
    return seconds
