"""Scores the mode that a leg has when its foot comes down. See docs/evaluation.md.

The swings come from the recording's shank, and not from the model. So every model is scored on the same ones.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_shared.modes import SLOPED_MODES, STAIR_MODES, UNLABELLED
from locomode_shared.recordings.recording import Recording
from locomode_shared.recordings.row_runs import true_runs
from locomode_shared.scoring.accumulator import Accumulator
from locomode_shared.scoring.metrics import WARM_UP_S, merged_speeds

MEANINGS = {
    "first_stair_up": "first landings on stairs up are right",
    "first_stair_down": "first landings on stairs down are right",
    "back_on_level": "second landings after stairs are right",
    "first_step": "level first steps are right",
    "first_step_as_stairs": "level first steps get stairs at some time",
    "stairs_from_rest": "first steps onto stairs are right",
    "steady_landings": "landings within one mode are right",
    "phantom_stairs": "steady level landings get stairs",
    "switches_under_load": "changes between walking modes come in stance",
}
SHARES_OF_RIGHT_LANDINGS = [name for name, meaning in MEANINGS.items() if meaning.endswith("right")]
# A swing is a forward turn of the shank that reaches this rate in rad/s, and this angle in rad.
_SWING_RATE, _SWING_ANGLE = 1.0, 0.2
# A controller needs the mode this long before the landing.
_LEAD_S = 0.1
# Laboratories change the label at different moments. So the truth is the first label in this time after it.
_LABEL_FROM_S, _LABEL_UNTIL_S = 0.2, 1.2
_REST_S, _START_LASTS_S, _NEAR_SWING_S = 2.0, 0.5, 0.2
_WALKING = ("LW", *SLOPED_MODES)


class _Swing(NamedTuple):
    start_s: float
    landing_s: float
    label: str


class _Timeline(NamedTuple):
    time_s: NDArray[np.float64]
    modes: NDArray[np.object_]

    def at(self, time_s: float) -> str:
        return str(self.modes[self.time_s.searchsorted(time_s)])

    def between(self, start_s: float, stop_s: float) -> NDArray[np.object_]:
        return self.modes[slice(*self.time_s.searchsorted([start_s, stop_s]))]


def swing_channel(channels: Sequence[str]) -> str:
    """The channel that shows the swings of a model's leg. With two legs, that is the right one."""
    sides = {name.partition("_")[0] for name in channels} & {"left", "right"}
    return f"{'left' if sides == {'left'} else 'right'}_shank_gyro_y"


class LandingAccumulator(Accumulator):
    """`add` each labelled recording, then read `figures`."""

    def __init__(self) -> None:
        self._outcomes: Counter[tuple[str, bool]] = Counter()

    def add(self, recording: Recording, channels: Sequence[str], reported: NDArray[np.object_]) -> None:
        """Does nothing unless the recording has the shank of the leg whose channels these are."""
        rate = recording.columns.get(swing_channel(channels))
        if rate is not None and recording.labels is not None and len(rate) > 1:
            self.add_rows(recording.time_s, recording.labels, reported, rate)

    def add_rows(
        self,
        time_s: NDArray[np.float64],
        labels: NDArray[np.object_],
        modes: NDArray[np.object_],
        rate: NDArray[np.float32],
    ) -> None:
        """Takes, for each row, the true and the reported mode and the shank's gyro_y."""
        swings = _find_swings(_Timeline(time_s, merged_speeds(labels)), rate)
        reported = _Timeline(time_s, merged_speeds(modes))
        self._outcomes.update(_judge_landings(swings, reported))
        self._outcomes.update(("switches_under_load", each) for each in _switches_in_stance(swings, reported))

    @property
    def wrong_landings(self) -> int:
        return sum(self._outcomes[name, False] for name in SHARES_OF_RIGHT_LANDINGS)

    def figures(self) -> dict[str, list[float]]:
        """Each figure's share and count. A figure with nothing to count is left out."""
        counts = {name: self._outcomes[name, True] + self._outcomes[name, False] for name in MEANINGS}
        return {
            name: [round(self._outcomes[name, True] / count, 4), count]
            for name, count in counts.items()
            if count
        }


def landing_rows(figures: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """The name, the share and the meaning of each of these figures that is in `figures`."""
    return [
        (name, f"{figures[name][0]:.1%}", f"of {figures[name][1]:,} {meaning}")
        for name, meaning in MEANINGS.items()
        if name in figures
    ]


def _find_swings(labels: _Timeline, rate: NDArray[np.float32]) -> list[_Swing]:
    """A swing that the recording's start or end cuts off is left out."""
    time_s, swings = labels.time_s, []
    interval_s = np.median(np.diff(time_s))
    for first, stop in true_runs(rate < 0):
        forward = -rate[first:stop]
        if (
            first
            and stop < len(rate)
            and forward.max() > _SWING_RATE
            and forward.sum() * interval_s > _SWING_ANGLE
        ):
            later = labels.between(time_s[stop] + _LABEL_FROM_S, time_s[stop] + _LABEL_UNTIL_S)
            swings.append(
                _Swing(time_s[first], time_s[stop], next(iter(later[later != UNLABELLED]), UNLABELLED))
            )
    return swings


def _judge_landings(swings: Sequence[_Swing], reported: _Timeline) -> Iterator[tuple[str, bool]]:
    """Yields each figure that a landing belongs to, and whether it adds to that figure's share."""
    began_s, walk_began = reported.time_s[0], 0
    for index, (start_s, landing_s, label) in enumerate(swings):
        # Half of a rest may lie before the recording.
        rest_s = start_s - (swings[index - 1].landing_s if index else began_s - _REST_S / 2)
        if is_from_rest := rest_s > _REST_S:
            walk_began = index
        if label not in _WALKING or start_s - began_s <= WARM_UP_S:
            continue
        earlier = [each.label for each in swings[max(index - 2, walk_began) : index]]
        following = swings[index + 1].label if index + 1 < len(swings) else UNLABELLED
        mode, name = reported.at(landing_s - _LEAD_S), _kind_of(label, is_from_rest, earlier, following)
        if name:
            yield name, mode == label
        if name == "first_step":
            start = reported.between(start_s, landing_s + _START_LASTS_S)
            yield "first_step_as_stairs", bool(np.isin(start, STAIR_MODES).any())
        elif name == "steady_landings" and label == "LW":
            yield "phantom_stairs", mode in STAIR_MODES


def _kind_of(label: str, is_from_rest: bool, earlier: list[str], following: str) -> str | None:
    """`earlier` has the labels of up to two landings before this one, within the same walk."""
    if is_from_rest:
        return {"LW": "first_step", "SA": "stairs_from_rest", "SD": "stairs_from_rest"}.get(label)
    if label in STAIR_MODES and earlier[-1:] == ["LW"]:
        return {"SA": "first_stair_up", "SD": "first_stair_down"}[label]
    if len(earlier) < 2 or earlier[1] != label:
        return None
    if label == "LW" and earlier[0] in STAIR_MODES:
        return "back_on_level"
    return "steady_landings" if earlier[0] == label == following else None


def _switches_in_stance(swings: Sequence[_Swing], reported: _Timeline) -> Iterator[bool]:
    """For each change from one walking mode to another: whether the leg bore weight."""
    stances = [
        (before.landing_s + _NEAR_SWING_S, after.start_s - _NEAR_SWING_S)
        for before, after in pairwise(swings)
        if after.start_s - before.landing_s < _REST_S
    ]
    (starts_s, ends_s), modes = np.reshape(stances, (-1, 2)).T, reported.modes
    walks = np.isin(modes, _WALKING)
    for time_s in reported.time_s[1:][walks[:-1] & walks[1:] & (modes[:-1] != modes[1:])]:
        yield bool(((starts_s < time_s) & (time_s < ends_s)).any())
