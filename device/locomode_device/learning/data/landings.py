"""Turns labels that change at any time into labels that change when the leg swings.

A leg needs the mode of the ground on which it will land, and keeps that mode until it next swings.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.training_set import NO_LABEL, Clip
from locomode_shared.modes import WALKING_MODES
from locomode_shared.recordings.row_runs import true_runs
from locomode_shared.timing import RATE_HZ, TICK_S

# A forward turn of the leg by this angle in rad is a swing.
_SWING_ANGLE = 0.15
# Laboratories change the label at different moments. The one this long after a landing is the ground's.
_LABEL_TICKS = RATE_HZ // 5
_LONGEST_STANCE_TICKS = 2 * RATE_HZ
# The loss weighs the last ticks of a swing more, and still more if the mode changes with that swing.
_LATE_TICKS, _LATE_WEIGHT, _CHANGE_WEIGHT = 30, 2, 4


def landing_targets(
    clip: Clip, pitch_rate: int, modes: Sequence[str], lead: int
) -> tuple[NDArray[np.int16], NDArray[np.int8]]:
    """Returns new targets and their weights, by tick. The network is asked for each `lead` ticks earlier.

    `pitch_rate` is the position of the leg's gyro_y. Only walking modes change.
    """
    rate, targets = clip.samples[:][:, pitch_rate], clip.targets.copy()
    weights = np.ones(len(targets), np.int8)
    walks = np.array([mode in WALKING_MODES for mode in modes] + [False, False])
    angle = np.append(0, np.cumsum(np.nan_to_num(rate), dtype=float)) * TICK_S
    swings = [
        (start, stop) for start, stop in true_runs(rate < 0) if angle[start] - angle[stop] > _SWING_ANGLE
    ]
    last_target, last_landing = NO_LABEL, -_LABEL_TICKS
    for start, landing in swings:
        later = clip.targets[landing + _LABEL_TICKS : landing + RATE_HZ]
        target = next(iter(later[later != NO_LABEL]), NO_LABEL)
        stance = targets[max(last_landing + _LABEL_TICKS, start - _LONGEST_STANCE_TICKS, 0) : start + lead]
        if start - last_landing > _LONGEST_STANCE_TICKS:
            last_target = NO_LABEL
        if walks[last_target]:
            stance[walks[stance]] = last_target
        elif (
            start > _LONGEST_STANCE_TICKS
        ):  # the other leg may have begun to walk, but this one cannot know where to
            stance[walks[stance]] = NO_LABEL
        if walks[target]:
            targets[start + lead : landing + _LABEL_TICKS] = target
            late = slice(max(landing - _LATE_TICKS, start) + lead, landing + lead)
            weights[late] = _LATE_WEIGHT if target == last_target else _CHANGE_WEIGHT
        last_target, last_landing = target, landing
    return targets, weights
