"""Learns what is normal for each channel that belongs to no IMU, such as an encoder or a load cell."""

import dataclasses
import logging
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.training_set import valid_history, valid_runs
from locomode_device.recognition.signals.channel_limits import (
    CHANNEL_LIMITS,
    ChannelLimitsParameters,
    ChannelWatches,
    Limits,
)
from locomode_shared.channels import LEG_PLACES, find_imus, outside_imus
from locomode_shared.models.model_file import Model
from locomode_shared.recordings.recording import Recording

log = logging.getLogger(__name__)

# As shares of the span between a channel's lowest and highest value in training.
RANGE_MARGIN, LEAST_JUMP, NOISE, MOVING_STEP = 1.0, 0.25, 0.005, 0.01
# New wearers may exceed the largest step and the longest stillness of the training wearers by these factors.
STEP_ROOM, STILL_ROOM = 2.0, 1.5
LEAST_STILL_TICKS = 50
# A channel that was still for longer does not follow the stride, so its stillness is no fault.
MOST_STILL_TICKS = 200
_NO_LIMIT = 1e30


class _Run(NamedTuple):
    """An unbroken stretch, with a row for each new sample."""

    samples: NDArray[np.float32]
    ticks: NDArray[np.intp]  # since the sample before


def with_channel_limits(model: Model, recordings: Sequence[Recording], base: Model | None = None) -> Model:
    """The limits allow all that the recordings do, apart from single spikes, and all that a `base` allows."""
    if not (positions := outside_imus(model.channels)):
        return model
    runs = [run for recording in recordings for run in _runs(recording, model.channels)]
    # Where an IMU shows the leg's motion, it alone does. A load cell also moves while the wearer sways.
    has_leg_imu = any(imu.gyro and place in LEG_PLACES for place, imu in find_imus(model.channels).items())
    limits = [_by_values(runs, position, has_leg_imu) for position in positions]
    stillness = _longest_stillness(runs, model.channels, limits)
    rows = np.array(list(map(_with_stillness, limits, stillness)), np.float32)
    if base and CHANNEL_LIMITS in base.arrays:
        # The base's channels come first.
        old = base.arrays[CHANNEL_LIMITS]
        both, is_lower_wider = (
            [rows, np.vstack([old, rows[len(old) :]])],
            np.isin(Limits._fields, ["lowest", "noise"]),
        )
        widest = np.where(is_lower_wider, np.min(both, axis=0), np.max(both, axis=0))
        rows = np.where([[bool(each.noise)] for each in limits], widest, both[1])
    for position, row in zip(positions, rows.tolist(), strict=True):
        if Limits(*row).still_ticks > _NO_LIMIT / 2:
            log.warning(
                "%s stays the same through seconds of motion, so the model will not notice if it sticks",
                model.channels[position],
            )
    return dataclasses.replace(model, arrays=model.arrays | {CHANNEL_LIMITS: rows}).with_stage(CHANNEL_LIMITS)


def _runs(recording: Recording, channels: Sequence[str]) -> list[_Run]:
    """The channels outside the IMUs are the median of three samples, which removes single spikes."""
    samples, (_, rows), others = recording.samples(channels), recording.ticks(), outside_imus(channels)
    runs = []
    for run in valid_runs(valid_history(recording, channels, Counter())):
        new_rows, at_ticks = np.unique(rows[run], return_index=True)
        if len(own := samples[new_rows]) > 2:
            own[1:-1, others] = np.median([own[:-2, others], own[1:-1, others], own[2:, others]], axis=0)
            runs.append(_Run(own[1:-1], np.diff(at_ticks)[:-1]))
    return runs


def _by_values(runs: Sequence[_Run], position: int, has_leg_imu: bool) -> Limits:
    values = np.concatenate([run.samples[:, position] for run in runs])
    lowest, highest = float(values.min()), float(values.max())
    if not (span := highest - lowest):  # of a channel that never changed, nothing is known
        return Limits(-_NO_LIMIT, _NO_LIMIT, _NO_LIMIT, _NO_LIMIT, 0, _NO_LIMIT, _NO_LIMIT)
    step = max(np.max(np.abs(np.diff(run.samples[:, position])) / run.ticks[1:], initial=0) for run in runs)
    return Limits(
        lowest - RANGE_MARGIN * span,
        highest + RANGE_MARGIN * span,
        largest_step=STEP_ROOM * float(step),
        least_jump=LEAST_JUMP * span,
        noise=NOISE * span,
        moving_step=_NO_LIMIT if has_leg_imu else MOVING_STEP * span,
        still_ticks=math.inf,
    )


def _longest_stillness(runs: Sequence[_Run], channels: Sequence[str], limits: Sequence[Limits]) -> list[int]:
    longest = [0] * len(limits)
    for run in runs:
        watches, rates = ChannelWatches(channels, limits, ChannelLimitsParameters()), np.zeros(len(run.ticks))
        for imu in find_imus(channels).values():
            rates = np.maximum(rates, np.linalg.norm(run.samples[:, imu.gyro], axis=1))
        for sample, ticks, rate in zip(run.samples.tolist(), run.ticks.tolist(), rates.tolist(), strict=True):
            watches.problem(sample, ticks, rate)
            longest = [
                max(most, watch.still_ticks) for most, watch in zip(longest, watches.each, strict=True)
            ]
    return longest


def _with_stillness(limits: Limits, longest: int) -> Limits:
    follows_stride = limits.noise and longest <= MOST_STILL_TICKS
    return limits._replace(
        still_ticks=max(STILL_ROOM * longest, LEAST_STILL_TICKS) if follows_stride else _NO_LIMIT
    )
