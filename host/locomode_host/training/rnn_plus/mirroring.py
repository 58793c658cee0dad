"""Doubles the training data with what the other leg did, as seen in a mirror."""

import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.training_set import Clip, TickSamples, shared_table, valid_history
from locomode_shared.channels import find_imus, mirror_signs, on_other_side, outside_imus
from locomode_shared.recordings.recording import Recording

log = logging.getLogger(__name__)

_Floats = NDArray[np.float32]

_QUANTILES = np.linspace(0.02, 0.98, 25)
# How far the quantiles of a channel and of its twin may lie apart, in standard deviations.
_MAX_MISMATCH = 0.75
# An IMU counts as mounted back to front if its pitch rate has a standard deviation over _SWINGING, in rad/s,
# and fits its twin _BACK_TO_FRONT times better with the sign changed.
_SWINGING, _BACK_TO_FRONT = 1.0, 3


def mirror_clip(clip: Clip, recording: Recording, channels: Sequence[str]) -> Clip | None:
    """Returns the clip with each channel replaced by the mirror image of its twin on the other side.

    Returns None if a twin is missing or faulty, or seems to be mounted differently.
    """
    twins = list(map(on_other_side, channels))
    if twins == list(channels) or any(
        name not in recording.columns or name in recording.defects for name in twins
    ):
        return None
    mirrored = _mirrored_samples(clip, recording, channels, twins)
    history = clip.history if set(twins) == set(channels) else valid_history(recording, twins, Counter())
    if np.array_equal(history, clip.history):
        history = clip.history  # so that it is held once
    if not (sound := (history > 0) & (clip.history > 0)).any():
        return None
    own, twin = clip.samples[sound], mirrored[sound]
    for place, imu in find_imus(channels).items():
        pitch_rate = [index for index in imu.gyro if channels[index].endswith("y")]
        if not _face_alike(own, twin, imu.acc, pitch_rate):
            log.warning(
                "%s: %s and its twin seem mounted differently, so it is not mirrored", recording.path, place
            )
            return None
    for index in outside_imus(channels):
        # Its twin may count the other way, and a mirror may turn a channel that has no side.
        if twins[index] == channels[index] or not _are_alike(own[:, index], twin[:, index]):
            return None
    return clip._replace(samples=mirrored, history=history, is_mirrored=True)


def _mirrored_samples(
    clip: Clip, recording: Recording, channels: Sequence[str], twins: Sequence[str]
) -> TickSamples:
    assert isinstance(clip.samples, TickSamples)
    signs = np.array(mirror_signs(twins), np.float32)
    if set(twins) == set(channels):
        order = np.array([channels.index(name) for name in twins])
        return TickSamples(clip.samples.table, clip.samples.rows, order, signs)
    return TickSamples(shared_table(recording, twins), clip.samples.rows, None, signs)


def _face_alike(own: _Floats, twin: _Floats, acc: list[int], pitch_rate: list[int]) -> bool:
    gravity = own[:, acc].mean(axis=0), twin[:, acc].mean(axis=0)
    if len(acc) > 1 and gravity[0] @ gravity[1] < 0.5 * np.prod(np.linalg.norm(gravity, axis=1)):
        return False
    mismatches = (
        _mismatches(own[:, index], twin[:, index]) for index in pitch_rate if own[:, index].std() > _SWINGING
    )
    return all(same < _BACK_TO_FRONT * opposite for same, opposite in mismatches)


def _are_alike(own: _Floats, twin: _Floats) -> bool:
    same, opposite = _mismatches(own, twin)
    return bool(same <= min(opposite, _MAX_MISMATCH * own.std()))


def _mismatches(own: _Floats, twin: _Floats) -> list[float]:
    """The mean distance between two signals' quantiles: as they are, and with the twin negated."""
    quantiles = np.quantile(own, _QUANTILES)
    return [float(np.abs(np.quantile(sign * twin, _QUANTILES) - quantiles).mean()) for sign in (1, -1)]
