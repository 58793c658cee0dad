"""The scores of a group of wearers: for each, for all, and with confidence intervals.

The rows of one wearer are not independent of each other. So an interval comes from resampling whole wearers.
"""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from locomode_host.scoring.playback import Playback
from locomode_host.scoring.tally import Tally
from locomode_shared.scoring.accumulator import pooled
from locomode_shared.scoring.metrics import WARM_UP_S

RESAMPLES, LEVEL = 1000, 0.95
# With fewer wearers, intervals of this kind are known to be too narrow.
ENOUGH_WEARERS = 10

Key = tuple[str, ...]  # the names that lead to a number in nested figures


class WearerScores:
    """`add` every recording before reading any score."""

    def __init__(self, warm_up_s: float = WARM_UP_S) -> None:
        self._warm_up_s, self._tallies = warm_up_s, dict[str, Tally]()

    def add(self, played: Playback) -> None:
        self._tallies.setdefault(played.recording.wearer, Tally(self._warm_up_s)).add(played)

    @property
    def by_wearer(self) -> dict[str, Tally]:
        return dict(sorted(self._tallies.items()))

    @property
    def total(self) -> Tally:
        return pooled([Tally(self._warm_up_s), *self._tallies.values()])

    @property
    def has_sitting(self) -> bool:
        return any("SIT" in tally.metrics.recall() for tally in self._tallies.values())

    def details(self) -> dict[str, Any]:
        """What `evaluate --json` gives after the figures."""
        nested: dict[str, Any] = {}
        for (*groups, name), bounds in self.intervals.items():
            functools.reduce(lambda level, group: level.setdefault(group, {}), groups, nested)[name] = bounds
        own = {name: each.figures(self.has_sitting) | each.details() for name, each in self.by_wearer.items()}
        return self.total.details() | {"by_wearer": own, "confidence_intervals": nested}

    @functools.cached_property
    def intervals(self) -> dict[Key, list[float]]:
        """The percentile bootstrap. A number that only one wearer has a part in gets no interval."""
        tallies, has_sitting = list(self.by_wearer.values()), self.has_sitting
        cells = list(self.total.metrics.confusion)

        @functools.cache  # few wearers give the same draw many times
        def numbers_of(*draw: int) -> dict[Key, float]:
            tally = pooled([tallies[index] for index in draw])
            rows, shares = Counter[str](), defaultdict[str, dict[str, float]](dict)
            for cell in cells:
                rows[cell[0]] += tally.metrics.confusion[cell]
            for true, reported in (cell for cell in cells if rows[cell[0]]):
                shares[true][reported] = tally.metrics.confusion[true, reported] / rows[true]
            details = {"confusion_shares": shares, "transitions": tally.transitions()}
            return dict(_estimates(tally.figures(has_sitting) | details))

        wearers = Counter(key for index in range(len(tallies)) for key in numbers_of(index))
        values = {key: list[float]() for key, count in wearers.items() if count > 1}
        for draw in np.random.default_rng(0).integers(len(tallies), size=(RESAMPLES, len(tallies))):
            for key, value in numbers_of(*sorted(draw.tolist())).items():
                if key in values:
                    values[key].append(value)
        tails = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
        return {key: np.quantile(each, tails).round(4).tolist() for key, each in values.items()}


def _estimates(figures: Mapping[str, Any], key: Key = ()) -> Iterator[tuple[Key, float]]:
    """Leaves out the counts. It also leaves out the worst wearer, since no resample can have a worse one."""
    for name, value in figures.items():
        match value:
            case dict():
                yield from _estimates(value, (*key, name))
            case float(number) | [float(number), int()] if name != "worst_wearer":
                yield (*key, name), number
