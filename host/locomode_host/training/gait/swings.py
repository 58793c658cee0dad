"""Finds a leg's swings in the angular rate of its shank, for recordings that have no true contact.

Gait training and the labelling tools both use this rule. It looks ahead, so it cannot run on a board.
Its two events were fitted to force plates.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from locomode_shared.recordings.row_runs import true_runs
from locomode_shared.timing import RATE_HZ, TICK_S

_Floats = NDArray[np.float32]

# A forward turn of the shank is a swing if it reaches both of these, in rad and rad/s.
SURE_ANGLE, SURE_RATE = 0.25, 1.1
# One that reaches only these may be a shuffling step, so contact is unknown around it.
DOUBTFUL_ANGLE, DOUBTFUL_RATE, DOUBT_TICKS = 0.1, 0.7, 30
# Up stairs, the shank also turns forward in stance, with under this share of the nearby swings' strength.
STANCE_SHARE, NEAR_TICKS = 0.65, 11 * RATE_HZ // 10
# The foot leaves the ground when the backward rate before a swing has fallen to this share of its peak.
TOE_OFF_SHARE, PUSH_TICKS = 0.85, 25
# Heel strike is the first peak after the forward rate has fallen to this share of its own.
SLOWED_SHARE, LANDS_WITHIN_TICKS = 0.1, 18
# The foot touches the ground just before the impact shows as that peak.
CONTACT_LEAD_TICKS = 1
# Sitting down and rising turn the shank too.
NEAR_SITTING_TICKS = 2 * RATE_HZ


class _Turn(NamedTuple):
    """A forward turn of the shank. The first three are ticks."""

    toe_off: int
    peak: int
    heel_strike: int
    strength: float  # from the backward rate before it to its forward peak, in rad/s
    is_sure: bool


def heel_strikes_by_rule(rate: _Floats) -> list[int]:
    """Takes gyro_y at 100 Hz, which is negative forward. Returns the tick of each heel strike."""
    turns = _swings(rate, np.zeros(len(rate), bool))
    # A swing that the end cuts off has no peak after it.
    return [turn.heel_strike for turn in turns if turn.is_sure and turn.heel_strike < len(rate) - 1]


def contact_by_rule(rate: _Floats, is_sitting: NDArray[np.bool_]) -> _Floats:
    """Takes the same rate. Returns 1, 0 or NaN for each tick."""
    contact = np.ones(len(rate), np.float32)
    # Sure swings come last, so that they overwrite the doubt around the others.
    for turn in sorted(_swings(rate, is_sitting), key=lambda turn: turn.is_sure):
        margin, value = (0, 0.0) if turn.is_sure else (DOUBT_TICKS, np.nan)
        contact[max(turn.toe_off - margin, 0) : turn.heel_strike - CONTACT_LEAD_TICKS + margin] = value
    # A swing may be cut off by the start or the end.
    contact[:DOUBT_TICKS] = contact[-DOUBT_TICKS:] = np.nan
    return contact


def _swings(rate: _Floats, is_sitting: NDArray[np.bool_]) -> Iterator[_Turn]:
    near_sitting = maximum_filter1d(is_sitting, 2 * NEAR_SITTING_TICKS + 1)
    turns = [turn for turn in _forward_turns(gaussian_filter1d(rate, 1)) if not near_sitting[turn.peak]]
    for number, turn in enumerate(turns):
        before, after = turns[max(number - 3, 0) : number], turns[number + 1 : number + 4]
        if not (_outweighs(before, turn) and _outweighs(after, turn)):
            yield turn


def _forward_turns(rate: _Floats) -> Iterator[_Turn]:
    for start, stop in true_runs(rate < 0):
        peak = start + int(rate[start:stop].argmin())
        angle, fastest = -rate[start:stop].sum() * TICK_S, -rate[peak]
        if angle >= DOUBTFUL_ANGLE and fastest >= DOUBTFUL_RATE:
            push = rate[(first := max(start - PUSH_TICKS, 0)) : start + 1]
            toe_off = first + int(np.flatnonzero(push >= min(TOE_OFF_SHARE * push.max(), push.max()))[-1]) + 1
            slowed = peak + int(np.append(rate[peak:stop] > -SLOWED_SHARE * fastest, True).argmax())
            is_falling = np.diff(rate[slowed:][:LANDS_WITHIN_TICKS]) < 0
            heel_strike = slowed + int(np.append(is_falling, True).argmax())
            is_sure = angle >= SURE_ANGLE and fastest >= SURE_RATE
            yield _Turn(toe_off, peak, heel_strike, float(push.max() + fastest), is_sure)


def _outweighs(others: Sequence[_Turn], turn: _Turn) -> bool:
    return any(
        abs(other.peak - turn.peak) < NEAR_TICKS and turn.strength < STANCE_SHARE * other.strength
        for other in others
    )
