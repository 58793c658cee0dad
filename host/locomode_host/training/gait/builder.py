"""Gives a new model its gait network: a ready-made one, which learns on from any true contact."""

import dataclasses
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.network.gradient_descent import Schedule
from locomode_device.learning.network.layers import Network
from locomode_device.recognition.networks.gait import ARRAY_PREFIX, GAIT, gait_arrays
from locomode_device.recognition.networks.rnn_plus import FrontEnd
from locomode_host.training.common.trainer_interface import Job, Progress
from locomode_host.training.gait.fitting import FRONT_END, fit_gait, new_network, stored_arrays
from locomode_host.training.gait.walks import Walk, walks_of
from locomode_shared.channels import gait_place, on_other_side, sagittal_channels
from locomode_shared.models.model_file import Model, decode_model
from locomode_shared.models.ready_made import NAMES, read_ready_made
from locomode_shared.modes import STILL_MODES
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import RATE_HZ

log = logging.getLogger(__name__)

FROM_SCRATCH = Schedule(steps=2500, rate=8e-3, dropout=0.05, uses_muon=True)
LEARNING_ON = Schedule(steps=500, rate=2e-3, dropout=0.05, uses_muon=True)
# Fewer true heel strikes than this would teach a network only those strides.
MIN_STRIKES = 20


class GaitNetwork(NamedTuple):
    """A trained gait network, as a model file holds it."""

    front_end: dict[str, Any]
    arrays: dict[str, NDArray[Any]]
    origin: str  # for people


def with_gait(model: Model, network: GaitNetwork) -> Model:
    place = gait_place(model.channels)
    assert place
    positions = [model.channels.index(name) for name in sagittal_channels(place)]
    return dataclasses.replace(
        model.with_stage(GAIT),
        settings=model.settings | {GAIT: network.front_end | {"channels": positions}},
        provenance=model.provenance | {GAIT: network.origin},
        arrays=model.arrays | {ARRAY_PREFIX + name: array for name, array in network.arrays.items()},
    )


def gait_network_of(model: Model) -> GaitNetwork | None:
    if GAIT not in model.stages:
        return None
    front_end = {name: model.settings[GAIT][name] for name in FRONT_END}
    return GaitNetwork(front_end, gait_arrays(model.arrays), str(model.provenance.get(GAIT, "")))


def gait_network_for(job: Job, recordings: Sequence[Recording]) -> GaitNetwork | None:
    """Returns None if the model can have no gait."""
    if not (place := gait_place(job.dataset.channels)):
        return None
    start, segment = gait_network_of(job.base) if job.base else None, place.partition("_")[2]
    if not start and segment in NAMES:
        start = gait_network_of(decode_model(read_ready_made(f"{segment}.lmw"), Path(segment)))
    places = [place] if job.recipe.no_mirror else [place, on_other_side(place)]
    pairs = [(each, own) for each in recordings for own in places]
    has_column = [each.contact(own.partition("_")[0]) is not None for each, own in pairs]
    measured = [
        walk
        for pair, has in zip(pairs, has_column, strict=True)
        if has
        for walk in walks_of(*pair)
        if walk.is_measured
    ]
    if (strikes := sum(int((np.diff(walk.contact) == 1).sum()) for walk in measured)) < MIN_STRIKES:
        if any(has_column):
            log.warning(
                "the contact columns have %d heel strikes, and gait needs %d to learn from",
                strikes,
                MIN_STRIKES,
            )
        return start
    log.info("gait learns from %d true heel strikes", strikes)
    others = _in_other_modes(
        [walk for pair in pairs for walk in walks_of(*pair) if not walk.is_measured], measured
    )
    origin = f"trained on {strikes} true heel strikes" + (f", from {start.origin}" if start else "")
    groups = [measured, measured, others] if others else [measured]
    schedule = LEARNING_ON if start else FROM_SCRATCH
    return train_gait(groups, schedule, job.recipe.seed, start, job.progress)._replace(origin=origin)


def train_gait(
    groups: Sequence[Sequence[Walk]],
    schedule: Schedule,
    seed: int,
    start: GaitNetwork | None,
    progress: Progress,
) -> GaitNetwork:
    random, front_end = np.random.default_rng(seed), start.front_end if start else FRONT_END
    network, front = Network(start.arrays) if start else new_network(random), FrontEnd.of(front_end)
    for step, _ in enumerate(fit_gait(network, front, groups, schedule, random), 1):
        progress(step, schedule.steps)
    return GaitNetwork(front_end, stored_arrays(network, front, random), "")


def _in_other_modes(by_rule: Sequence[Walk], measured: Sequence[Walk]) -> list[Walk]:
    """The rule's contact only keeps the modes alive that have no true one, and never competes with that."""
    covered = {mode for walk in measured for mode in walk.labels[walk.contact == 0].tolist()} - {*STILL_MODES}
    masked = (
        walk._replace(contact=np.where(np.isin(walk.labels, [*covered]), np.nan, walk.contact))
        for walk in by_rule
    )
    return [walk for walk in masked if np.isfinite(walk.contact).sum() > RATE_HZ]
