"""From labelled recordings to a model file's bytes."""

import dataclasses
import importlib
import logging
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from locomode_device.learning.adaptation import continued_provenance
from locomode_device.learning.channel_limits import with_channel_limits
from locomode_device.learning.setup_rules import choose_setup_rules
from locomode_device.recognition.chain import with_all_parameters
from locomode_device.recognition.health.early_return import EarlyReturn
from locomode_device.recognition.model_loader import LoadedModel, load_model
from locomode_device.recognition.policy.bayes_filter import BayesFilter
from locomode_device.recognition.policy.hysteresis import Hysteresis
from locomode_device.recognition.policy.likeliest import Likeliest
from locomode_device.recognition.policy.load_hold import LoadHold
from locomode_device.recognition.policy.load_veto import LoadVeto
from locomode_device.recognition.policy.stairs_check import StairsCheck
from locomode_device.recognition.policy.step_gate import StepGate
from locomode_device.recognition.policy.stumble_gate import StumbleGate
from locomode_device.recognition.setup.stage import SetupStage
from locomode_device.recognition.strides.stage import STRIDES, stride_place
from locomode_host.training.check_vectors import check_vectors
from locomode_host.training.common.dataset import Dataset, build_dataset, still_custom_modes
from locomode_host.training.common.recipe import Recipe, check, complete, find_kind
from locomode_host.training.common.trainer_interface import Fitted, Job, Progress
from locomode_host.training.gait.builder import GaitNetwork, gait_network_for, with_gait
from locomode_host.training.load_channel import load_veto
from locomode_shared import __version__
from locomode_shared.channels import channels_at, gyro_positions
from locomode_shared.errors import LocomodeError
from locomode_shared.models.kinds import DEFAULT_KIND
from locomode_shared.models.model_file import MAX_MODEL_BYTES, NINE_MODES_STAGE, Model, encode_model
from locomode_shared.modes import SPEEDS_AND_RAMPS, STILL_MODES
from locomode_shared.recordings.labels import near_duplicates
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import RATE_HZ

log = logging.getLogger(__name__)

# Cross-validation. `HysteresisParameters` explains both.
LANDING_FILTER = {"switch_at": 0.9, "landing_switch_at": 0.62}


class Trained(NamedTuple):
    """The bytes of a model file, and the trainer's result that they were made from."""

    data: bytes
    fitted: Fitted


def _no_progress(done: int, total: int) -> None:
    pass


def channels_for(kind: str, offered: Sequence[str], are_chosen: bool) -> list[str]:
    """The channels that a kind reads. Unless the user chose, those of its paper, if they are all there."""
    published = [channels_at(place, offered) for place in find_kind(kind).places]
    if published and all(published) and not are_chosen:
        offered = [name for names in published for name in names]
    return list(getattr(_trainer(kind), "usable_channels", list)(offered))


def train_model(
    recordings: Sequence[Recording],
    channels: Sequence[str],
    kind: str = DEFAULT_KIND,
    seed: int = 0,
    epochs: int | None = None,
    progress: Progress = _no_progress,
) -> bytes:
    """Trains a kind with its default settings, and returns the bytes of the model file."""
    return train(recordings, channels, Recipe(kind, seed, epochs), progress).data


def train(
    recordings: Sequence[Recording],
    channels: Sequence[str],
    recipe: Recipe,
    progress: Progress = _no_progress,
    threads: int = 1,
    withheld: Sequence[NDArray[np.bool_]] = (),
    base: LoadedModel | None = None,
    gait: GaitNetwork | None = None,
) -> Trained:
    """Trains one model, and checks that the board's loader accepts it.

    `withheld` marks, per recording, the ticks at which no training window may end. `base` is the model
    to start from, whose channels must come first. `gait` replaces the gait network that it would get.
    """
    check(recipe)
    if recipe.imu_height and not (stride_place(channels) or "").endswith("shank"):
        raise LocomodeError("--imu-height is for strides from all six channels of a shank; leave it out")
    trainer = _trainer(recipe.kind)
    chosen, recipe = recipe, complete(recipe)
    base_model = base.model if base else None
    if base_model and not chosen.window:
        recipe = dataclasses.replace(recipe, window=base_model.window)
    _warn_of_labels(recordings)
    veto = load_veto(recordings, channels, recipe.load_channel) if recipe.load_channel else None
    dataset = build_dataset(
        recordings,
        channels,
        recipe.window,
        recipe.stride,
        recipe.ahead,
        withheld,
        base_model.modes if base_model else None,
    )
    job = Job(dataset, recipe, progress, threads, base_model)
    # The order of a sum, and so the weights, would otherwise depend on the number of cores.
    with threadpool_limits(1):
        fitted: Fitted = trainer.fit(job)
        arrays = fitted.arrays | check_vectors(fitted, job)
        if not gait and recipe.kind == DEFAULT_KIND and not recipe.no_gait:
            gait = gait_network_for(job, recordings)
    provenance: dict[str, Any] = {
        "locomode": __version__,
        "seed": recipe.seed,
        "flags": chosen.flags(),
        "simulated": any(recording.simulated for recording in recordings),
        "wearers": sorted({recording.wearer for recording in recordings}),
        "recordings": [recording.digest(channels) for recording in recordings],
        "seconds_per_mode": dataset.seconds_per_mode,
        "parameters": fitted.parameters,
        **fitted.history,
    }
    if base:
        continued = continued_provenance(base.model, recordings)
        provenance |= {name: continued[name] for name in ("simulated", "wearers", "recordings")}
        provenance["from"] = base.fingerprint
    model = Model(
        recipe.kind,
        dataset.channels,
        fitted.modes,
        RATE_HZ,
        recipe.window,
        fitted.settings,
        provenance,
        arrays,
        fitted.stages,
    )
    model = _with_filter(model, dataset, bool(recipe.filtered))
    model = model.with_stage(SetupStage.name, rules=choose_setup_rules(recordings, channels, base_model))
    if recipe.kind == DEFAULT_KIND and recipe.filtered:
        model = model.with_stage(EarlyReturn.name)
    model = with_channel_limits(model, recordings, base_model)
    if veto:
        model = model.with_stage(LoadVeto.name, **dataclasses.asdict(veto))
    elif base_model and LoadVeto.name in base_model.stages:
        model = model.with_stage(LoadVeto.name, **base_model.stages[LoadVeto.name])
    if gait:
        model = _with_landing_rules(with_gait(model, gait), recipe)
    if base_model and STRIDES in base_model.stages:
        model = model.with_stage(STRIDES, **base_model.stages[STRIDES])
    if recipe.imu_height:
        model = model.with_stage(STRIDES, usual_lever_m=recipe.imu_height, lever_gain=0.0)
    if base_model and NINE_MODES_STAGE in base_model.stages:
        model = _with_nine_modes(model, base_model)
    if len(data := encode_model(with_all_parameters(model))) > MAX_MODEL_BYTES:
        raise LocomodeError(
            f"the model has {len(data) >> 20} MiB, and a board takes {MAX_MODEL_BYTES >> 20}; "
            "use a shorter window, fewer sensors or fewer hidden units"
        )
    return Trained(load_model(Path("the trained model"), data).data, fitted)


def _warn_of_labels(recordings: Sequence[Recording]) -> None:
    labels = [set(each.labels.tolist()) for each in recordings if each.labels is not None]
    # Those within one file were reported when it was read.
    known = {warning for own in labels for warning in near_duplicates(own)}
    for warning in near_duplicates(set().union(*labels)):
        if warning not in known:
            log.warning("the training data %s", warning)
    if drafted := sum(each.model_labelled_rows for each in recordings):
        log.warning("%d rows are model-labelled, and teach that model's mistakes too", drafted)


def _trainer(kind: str) -> ModuleType:
    """Imports a kind's trainer. The module has `fit`, and `usable_channels` if it needs certain sensors."""
    return importlib.import_module(f"{__package__}.{find_kind(kind).trainer}")


def _with_landing_rules(model: Model, recipe: Recipe) -> Model:
    """For a model with gait. Without a filter, the user has asked for the network's own answers."""
    if not recipe.filtered:
        return model
    model = (
        model.with_stage(StepGate.name)
        .with_stage(StumbleGate.name)
        .with_stage(Hysteresis.name, **LANDING_FILTER)
    )
    if StairsCheck.suits(model):
        model = model.with_stage(StairsCheck.name)
    return model if recipe.no_hold else model.with_stage(LoadHold.name)


def _with_nine_modes(model: Model, base: Model) -> Model:
    if learnt := [mode for mode in SPEEDS_AND_RAMPS if mode in model.modes]:
        log.warning(
            "the network learns %s from your labels, so strides no longer decide on speeds and ramps; "
            "to keep that, label those rows LW",
            ", ".join(learnt),
        )
        return model
    return model.with_stage(NINE_MODES_STAGE, **base.stages[NINE_MODES_STAGE])


def _with_filter(model: Model, dataset: Dataset, is_filtered: bool) -> Model:
    # A recurrent network keeps its hysteresis stage in any case, since that also declines unfamiliar motion.
    is_recurrent = Hysteresis.name in model.stages
    if not is_filtered:
        return (
            model.with_stage(Hysteresis.name, switch_at=0.0)
            if is_recurrent
            else model.with_stage(Likeliest.name)
        )
    still = [*STILL_MODES, *still_custom_modes(dataset)] if gyro_positions(dataset.channels) else []
    rest_modes = [mode for mode in model.modes if mode in still]
    return model.with_stage(Hysteresis.name if is_recurrent else BayesFilter.name, rest_modes=rest_modes)
