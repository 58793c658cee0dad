"""All the training's ticks as one long run, and the modes and windows to learn from it."""

import functools
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.training_set import NO_LABEL, Clip, JoinedSamples, labelled_ticks
from locomode_shared.channels import gyro_positions
from locomode_shared.errors import LocomodeError
from locomode_shared.modes import OTHER, STANDARD_CODES, UNLABELLED, WALKING_SPEEDS, assign_codes
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import RATE_HZ

log = logging.getLogger(__name__)

SCARCE_S = 5
# A mode of the user's own is still if its typical angular rate is under this, in rad/s.
STILL_BELOW = 0.3


@dataclass(frozen=True)
class Dataset:
    """All training recordings end to end, at 100 Hz.

    A tick is valid if its sample passes the board's checks. The joined arrays are made on first use,
    since the default kind learns from `clips` and needs none of them.
    """

    channels: tuple[str, ...]
    modes: dict[str, int]
    labels: NDArray[np.int16]  # per tick: the position in `modes` of what it should answer, or NO_LABEL
    ends: NDArray[np.intp]  # the ticks to learn from: labelled, and ending a whole window of valid ticks
    seconds_per_mode: dict[str, float]
    wearers: int
    recordings: Sequence[Recording]
    clips: list[Clip]  # per recording, with no label where one is withheld

    @functools.cached_property
    def samples(self) -> NDArray[np.float32]:
        """A row per tick. For only some ticks, `samples_at` needs less memory."""
        return np.concatenate([clip.samples[:] for clip in self.clips])

    @functools.cached_property
    def history(self) -> NDArray[np.int32]:
        """Per tick: how many valid ticks in a row end with it."""
        return np.concatenate([clip.history for clip in self.clips])

    @functools.cached_property
    def targets(self) -> NDArray[np.intp]:
        """The labels at `ends`."""
        return self.labels[self.ends].astype(np.intp)

    def samples_at(self, ticks: NDArray[np.intp]) -> NDArray[np.float32]:
        return JoinedSamples([clip.samples for clip in self.clips]).at(ticks)


def build_dataset(
    recordings: Sequence[Recording],
    channels: Sequence[str],
    window: int,
    stride: int = 1,
    ahead: int = 0,
    withheld: Sequence[NDArray[np.bool_]] = (),
    base_modes: Mapping[str, int] | None = None,
) -> Dataset:
    """Resamples recordings to ticks, and finds the windows to learn from.

    `window`, `stride` and `ahead` are in ticks. `withheld` has a mask per recording, of the ticks at which
    no training window may end. `base_modes` are kept, with their codes, even if the recordings lack them.
    """
    parts = labelled_ticks(recordings, channels, ahead)
    _merge_walking_speeds([part.names for part in parts], base_modes or {})
    usable, on_stride = [], []
    all_names, usable_names, learnt_names = set[str](), set[str](), set[str]()
    for number, part in enumerate(parts):
        usable.append((part.names != UNLABELLED) & (part.names != OTHER) & (part.history >= window))
        if withheld:
            usable[-1] &= ~withheld[number]
        on_stride.append(usable[-1] & (np.arange(1, len(part.history) + 1) % stride == 0))
        all_names.update(part.names.tolist())
        usable_names.update(part.names[usable[-1]].tolist())
        learnt_names.update(part.names[on_stride[-1]].tolist())
    ends = np.flatnonzero(np.concatenate(on_stride))
    modes = assign_codes(learnt_names, base_modes if len(ends) else None)
    if len(modes) < 2 <= len(usable_names):
        raise LocomodeError(
            f"windows {stride / RATE_HZ:g} s apart fall in under two modes; "
            "shorten --window-step, or record more"
        )
    if len(modes) < 2:
        raise LocomodeError(
            f"training needs at least two modes, each with over {window / RATE_HZ:g} s of sound samples in a "
            f"row, and the recordings have {', '.join(modes) or 'none'}; label them in a column named mode"
        )
    for name in sorted(all_names - {UNLABELLED, OTHER, *modes}):
        log.warning("%s is not learnt: no training window of sound samples ends in it", name)
    clips = [Clip.of(part, modes) for part in parts]
    labels = np.concatenate([clip.targets for clip in clips])
    labels[labels == len(modes)] = NO_LABEL
    usable_labels = labels[np.concatenate(usable)]
    seconds = {name: int((usable_labels == label).sum()) / RATE_HZ for label, name in enumerate(modes)}
    for name in modes:
        if seconds[name] < SCARCE_S and name not in (base_modes or ()):
            log.warning("%s has only %.2f s of data; is the label misspelt?", name, seconds[name])
    for clip, mask in zip(clips, withheld, strict=False):
        clip.targets[mask] = NO_LABEL
    wearers = len({recording.wearer for recording in recordings})
    return Dataset(tuple(channels), modes, labels, ends, seconds, wearers, recordings, clips)


def _merge_walking_speeds(parts: Sequence[NDArray[np.object_]], base_modes: Mapping[str, int]) -> None:
    present = set(base_modes).union(*map(set, parts))
    if "LW" in present and not base_modes.keys().isdisjoint(WALKING_SPEEDS):
        raise LocomodeError(
            "the model in --from tells walking speeds apart; label LW rows as SLW, MLW or FLW"
        )
    if "LW" in present and not present.isdisjoint(WALKING_SPEEDS):
        log.warning("LW covers every speed of level walking, so SLW, MLW and FLW are learnt as LW")
        for names in parts:
            names[np.isin(names, WALKING_SPEEDS)] = "LW"


def still_custom_modes(dataset: Dataset) -> list[str]:
    """The user's own modes in which the legs hardly move."""
    gyros = gyro_positions(dataset.channels)
    if not gyros:
        return []

    def typical_rate(label: int) -> float:
        samples = dataset.samples_at(dataset.ends[dataset.labels[dataset.ends] == label])
        return float(np.median(np.abs(samples[:, gyros]).max(axis=1)))

    return [
        mode
        for label, mode in enumerate(dataset.modes)
        if mode not in STANDARD_CODES and typical_rate(label) < STILL_BELOW
    ]
