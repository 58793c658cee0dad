"""Splits labels into two halves, and judges a model on the half that it did not learn from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.training_set import LabelledTicks
from locomode_device.recognition.recognizer import Recognizer
from locomode_shared.models.model_file import NINE_MODES_STAGE, Model
from locomode_shared.modes import OTHER, UNKNOWN, UNLABELLED
from locomode_shared.scoring.landing_metrics import LandingAccumulator, swing_channel
from locomode_shared.scoring.metrics import WARM_UP_S, MetricsAccumulator, steady_rows
from locomode_shared.timing import RATE_HZ

# A label is split by recordings only if each half then has this share of it.
MIN_SHARE = 0.15
# A model is better if it removes this share of the errors, and at least this many seconds of them.
MIN_GAIN, MIN_GAIN_S = 0.1, 0.1
# A missing mode does less harm than a wrong one.
DECLINED_WEIGHT = 0.5
# Where a model answers what the other declined, this share of those answers may be wrong.
MAX_WRONG_PER_ANSWER = 0.05
# No mode that has this many seconds may lose this much of its recall.
MIN_RECALL_S, MAX_RECALL_LOSS = 5, 0.05
# A model that is nearly always wrong hardly switches. So one more switch may buy this many right seconds.
SECONDS_PER_SWITCH = 20


class Score(NamedTuple):
    """The first three are in seconds. A mode that is reported for `OTHER` counts as wrong."""

    scored: float
    wrong: float
    declined: float
    wrong_switches: int
    wrong_landings: int
    recall: dict[str, float]

    def __str__(self) -> str:
        return (
            f"{self.wrong / self.scored:.1%} wrong, {self.declined / self.scored:.1%} declined, "
            f"{self.wrong_switches} wrong switches, {self.wrong_landings} wrong landings"
        )

    def objection(self, old: "Score") -> str:
        """Why this is not clearly better than `old`. Empty if it is."""
        answered = max(old.declined - self.declined, 0)
        mine, theirs = (each.wrong + DECLINED_WEIGHT * each.declined for each in (self, old))
        lost = [mode for mode, recall in old.recall.items() if self.recall[mode] < recall - MAX_RECALL_LOSS]
        objections = {
            "gives more wrong modes": self.wrong - old.wrong > MAX_WRONG_PER_ANSWER * answered,
            "switches wrongly more often": self.wrong_switches - old.wrong_switches
            > (theirs - mine) / SECONDS_PER_SWITCH,
            "is wrong at more landings": self.wrong_landings > old.wrong_landings,
            f"is worse at {', '.join(lost)}": bool(lost),
            "is no clear gain": theirs - mine < max(MIN_GAIN * theirs, MIN_GAIN_S),
        }
        return next((text for text, holds in objections.items() if holds), "")


class Halves:
    """Whole recordings go to one half or the other, since stretches of one recording are near-copies.

    A label that is nearly all in one recording cannot be split so. Its earlier and later ticks are parted.
    """

    def __init__(self, parts: Sequence[LabelledTicks], labels: Sequence[str]) -> None:
        names = [
            np.where((part.history > 0) & np.isin(part.names, labels), part.names, UNLABELLED)
            for part in parts
        ]
        ticks = np.array([[(own == label).sum() for label in labels] for own in names])
        shares = ticks / np.maximum(ticks.sum(axis=0), 1)
        sides = _balanced_sides(shares)
        in_second, joined = np.repeat(sides, list(map(len, names))), np.concatenate(names)
        self.split_in_time = []
        for label, own_shares in zip(labels, shares.T, strict=True):
            if own_shares.any() and not MIN_SHARE <= own_shares @ sides <= 1 - MIN_SHARE:
                own = np.flatnonzero(joined == label)
                in_second[own] = np.arange(len(own)) >= len(own) / 2
                self.split_in_time.append(label)
        self.has_whole_recordings = len(self.split_in_time) < ticks.any(axis=0).sum()
        masks = np.split(in_second, np.cumsum(list(map(len, names)))[:-1])
        self.parts = [
            [
                part._replace(names=kept)
                for part, own, mask in zip(parts, names, masks, strict=True)
                if ((kept := np.where(mask == side, own, UNLABELLED)) != UNLABELLED).any()
            ]
            for side in (False, True)
        ]
        self.seconds = sum(int(_steady(part).sum()) for half in self.parts for part in half) / RATE_HZ

    def __str__(self) -> str:
        if not self.has_whole_recordings:
            return "stretches of the same recordings"
        return "whole recordings" + f" (stretches for {', '.join(self.split_in_time)})" * bool(
            self.split_in_time
        )

    def score(self, models: Sequence[Model]) -> Score:
        """Each model is judged on its own half. It hears each recording from the start, as a board would."""
        metrics, landings, wrong, declined = MetricsAccumulator(), LandingAccumulator(), 0, 0
        for model, half in zip(models, self.parts, strict=True):
            chain = Recognizer(model.without_stage(NINE_MODES_STAGE)).chain  # only the network is adapted
            for part in half:
                said = chain.play(part.recording.on_ticks(model.channels), False).columns["mode"]
                time_s, rows = part.recording.ticks()
                metrics.add("", time_s, part.names, said)
                if (rate := part.recording.columns.get(swing_channel(model.channels))) is not None:
                    landings.add_rows(time_s, part.names, said, rate[rows])
                steady = _steady(part)
                wrong += int((steady & (said != part.names) & (said != UNKNOWN)).sum())
                declined += int((steady & (said == UNKNOWN) & (part.names != OTHER)).sum())
        switches, rows_by_mode = metrics.counts()["wrong_switches"], metrics.steady_rows_by_mode()
        recall = {
            mode: each
            for mode, each in metrics.recall().items()
            if rows_by_mode[mode] >= MIN_RECALL_S * RATE_HZ
        }
        return Score(
            self.seconds, wrong / RATE_HZ, declined / RATE_HZ, switches, landings.wrong_landings, recall
        )


def _balanced_sides(shares: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Takes recordings x labels. The largest recording goes first, each to the side that lacks its labels."""
    sides, excess = np.zeros(len(shares), bool), np.zeros(shares.shape[1])
    for index in np.argsort(-np.square(shares).sum(axis=1), kind="stable"):
        sides[index] = excess @ shares[index] < 0
        excess += shares[index] if sides[index] else -shares[index]
    return sides


def _steady(part: LabelledTicks) -> NDArray[np.bool_]:
    """As in `evaluate`, but with `OTHER` too."""
    names = np.where(part.names == OTHER, "any other motion", part.names)
    return steady_rows(part.recording.ticks()[0], names, WARM_UP_S) & (part.history >= WARM_UP_S * RATE_HZ)
