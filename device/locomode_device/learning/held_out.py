"""Holds a part of one wearer's labels out of the training, and scores models on that part."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.training_set import LabelledTicks
from locomode_device.recognition.recognizer import Recognizer
from locomode_shared.models.model_file import NINE_MODES_STAGE, Model
from locomode_shared.modes import OTHER, UNKNOWN, UNLABELLED
from locomode_shared.timing import RATE_HZ

_Mask = NDArray[np.bool_]

HELD_OUT_SHARE = 0.3
# As in `evaluate`: the start of a recording, and ticks this close to a change of label, are not scored.
WARM_UP_TICKS, MARGIN_TICKS = 3 * RATE_HZ // 2, RATE_HZ // 2
# A model is better if it removes this share of the errors, and at least this many seconds of them.
MIN_GAIN, MIN_GAIN_S = 0.1, 0.1
# A missing mode does less harm than a wrong one.
DECLINED_WEIGHT = 0.5
# Where a model answers what the other declined, this share of those answers may be wrong.
MAX_WRONG_PER_ANSWER = 0.05


class Score(NamedTuple):
    """In seconds. A mode that is reported for `OTHER` counts as wrong."""

    scored: float
    wrong: float
    declined: float

    def __str__(self) -> str:
        return f"{self.wrong / self.scored:.1%} wrong, {self.declined / self.scored:.1%} declined"

    def beats(self, other: "Score") -> bool:
        mine, theirs = (each.wrong + DECLINED_WEIGHT * each.declined for each in (self, other))
        is_as_safe = self.wrong - other.wrong <= MAX_WRONG_PER_ANSWER * max(other.declined - self.declined, 0)
        return is_as_safe and theirs - mine >= max(MIN_GAIN * theirs, MIN_GAIN_S)


class HeldOut:
    """The last part of each label's ticks.

    A late stretch is a fairer test than scattered ones, whose neighbours in the training are near-copies.
    """

    def __init__(self, parts: Sequence[LabelledTicks], labels: Sequence[str]) -> None:
        names = np.concatenate([np.where(part.history > 0, part.names, UNLABELLED) for part in parts])
        held = np.zeros(len(names), bool)
        for label in labels:
            own = np.flatnonzero(names == label)
            held[own[round((1 - HELD_OUT_SHARE) * len(own)) :]] = True
        masks = np.split(held, np.cumsum([len(part.names) for part in parts])[:-1])
        pairs = list(zip(parts, masks, strict=True))
        self.training = [part._replace(names=np.where(mask, UNLABELLED, part.names)) for part, mask in pairs]
        self._scored = [(part, mask & _steady(part)) for part, mask in pairs]
        self.seconds = sum(int(mask.sum()) for _, mask in self._scored) / RATE_HZ

    def score(self, model: Model) -> Score:
        """Plays each recording from its start, as the board would hear it."""
        wrong = declined = 0
        for part, mask in self._scored:
            if mask.any():
                step = Recognizer(model.without_stage(NINE_MODES_STAGE)).step  # only the network is adapted
                samples = part.recording.tick_samples(model.channels)
                said, truth = (
                    np.array([step(sample).mode for sample in samples], object)[mask],
                    part.names[mask],
                )
                wrong += int(((said != truth) & (said != UNKNOWN)).sum())
                declined += int(((said == UNKNOWN) & (truth != OTHER)).sum())
        return Score(self.seconds, wrong / RATE_HZ, declined / RATE_HZ)


def _steady(part: LabelledTicks) -> _Mask:
    steady = part.history >= WARM_UP_TICKS
    for change in 1 + np.flatnonzero(part.names[1:] != part.names[:-1]):
        steady[max(change - MARGIN_TICKS, 0) : change + MARGIN_TICKS] = False
    return steady
