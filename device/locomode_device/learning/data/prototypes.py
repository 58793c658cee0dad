"""A few average strides of each mode, which a model carries so that adapting it forgets none."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.features import Scale
from locomode_device.learning.data.training_set import Clip, TickRanges, TrainingSet
from locomode_shared.models.model_file import pack_bytes, unpack_bytes

PER_MODE, TICKS, TICKS_PER_ROW = 6, 240, 2
PER_CHANGE, CHANGE_TICKS, _END_TICKS = 3, 360, 30
# Each prototype is the mean of this many similar stretches, chosen among `_DRAWN` random ones.
AVERAGED, _DRAWN = 8, 3000
# A byte holds the asinh of a value's distance from its prototype's mean, so a still leg's sway survives.
_FINE, _STEP = 200.0, 1 / 16


def make_prototypes(
    training_set: TrainingSet, scale: Scale, random: np.random.Generator
) -> dict[str, NDArray[Any]]:
    """Returns the arrays that a model file stores."""
    starts, stops = training_set.labelled_stretches()
    targets, prototypes = [], [np.empty((0, TICKS // TICKS_PER_ROW, len(training_set.channels)), np.float32)]
    for target in range(len(training_set.modes) + 1):
        is_own = training_set.targets[starts] == target
        if count := len(possible_ends := TickRanges(starts[is_own] + TICKS, stops[is_own])):
            ends = possible_ends[random.choice(count, min(count, _DRAWN), replace=False)]
            prototypes.append(_averages(scale.apply(_stretches(training_set, ends)), ends, random))
            targets += [target] * len(prototypes[-1])
    return {
        "prototype_targets": np.array(targets, np.int32),
        **_encoded("prototype", np.concatenate(prototypes)),
    }


def make_posture_changes(
    training_set: TrainingSet, scale: Scale, random: np.random.Generator
) -> dict[str, NDArray[Any]]:
    """Like `make_prototypes`, for sitting down and rising: a shank tells SIT from STAND only by those.

    These are single recorded stretches, since a mean would lose the small jolts that matter.
    """
    half, (starts, stops) = CHANGE_TICKS // 2, training_set.labelled_stretches()
    targets, runs, is_long = training_set.targets[starts], training_set.run_of(starts), stops - starts >= half
    is_whole_change = (starts[1:] == stops[:-1]) & (runs[1:] == runs[:-1]) & is_long[1:] & is_long[:-1]
    stand, sit = (training_set.modes.index(mode) for mode in ("STAND", "SIT"))
    pairs, middles = [], []
    for before, after in ((stand, sit), (sit, stand)):
        found = starts[1:][is_whole_change & (targets[:-1] == before) & (targets[1:] == after)]
        middles += (chosen := random.permutation(found)[:PER_CHANGE].tolist())
        pairs += [(before, after)] * len(chosen)
    if not middles:
        return {}
    rows = np.array(middles)[:, None] + np.arange(-half, half, TICKS_PER_ROW)
    return {
        "change_targets": np.array(pairs, np.int32),
        **_encoded("change", scale.apply(training_set.samples.stretches(rows))),
    }


def _encoded(name: str, stretches: NDArray[np.float32]) -> dict[str, NDArray[Any]]:
    """Takes stretches x rows x channels, of scaled samples."""
    means = stretches.mean(axis=1)
    codes = np.clip(np.rint(np.arcsinh(_FINE * (stretches - means[:, None])) / _STEP), -127, 127)
    return {
        f"{name}_means": means.astype(np.float16),
        f"{name}_shapes": pack_bytes(codes.astype(np.int8).tobytes()),
    }


def _decoded(name: str, arrays: Mapping[str, NDArray[Any]], scale: Scale, ticks: int) -> NDArray[np.float32]:
    """Returns stretches x ticks x channels, in the sensors' units."""
    means = arrays[f"{name}_means"].astype(np.float32)
    codes = np.frombuffer(unpack_bytes(arrays[f"{name}_shapes"]), np.int8).astype(np.float32)
    shapes = np.sinh(codes * _STEP).reshape(len(means), ticks // TICKS_PER_ROW, len(scale.mean)) / _FINE
    return np.repeat((shapes + means[:, None]) * scale.deviation + scale.mean, TICKS_PER_ROW, axis=1)


def _stretches(training_set: TrainingSet, ends: NDArray[np.intp]) -> NDArray[np.float32]:
    """The stretches that end at these ticks. Each row is the mean of two ticks."""
    rows = ends[:, None] - np.arange(TICKS)[::-TICKS_PER_ROW]
    stretches = training_set.samples.stretches(rows - 1)
    stretches += training_set.samples.stretches(rows)
    stretches /= 2
    return stretches


def _averages(
    stretches: NDArray[np.float32], ends: NDArray[np.intp], random: np.random.Generator
) -> NDArray[np.float32]:
    flat = stretches.reshape(len(stretches), -1)
    squares, averages = (flat * flat).sum(axis=1), []
    for centre in random.permutation(len(flat))[:PER_MODE]:
        nearest = np.argsort(squares - 2 * flat @ flat[centre])
        # One from each part of the recordings, or it would be the mean of one stretch with itself.
        firsts = np.sort(np.unique(ends[nearest] // TICKS, return_index=True)[1])
        averages.append(stretches[nearest[firsts[:AVERAGED]]].mean(axis=0))
    return np.array(averages)


def prototype_clips(arrays: Mapping[str, NDArray[Any]], scale: Scale) -> Iterator[Clip]:
    """Decodes a model's prototypes."""
    history = np.arange(1, TICKS + 1, dtype=np.int32)
    for target, samples in zip(
        arrays["prototype_targets"].tolist(), _decoded("prototype", arrays, scale, TICKS), strict=True
    ):
        yield Clip(samples, history, np.full(TICKS, target, np.int16), "")


def posture_change_clips(arrays: Mapping[str, NDArray[Any]], scale: Scale) -> Iterator[Clip]:
    """Decodes a model's changes of posture, if it has any. Their still ends are lengthened."""
    if "change_targets" not in arrays:
        return
    last, there_and_back = (
        CHANGE_TICKS - 1,
        np.tile(np.append(np.arange(_END_TICKS), np.arange(_END_TICKS, 0, -1)), 4),
    )
    rows = np.concatenate([there_and_back, np.arange(CHANGE_TICKS), last - there_and_back])
    for pair, samples in zip(
        arrays["change_targets"], _decoded("change", arrays, scale, CHANGE_TICKS), strict=True
    ):
        targets = pair[rows // (CHANGE_TICKS // 2)].astype(np.int16)
        yield Clip(samples[rows], np.arange(1, len(rows) + 1, dtype=np.int32), targets, "")
