"""Weighs the rules' evidence over time, and holds a verdict on one IMU's set-up.

For each rule, once a second of rest or gait:

    score = clip(score + the rule's evidence, lowest_score, score_for_verdict)
    the rule is broken from when the score reaches the top until it is back at 0

Most rules have no evidence at rest, so their verdict stays until the wearer walks again.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter

from locomode_device.recognition.common.schedule import JUDGING_HOPS
from locomode_device.recognition.motion.moments import ROWS_PER_BLOCK, MomentAccumulator, Moments
from locomode_device.recognition.motion.parameters import DEFAULT_MOTION, MotionParameters
from locomode_device.recognition.motion.seconds import Motion, MotionTracker
from locomode_device.recognition.setup.parameters import DEFAULT_SETUP, SetupParameters
from locomode_device.recognition.setup.rules import RULES, Evidence, Imu, stride_shape
from locomode_device.recognition.setup.signature import SignatureScorer
from locomode_shared.channels import find_imus, imu_channels, sagittal_channels, whole_imus

# The first second is shortened, so that spreading the work does not delay the verdict.
FIRST_BLOCK_ROWS = ROWS_PER_BLOCK - JUDGING_HOPS - 1


class ImuMonitor:
    """Judges one IMU. `broken` has the problem of each rule that it now breaks, enforced or not."""

    def __init__(
        self,
        place: str,
        channels: Sequence[str],
        motion: MotionParameters = DEFAULT_MOTION,
        limits: SetupParameters = DEFAULT_SETUP,
    ) -> None:
        self.place, self.channels, self._motion = place, channels, motion
        segment, is_whole = place.rpartition("_")[2], place in whole_imus(channels)
        self._imu = Imu(segment, is_whole, limits, SignatureScorer(limits.signatures))
        self._select = _six_axes(place, channels, is_whole)
        self.tracker = MotionTracker(motion)
        self._scores = dict.fromkeys(RULES, 0.0)
        self.broken: dict[str, str] = {}
        self.tested: set[str] = set()  # the rules that have found it sound at least once
        self._accumulator = MomentAccumulator(motion, FIRST_BLOCK_ROWS)
        self._judging: Iterator[bool] | None = None

    def add(self, hop: Iterable[Sequence[float]]) -> bool:
        """Takes the last `HOP` samples of all channels. Returns whether `broken` may have changed."""
        if (moments := self._accumulator.add(map(self._select, hop))) is not None:
            self._judging = self._judge(moments)
        elif self._judging and not next(self._judging, False):
            self._judging = None
            return True
        return False

    def interrupt(self) -> None:
        """After a break in the samples. The evidence so far still counts."""
        for _ in self._judging or ():
            pass
        self._accumulator, self._judging = MomentAccumulator(self._motion, FIRST_BLOCK_ROWS), None
        self.tracker.interrupt()

    def take_over(self, other: "ImuMonitor") -> None:
        self._scores, self.broken = other._scores.copy(), other.broken.copy()

    def _judge(self, moments: Moments) -> Iterator[bool]:
        """Judges one second, in `JUDGING_HOPS` parts. It yields where it pauses until the next hop."""
        if (motion := self.tracker.add(moments)) is None:
            return
        yield True
        shape = stride_shape(self._imu, motion)  # it takes as long as all the other rules together
        yield True
        for name, rule in RULES.items():
            self._weigh(name, shape if rule is stride_shape else rule(self._imu, motion), motion)

    def _weigh(self, name: str, evidence: Evidence, motion: Motion) -> None:
        (weight, problem), score, limits = evidence, self._scores[name], self._imu.limits
        if weight < 0:
            self.tested.add(name)
            if score == limits.lowest_score:
                return
        if not (weight or motion.is_gait or name in self.broken):
            weight = -min(max(score, 0), limits.fading_per_second)
        self._scores[name] = score = min(max(score + weight, limits.lowest_score), limits.score_for_verdict)
        if score == limits.score_for_verdict and problem:
            # The first wording stays, so that a log does not repeat it with each new figure.
            self.broken.setdefault(name, f"{self.place} {problem}")
        elif score <= 0:
            self.broken.pop(name, None)


def _six_axes(
    place: str, channels: Sequence[str], is_whole: bool
) -> Callable[[Sequence[float]], Sequence[float]]:
    if is_whole:
        return itemgetter(*map(channels.index, imu_channels(place)))
    ax, az, wy = map(channels.index, sagittal_channels(place))
    return lambda sample: (sample[ax], 0.0, sample[az], 0.0, sample[wy], 0.0)


def checked_places(channels: Sequence[str]) -> list[str]:
    """The IMUs that have enough axes to be judged."""
    return [place for place in find_imus(channels) if set(sagittal_channels(place)) <= set(channels)]
