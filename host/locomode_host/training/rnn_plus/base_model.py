"""`train --from`: what a new `rnn-plus` model takes over from the one that it starts from."""

import math
from collections.abc import Sequence

import numpy as np

from locomode_device.learning.adaptation import KIND
from locomode_device.learning.data.features import Scale
from locomode_device.learning.data.prototypes import TICKS, posture_change_clips, prototype_clips
from locomode_device.learning.data.training_set import Clip, TrainingSet
from locomode_device.learning.network.layers import Network
from locomode_device.recognition.model_loader import LoadedModel
from locomode_device.recognition.networks.rnn_plus import FrontEnd
from locomode_host.training.common.recipe import Recipe
from locomode_shared.channels import gait_place, summarise
from locomode_shared.errors import LocomodeError
from locomode_shared.models.model_file import Model
from locomode_shared.modes import STILL_MODES
from locomode_shared.timing import RATE_HZ

# The rehearsed prototypes' length, as a share of the new recordings'.
REHEARSAL_SHARE = 0.5
_LOOPED_TICKS = 12 * RATE_HZ
# The shortest and the longest loop, and the ticks over which its two ends are compared.
_LOOP_TICKS, _OVERLAP = (60, 200), 40
_NEW_MODE_LOG_ODDS = -3.0


def require_usable_base(base: LoadedModel, recipe: Recipe) -> None:
    if base.model.kind != KIND or recipe.kind != KIND:
        raise LocomodeError(
            f"--from takes an {KIND} model and makes one, but {base.path} is {base.model.kind} and "
            f"--model is {recipe.kind}; leave out --from or --model"
        )


def placed_base(base: LoadedModel, offered: Sequence[str], are_chosen: bool) -> LoadedModel:
    """The base model on the leg that the recordings have. `offered` are their channels, or those chosen."""
    model = base.model.for_channels(offered)
    if not set(model.channels) <= set(offered):
        source = "--sensors names" if are_chosen else "the recordings share"
        raise LocomodeError(
            f"{base.path} reads {summarise(model.channels)}, and {source} {summarise(offered)}; "
            "--from needs all of a model's channels, so choose another model or leave it out"
        )
    return base._replace(model=model)


def channels_from(base: Model, chosen: Sequence[str]) -> list[str]:
    """The base's channels keep their positions, and any further ones follow."""
    channels = [*base.channels, *(name for name in chosen if name not in base.channels)]
    if (old := gait_place(base.channels)) not in (None, new := gait_place(channels)):
        raise LocomodeError(f"with {new}, gait would no longer come from {old}; start from a model of {new}")
    return channels


def widened_scale(base: Model, own: Scale) -> Scale:
    """The base's scale for its channels, and that of the new recordings for the further ones."""
    pairs = zip((base.arrays["input_mean"], base.arrays["input_scale"]), own, strict=True)
    return Scale(*(np.append(old, new[len(old) :]).astype(np.float32) for old, new in pairs))


def widened_network(base: Model, modes: Sequence[str], channels: int) -> Network:
    """The base's network with an output for each of `modes`, and inputs for this many channels.

    A new mode starts as a rare kind of walking. A further channel starts with no say.
    """
    rows, width = len(FrontEnd.of(base.settings).gains), len(base.channels)
    after_each_row = np.repeat(width * np.arange(1, rows + 1), channels - width)
    known = list(base.modes)
    template = known.index("LW") if "LW" in known else len(known)
    sources = [known.index(mode) if mode in known else template for mode in modes] + [len(known)]
    is_new = np.array([mode not in known for mode in modes] + [False])
    widened = {
        "dense_weights": np.insert(base.arrays["dense_weights"], after_each_row, 0, axis=0),
        "output_weights": base.arrays["output_weights"][:, sources],
        "output_bias": base.arrays["output_bias"][sources] + _NEW_MODE_LOG_ODDS * is_new,
    }
    return Network(base.arrays | widened)


def rehearsal_clips(base: Model, own: TrainingSet, random: np.random.Generator) -> list[Clip]:
    """The base's prototypes, of its modes and of what it declines, looped and repeated."""
    modes, new_ticks = own.modes, len(own.targets)
    positions = [*map(modes.index, base.modes), len(modes)]
    scale = Scale(base.arrays["input_mean"], base.arrays["input_scale"])
    clips = []
    for clip in prototype_clips(base.arrays, scale):
        rows = np.arange(_LOOPED_TICKS) % _loop_ticks(scale.apply(clip.samples[:]))
        targets = np.full(_LOOPED_TICKS, positions[clip.targets[0]], np.int16)
        clips.append(Clip(clip.samples[rows], np.arange(1, _LOOPED_TICKS + 1, dtype=np.int32), targets, ""))
    for clip in posture_change_clips(base.arrays, scale):
        clips.append(clip._replace(targets=np.array(positions, np.int16)[clip.targets]))
    clips *= math.ceil(REHEARSAL_SHARE * new_ticks / (_LOOPED_TICKS * max(len(clips), 1)))
    return _with_further_channels(clips, own, random) if len(own.channels) > len(base.channels) else clips


def _with_further_channels(
    clips: Sequence[Clip], own: TrainingSet, random: np.random.Generator
) -> list[Clip]:
    """The prototypes lack those channels, so they borrow them from the new recordings, in the same mode.

    A mode that the recordings lack borrows from any mode that is as still. So for that mode, the network
    learns to go by the base's channels alone.
    """
    (starts, stops), is_still = own.labelled_stretches(), own.are(STILL_MODES)
    targets, widened = own.targets[starts], []
    for clip in clips:
        borrowed = np.empty((len(clip.targets), len(own.channels)), np.float32)
        for target in np.unique(clip.targets):
            choices = (targets == target, is_still[targets] == is_still[target], np.ones(len(targets), bool))
            lengths = (stops - starts) * next(each for each in choices if each.any())
            stretch, rows = random.choice(len(lengths), p=lengths / lengths.sum()), clip.targets == target
            ticks = (random.integers(lengths[stretch]) + np.arange(rows.sum())) % lengths[stretch]
            borrowed[rows] = own.samples.at(starts[stretch] + ticks)
        known = clip.samples[:]
        borrowed[:, : known.shape[1]] = known
        widened.append(clip._replace(samples=borrowed))
    return widened


def _loop_ticks(scaled: np.typing.NDArray[np.float32]) -> int:
    """The length after which a prototype looks most like its own start: a whole number of strides."""
    lengths = range(_LOOP_TICKS[0], min(_LOOP_TICKS[1], TICKS - _OVERLAP) + 1)
    return min(
        lengths, key=lambda length: np.square(scaled[length : length + _OVERLAP] - scaled[:_OVERLAP]).sum()
    )
