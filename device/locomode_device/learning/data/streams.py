"""Makes training batches: endless streams that play the training set, and now and then jump elsewhere."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.learning.data.features import Features, PathFeatures, Scale, swap_axes
from locomode_device.learning.data.landings import landing_targets
from locomode_device.learning.data.setup_errors import SetupError, needs_movement
from locomode_device.learning.data.stream_augmentation import AugmentationRanges, Augmentations, Augmenter
from locomode_device.learning.data.training_set import NO_LABEL, Clip, TickRanges, TrainingSet
from locomode_device.recognition.networks.rnn_plus import FrontEnd
from locomode_shared.channels import gyro_positions
from locomode_shared.modes import STILL_MODES
from locomode_shared.timing import RATE_HZ

_Floats = NDArray[np.float32]
_Ticks = NDArray[np.intp]
_Mask = NDArray[np.bool_]

HOPS = 48
# Batches take turns between this many groups of streams. All are drawn at once, which saves calls into numpy.
GROUPS = 6
# The network is asked for the label this many ticks ahead, to make up for the wait until it is sure.
LEAD = 17
# The chance of a jump, per batch.
JUMP = 0.15
# The chance that a still stretch is lengthened by a batch, so that its usual length is not learnt.
LINGER = 0.25
# Some jumps land `RUN_UP` ticks before a change of mode, and some at the start of a recording.
RUN_UP = 300
TO_A_CHANGE, TO_A_START = 0.4, 0.35
# The share of jumps that keep the state. They teach the network to leave a mode even if no recording shows
# that change, so there are more of them into modes that no recording enters.
SPLICED, SPLICED_IF_NEVER_ENTERED = 0.2, 0.7
# Ticks after a jump in which no answer is asked for.
_GRACE, _GRACE_AFTER_FORGETTING = 50, 70
_QUIET_TICKS, _QUIET_RATE = 60, 0.25
_ENOUGH_ENTRIES = 10


class Batch(NamedTuple):
    group: int
    inputs: _Floats  # hops x streams x inputs
    targets: _Ticks  # hops x streams
    weights: NDArray[np.int8]  # of each target in the loss
    are_fresh: _Mask  # streams that start without a state


class Streams:
    """Each stream goes on from batch to batch, so that the network's state can too."""

    def __init__(
        self,
        training_set: TrainingSet,
        front: FrontEnd,
        scale: Scale,
        ranges: AugmentationRanges,
        count: int,
        window: int,
        random: np.random.Generator,
        pitch_rate: int | None = None,
    ) -> None:
        """With `pitch_rate`, the position of a leg's gyro_y, the targets follow that leg's landings."""
        self._training_set, self._front, self._scale, self._random = training_set, front, scale, random
        self._augmenter = Augmenter(training_set, scale.deviation, ranges, random)
        self._first_answer = min(window - front.hop, _GRACE_AFTER_FORGETTING)
        self._length, targets = HOPS * front.hop, training_set.targets
        self._is_still, self._is_sitting = training_set.are(STILL_MODES), training_set.are(["SIT"])

        self._asked, self._weights = targets, np.broadcast_to(np.int8(1), targets.shape)
        if pitch_rate is not None:
            pairs = [
                landing_targets(clip, pitch_rate, training_set.modes, LEAD) for clip in training_set.clips
            ]
            self._asked, self._weights = (np.concatenate(each) for each in zip(*pairs, strict=True))
            self._asked[np.concatenate([clip.history == 0 for clip in training_set.clips])] = NO_LABEL
        starts, stops = training_set.labelled_stretches()
        order = np.argsort(targets[starts], kind="stable")
        self._by_target = TickRanges(starts[order], stops[order])
        self._counts = np.zeros(len(training_set.modes) + 1, np.intp)
        np.add.at(self._counts, targets[starts], stops - starts)
        self._shares = np.sqrt(self._counts) / np.sqrt(self._counts).sum()
        changes = starts[1:][starts[1:] == stops[:-1]]
        self._changes = changes[changes - training_set.starts[training_set.run_of(changes)] >= RATE_HZ]
        # Rare kinds of change, such as a first step on the level, are drawn more often than their share.
        kinds = targets[self._changes - 1] * len(self._is_still) + targets[self._changes]
        self._change_shares = np.bincount(kinds)[kinds] ** -0.5
        self._change_shares /= self._change_shares.sum()
        self._is_entered = (
            np.bincount(targets[self._changes], minlength=len(self._is_still)) >= _ENOUGH_ENTRIES
        )
        self._spliced = np.where(self._is_entered, SPLICED, SPLICED_IF_NEVER_ENTERED)
        self._starts = training_set.starts[training_set.stops - training_set.starts > 2 * RATE_HZ]
        self._is_quiet = np.concatenate([self._quiet_ticks(clip) for clip in training_set.clips])

        self.count, count = count, GROUPS * count
        self._position, self._stop = np.zeros(count), np.ones(count, np.intp)
        self._grace = np.zeros(count, np.intp)
        self._augmentations = self._augmenter.draw(self._stop - 1, self._stop)
        self._features = Features(front, count, len(training_set.channels))
        self._path = PathFeatures(front.path, front.hop, count) if front.path else None
        self._has_only_path = np.arange(count) % self.count < ranges.path_only * self.count

    def __iter__(self) -> Iterator[Batch]:
        while True:
            inputs, targets, weights, are_fresh = self._draw()
            for group in range(GROUPS):
                own = slice(group * self.count, (group + 1) * self.count)
                yield Batch(group, inputs[:, own], targets[:, own], weights[:, own], are_fresh[own])

    def _draw(self) -> tuple[_Floats, _Ticks, NDArray[np.int8], _Mask]:
        training_set, random, augmentations = self._training_set, self._random, self._augmentations
        count = len(self._stop)
        self._position = np.minimum(self._position, self._stop - 1)
        lingers = self._is_quiet[self._position.astype(np.intp)] & (random.random(count) < LINGER)
        runs_out = self._position + 0.6 * self._length * augmentations.pace >= self._stop
        are_fresh = self._jump(np.flatnonzero(~lingers & (runs_out | (random.random(count) < JUMP))))
        pace, ticks = augmentations.pace * ~lingers, np.arange(self._length)[:, None]

        sampled = np.floor(ticks / augmentations.ticks_per_sample) * augmentations.ticks_per_sample
        rounds, reach = random.integers(1, 4, count), random.uniform(0.15, 1, count) * _QUIET_TICKS
        positions = self._position + sampled * pace
        # A stream that lingers goes back and forth.
        cycle = sampled[:, lingers] * rounds[lingers] / self._length % 1
        positions[:, lingers] -= reach[lingers] * (1 - np.abs(2 * cycle - 1))
        rows = np.minimum(positions, self._stop - 1).astype(np.intp)
        samples = training_set.samples.stretches(rows.T)
        for stream in np.flatnonzero(augmentations.vibration.any(axis=1)):
            turns = np.exp(2j * np.pi * augmentations.vibration_hz[stream] * sampled[:, stream] / RATE_HZ)
            samples[stream] += np.outer(turns, augmentations.vibration[stream]).real
        inputs = self._inputs(samples, are_fresh)

        targets, weights = self._targets(ticks[self._front.hop - 1 :: self._front.hop], pace)
        self._position += self._length * pace
        self._grace -= self._length
        return inputs, targets, weights, are_fresh

    def _inputs(self, samples: _Floats, are_fresh: _Mask) -> _Floats:
        """Takes streams x ticks x channels, as recorded."""
        augmentations = self._augmentations
        # Scaled in the same product, since numpy is slow along short rows.
        scaled = swap_axes(samples @ (augmentations.mixing / self._scale.deviation))
        scaled += self._scale.apply(augmentations.offset)
        self._features.forget(are_fresh)
        inputs = self._features.advance(scaled)
        if not self._path:
            return inputs
        inputs[:, self._has_only_path] = 0
        self._path.forget(are_fresh)
        physical = swap_axes(samples @ augmentations.path_mixing) + augmentations.path_offset
        return np.dstack([inputs, self._path.advance(physical, augmentations.pace)])

    def _targets(self, ticks: _Ticks, pace: NDArray[np.float64]) -> tuple[_Ticks, NDArray[np.int8]]:
        augmentations = self._augmentations
        rows = (self._position + (ticks + LEAD) * pace).astype(np.intp)
        targets = self._asked[within := np.minimum(rows, self._stop - 1)].astype(np.intp)
        counts = (rows < self._stop + LEAD) & (ticks >= self._grace) & (targets != NO_LABEL)
        counts &= ~(self._is_still[targets] & needs_movement(augmentations.error))
        targets[:, augmentations.error != SetupError.NONE] = len(self._training_set.modes)
        return np.where(counts, targets, NO_LABEL), self._weights[within]

    def _jump(self, streams: _Ticks) -> _Mask:
        training_set, random, count = self._training_set, self._random, len(streams)
        targets = random.choice(len(self._shares), count, p=self._shares)
        at = self._by_target[np.cumsum(self._counts)[targets] - 1 - random.integers(self._counts[targets])]
        before, forgets = (
            random.uniform(0, self._length, count),
            random.random(count) >= self._spliced[targets],
        )
        if len(self._changes):
            to_change = random.random(count) < TO_A_CHANGE
            at, before = (
                np.where(to_change, random.choice(self._changes, count, p=self._change_shares), at),
                before + RUN_UP * to_change,
            )
        if len(self._starts):
            to_start = random.random(count) < TO_A_START
            at, forgets = np.where(to_start, random.choice(self._starts, count), at), forgets | to_start
        stops = training_set.stops[runs := training_set.run_of(at)]
        augmentations = self._augmenter.draw(at, stops)
        for field in Augmentations._fields:
            getattr(self._augmentations, field)[streams] = getattr(augmentations, field)
        position = np.minimum(at - before, stops - self._length * augmentations.pace - 1)
        position = np.maximum(position, training_set.starts[runs])

        # Where the recordings show how people sit down and rise, no jump may teach that they need not.
        was, becomes = (
            training_set.targets[self._position[streams].astype(np.intp)],
            training_set.targets[position.astype(np.intp)],
        )
        forgets |= self._is_entered[becomes] & (
            self._is_sitting[becomes] | (self._is_still[becomes] & self._is_still[was])
        )
        self._position[streams], self._stop[streams] = position, stops
        self._grace[streams] = np.where(forgets, self._first_answer, _GRACE)
        are_fresh = np.zeros(len(self._stop), bool)
        are_fresh[streams] = forgets
        return are_fresh

    def _quiet_ticks(self, clip: Clip) -> _Mask:
        """Marks the ticks before which the wearer has been in a still mode for a while, without turning."""
        moves, samples = ~self._is_still[clip.targets] | (clip.history < 2), clip.samples[:]
        for gyro in gyro_positions(self._training_set.channels):
            moves |= np.abs(samples[:, gyro]) > _QUIET_RATE
        ticks = np.arange(len(moves))
        quiet: _Mask = ticks - np.maximum.accumulate(ticks * moves) > _QUIET_TICKS
        return quiet
