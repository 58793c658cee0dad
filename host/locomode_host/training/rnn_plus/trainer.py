"""Trains `rnn-plus`, the default.

The settings are the same for all data. They were chosen by cross-validation on training wearers, leaving out
single wearers and whole laboratories. A longer window, a larger network, added noise and an ensemble gained
too little there.

- The target is the label a little ahead, which makes up for the time that the network needs to become sure.
  With gait, it is the label just after the swing's landing, and the end of the swing counts more.
- Each kind of change is drawn by the square root of its count. Otherwise, data in which most starts lead to
  stairs would teach just that.
- Streams keep their state between batches, and now and then jump elsewhere in the data. The network thus
  learns to leave a mode, even if each file holds only one activity.
- Standing and sitting are lengthened, so that the network does not learn how long they usually last.
- Some streams hide the raw signals, so that the network learns to rely on the swing's path.
- Networks are overconfident on new wearers. Two short trainings, each on half of the wearers, measure by how
  much, and the confidence is scaled down to match.

The class "unfamiliar" is learnt from rows labelled OTHER, and from gait with a wrong set-up or at twice its
pace. It must not be taught a sensor that is turned by 60°, or a shank with shifted harmonics: the network
then declines normal gait from other laboratories. Training several times as long has the same effect on a
stroke survivor's gait.
"""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.features import Scale
from locomode_device.learning.data.prototypes import make_posture_changes, make_prototypes
from locomode_device.learning.data.stream_augmentation import AugmentationRanges
from locomode_device.learning.data.streams import HOPS, Streams
from locomode_device.learning.data.training_set import NO_LABEL, Clip, TrainingSet, valid_runs
from locomode_device.learning.network.gradient_descent import Schedule, fit_network
from locomode_device.learning.network.layers import Network, tick_probabilities
from locomode_device.recognition.networks.rnn_plus import FrontEnd
from locomode_device.recognition.networks.swing_path import ABSENT, PATH, PathSource
from locomode_device.recognition.policy.hysteresis import Hysteresis
from locomode_device.recognition.policy.posture_gate import PostureGate, is_posture_ambiguous
from locomode_host.training.common.dataset import Dataset, still_custom_modes
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.common.trainer_interface import Fitted, Job, loss_curve
from locomode_host.training.common.windows import Scaling
from locomode_host.training.rnn_plus.base_model import rehearsal_clips, widened_network, widened_scale
from locomode_host.training.rnn_plus.mirroring import mirror_clip
from locomode_host.training.rnn_plus.restless_standing import standing_clips
from locomode_host.training.rnn_plus.slow_gait import slow_clips
from locomode_host.training.rnn_plus.starts_and_stops import start_and_stop_clips
from locomode_host.training.rnn_plus.surrogate_motion import surrogate_clips
from locomode_shared.channels import (
    find_imus,
    gait_place,
    imu_channels,
    is_lower_leg,
    is_one_sided,
    outside_imus,
)
from locomode_shared.errors import LocomodeError
from locomode_shared.models.model_file import Model
from locomode_shared.modes import STILL_MODES
from locomode_shared.timing import RATE_HZ

log = logging.getLogger(__name__)

SETTINGS: dict[str, Any] = {"edges": [0, 2, 4, 6, 8, 12, 16, 20, 24, 32, 40], "hop": 4, "memory": 200}
# Only a faint sway tells one still mode from another. Elsewhere such detail is a wearer's own, and misleads.
COMPANDING, COMPANDING_FOR_POSTURES = 20, 150
HIDDEN_UNITS, STATE_UNITS = 96, 64
NEW_WEARERS = AugmentationRanges(
    tilt_degrees=15, yaw_degrees=15, pace=0.2, gain=0.1, acceleration_gain=0.15, offset=0.3, path_bias=1.1,
    slow_sensor=0.4, levelled=0.4, flipped=0.5, setup_errors=0.1, vibration=0.15, path_only=0.45,
)  # fmt: skip
STREAMS = 48
SCHEDULE = Schedule(steps=0, rate=9e-3, dropout=0.15, uses_muon=True)
# Small steps, which leave alone what the new recordings say nothing about. Muon would forget impaired gait.
SCHEDULE_FROM_BASE, EPOCHS_FROM_BASE = Schedule(steps=0, rate=2e-3, dropout=0.1, uses_muon=False), 6
DEFAULT_EPOCHS, MIN_EPOCH_STEPS, MAX_EPOCH_STEPS = 12, 100, 400
# The length of each of the two trials that measure how overconfident the network is on new wearers.
TRIAL_SHARE = 1 / 8
# Added to the logit of SD in a model for the lower leg, if most of its wearers never go down stairs.
# They teach it many ways to walk on the level, so it would take a new wearer's descent for one of those.
DESCENT_BIAS = 0.5
# `PostureGateParameters` explains these. The times allow for a network that is slow to give up walking.
POSTURE_GATE = {"stands_within": math.radians(50), "min_standing_ticks": 70, "sitting_down_ticks": 300}
_TRIAL_RUNS, _TRIAL_TICKS = 64, 20 * RATE_HZ

_Predict = Callable[[NDArray[np.float32]], NDArray[np.float32]]


def fit(job: Job) -> Fitted:
    dataset, recipe, base, random = job.dataset, job.recipe, job.base, np.random.default_rng(job.recipe.seed)
    channels, modes, clips = dataset.channels, list(dataset.modes), _clips(dataset, recipe)
    settings = _front_end_settings(dataset, base)
    front = FrontEnd.of(settings)
    per_epoch = np.clip(len(dataset.ends) // (STREAMS * HOPS), MIN_EPOCH_STEPS, MAX_EPOCH_STEPS)
    steps = int(per_epoch) * (recipe.epochs or (EPOCHS_FROM_BASE if base else DEFAULT_EPOCHS))
    halves = [] if base else _halves(clips, len(modes))
    scale = (
        widened_scale(base, _scale(dataset, np.random.default_rng(recipe.seed)))
        if base
        else _scale(dataset, random)
    )
    trial_steps, losses = math.ceil(TRIAL_SHARE * steps), []
    ranges = NEW_WEARERS._replace(flipped=0) if recipe.no_mirror else NEW_WEARERS
    leg = None if recipe.no_gait else gait_place(channels)
    pitch_rate = channels.index(f"{leg}_gyro_y") if leg else None

    def trained_on(taught: Sequence[Clip], length: int) -> Network:
        if base:
            network, schedule = widened_network(base, modes, len(channels)), SCHEDULE_FROM_BASE
        else:
            inputs, schedule = front.inputs(len(channels)), SCHEDULE
            network = Network.at_random(inputs, HIDDEN_UNITS, STATE_UNITS, len(modes) + 1, random)
        streams = Streams(
            TrainingSet(taught, channels, modes),
            front,
            scale,
            ranges,
            STREAMS,
            recipe.window,
            random,
            pitch_rate,
        )
        for loss in fit_network(network, streams, schedule._replace(steps=length), random):
            losses.append(loss)
            job.progress(len(losses), steps + len(halves) * trial_steps)
        return network

    def predictor(network: Network) -> _Predict:
        return lambda samples: tick_probabilities(network, front, scale, samples, recipe.window)

    outcomes: list[NDArray[np.float32]] = []
    for known, unseen in zip(halves, halves[::-1], strict=True):
        outcomes += _outcomes(predictor(trained_on(known, trial_steps)), unseen, recipe.window, random)
    rehearsed = rehearsal_clips(base, TrainingSet(clips, channels, modes), random) if base else []
    makers = slow_clips, start_and_stop_clips, surrogate_clips
    made_up = [clip for make in makers for clip in make(clips, channels, modes, random)]
    needs_gate = is_posture_ambiguous(channels, modes)
    if not base:  # which has learnt these already. They would crowd out what it rehearses.
        made_up += standing_clips(clips, channels, modes, needs_gate, random)
    network = trained_on([*clips, *rehearsed, *made_up], steps)
    if not base and is_lower_leg(channels) and _few_descend(clips, modes):
        network.parameters["output_bias"][modes.index("SD")] += DESCENT_BIAS
    stored = network.rounded()
    trust = Hysteresis.parameters_of(base).trust if base else _trust(outcomes, len(modes))
    settings |= {"ahead": recipe.ahead, "either_leg": recipe.either_leg}
    stages: dict[str, dict[str, Any]] = {Hysteresis.name: {"trust": trust}}
    arrays: dict[str, NDArray[Any]] = {"input_mean": scale.mean, "input_scale": scale.deviation, **stored}
    remembered = TrainingSet([*clips, *rehearsed], channels, modes)
    arrays |= make_prototypes(remembered, scale, random)
    if needs_gate:
        stages[PostureGate.name] = dict(POSTURE_GATE)
        arrays |= make_posture_changes(remembered, scale, random)
    history = {"steps": steps, "loss": loss_curve(np.array(losses[-steps:]))}
    parameters = sum(array.size for array in stored.values())
    return Fitted(dataset.modes, settings, arrays, parameters, history, predictor(network), stages=stages)


def _front_end_settings(dataset: Dataset, base: Model | None) -> dict[str, Any]:
    if base:
        return {
            name: base.settings[name] for name in (*SETTINGS, "companding", PATH) if name in base.settings
        }
    postures = [*(dataset.modes.keys() & STILL_MODES), *still_custom_modes(dataset)]
    settings = SETTINGS | {"companding": COMPANDING_FOR_POSTURES if len(postures) > 1 else COMPANDING}
    if (place := gait_place(dataset.channels) or "").endswith("shank"):
        positions = {name: index for index, name in enumerate(dataset.channels)}
        settings[PATH] = PathSource([positions.get(name, ABSENT) for name in imu_channels(place)]).stored()
    return settings


def _clips(dataset: Dataset, recipe: Recipe) -> list[Clip]:
    clips = list(dataset.clips)
    if recipe.either_leg and (outside_imus(dataset.channels) or not is_one_sided(dataset.channels)):
        # An encoder on the other leg may count the other way.
        raise LocomodeError(
            "--either-leg is for the IMUs of one leg, and nothing else; name those in --sensors"
        )
    if not recipe.no_mirror:
        twins = [
            mirror_clip(clip, recording, dataset.channels)
            for clip, recording in zip(clips, dataset.recordings, strict=True)
        ]
        if mirrors := list(filter(None, twins)):
            log.info("%d of %d recordings also teach it the other leg, mirrored", len(mirrors), len(clips))
        clips += mirrors
    return clips


def _few_descend(clips: Sequence[Clip], modes: Sequence[str]) -> bool:
    if "SD" not in modes:
        return False
    descending = {clip.wearer for clip in clips if modes.index("SD") in clip.targets}
    return 2 * len(descending) < len({clip.wearer for clip in clips})


def _scale(dataset: Dataset, random: np.random.Generator) -> Scale:
    usual = Scaling(dataset.samples_at(random.choice(dataset.ends, 1 << 16)))
    deviation = usual.scale.copy()
    # One scale for a vector's axes, so that a tilt does not flood the quietest.
    for axes in (part for imu in find_imus(dataset.channels).values() for part in imu if part):
        deviation[axes] = np.sqrt((deviation[axes] ** 2).mean())
    return Scale(usual.mean, deviation)


def _halves(clips: Sequence[Clip], modes: int) -> list[list[Clip]]:
    """Two groups of wearers, each with its labels narrowed to those that both have; or none."""
    wearers = sorted({clip.wearer for clip in clips})
    halves = [[clip for clip in clips if clip.wearer in wearers[first::2]] for first in range(2)]
    present = [
        {int(target) for clip in half for target in np.unique(clip.targets[clip.history > 0])}
        for half in halves
    ]
    common = sorted(present[0] & present[1] - {NO_LABEL})
    if len(set(common) - {modes}) < 2:
        return []
    return [[_narrowed(clip, common) for clip in half] for half in halves]


def _narrowed(clip: Clip, targets: Sequence[int]) -> Clip:
    """The clip with only these labels. It is copied only if it has others."""
    is_kept = np.isin(clip.targets, [*targets, NO_LABEL])
    return clip if is_kept.all() else clip._replace(targets=np.where(is_kept, clip.targets, NO_LABEL))


def _outcomes(
    predict: _Predict, clips: Sequence[Clip], window: int, random: np.random.Generator
) -> Iterator[NDArray[np.float32]]:
    """Rows of the likeliest mode's probability and whether it was right, over stretches drawn at random."""
    pieces = [
        (clip, slice(start, min(start + _TRIAL_TICKS, run.stop)))
        for clip in clips
        if not clip.is_mirrored
        for run in valid_runs(clip.history)
        for start in range(run.start, run.stop - window + 1, _TRIAL_TICKS)
    ]
    for number in random.permutation(len(pieces))[:_TRIAL_RUNS]:
        clip, ticks = pieces[number]
        said = predict(clip.samples[ticks])
        truth = clip.targets[ticks][window - 1 :]
        counts = (truth != NO_LABEL) & (truth < said.shape[1]) & (said.sum(axis=1) > 0.5)
        yield np.column_stack([said.max(axis=1), said.argmax(axis=1) == truth])[counts]


def _trust(outcomes: Sequence[NDArray[np.float32]], modes: int) -> float:
    """The factor that scales a probability's lead over chance down to the accuracy on new wearers."""
    if not sum(map(len, outcomes)):
        return 1.0
    claimed, right = np.concatenate(outcomes).mean(axis=0) - 1 / modes
    return round(float(np.clip(right / max(claimed, 1e-3), 0, 1)), 3)
