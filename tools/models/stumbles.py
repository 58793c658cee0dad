"""Labels the trips and slips, which their source leaves unlabelled, so that a network can learn from them.

They happen on a level floor. Their quick, uneven steps are what a network would otherwise take for stairs.
"""

import dataclasses

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from locomode_shared.channels import imu_channels
from locomode_shared.modes import OTHER, UNLABELLED
from locomode_shared.recordings.recording import Recording

# In rad/s: the fastest turn of either shank within a second, when the wearer stands and when they step.
_STANDS_BELOW, _STEPS_ABOVE = 0.4, 1.5
# A shank is lying if its z has been further from vertical than this cosine, on average over a second.
_LYING_BELOW = 0.5


def labelled_by_rule(recording: Recording) -> Recording:
    """STAND or LW by the shanks' angular rate. After a fall, the motion is OTHER and the rest is blank."""
    second = round(1 / np.median(np.diff(recording.time_s)))
    shanks = np.stack([recording.samples(imu_channels(f"{side}_shank")) for side in ("right", "left")])
    rate = maximum_filter1d(np.abs(shanks[..., 4]).max(axis=0), second // 2)
    gravity = gaussian_filter1d(shanks[..., :3], second / 3, axis=1)
    is_lying = (gravity[..., 2] < _LYING_BELOW * np.linalg.norm(gravity, axis=2)).any(axis=0)
    has_fallen = np.maximum.accumulate(is_lying) & is_lying[-second:].any()
    labels = np.full(len(rate), UNLABELLED, object)
    labels[(rate < _STANDS_BELOW) & ~has_fallen] = "STAND"
    labels[rate > _STEPS_ABOVE] = np.where(has_fallen, OTHER, "LW")[rate > _STEPS_ABOVE]
    return dataclasses.replace(recording, labels=labels)
