"""Fits the signatures by which the set-up checks tell thigh, shank and foot apart.

It prints them as a value for the parameter `signatures` of the set-up stage.
"""

import json
import sys
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import logsumexp

from locomode_device.recognition.common.schedule import HOP
from locomode_device.recognition.motion.moments import MomentAccumulator
from locomode_device.recognition.motion.seconds import MotionTracker
from locomode_device.recognition.setup import signature
from locomode_device.recognition.setup.parameters import DEFAULT_SETUP
from locomode_shared.axes import rotations_about
from locomode_shared.channels import imu_channels, whole_imus
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import RATE_HZ
from tools.accuracy.tasks import recordings
from tools.shared_data import real_set

_Numbers = NDArray[np.float64]

DATA_SETS = ("hugadb", "dsa", "gym", "stroke", "elderly")
SIGNATURES_PER_SEGMENT, WEIGHT_DECAY = 4, 1e-4
WINDOWS_PER_SET_AND_SEGMENT, PIECE_S = 6000, 20
TILT_AND_YAW_DEGREES, PACES = (10, 10, 15), (0.5, 1.2)


def gait_features(recording: Recording, place: str, random: np.random.Generator) -> Iterator[_Numbers]:
    """The features of each second of gait. Each piece of the recording gets another mounting and pace."""
    samples, time_s = recording.samples(imu_channels(place)), recording.time_s
    for start_s in np.arange(time_s[0], time_s[-1], PIECE_S):
        pace = random.uniform(*PACES) if random.random() < 0.5 else 1
        times = np.arange(start_s, min(start_s + PIECE_S, time_s[-1]), pace / RATE_HZ)
        rows = time_s.searchsorted(times, "right") - 1
        turn = rotations_about(random.normal(0, np.radians(TILT_AND_YAW_DEGREES), (1, 3)))[0]
        turned = np.hstack([samples[rows, :3] @ turn, pace * samples[rows, 3:] @ turn])
        accumulator, tracker = MomentAccumulator(), MotionTracker()
        fresh = turned[times - time_s[rows] < 0.1]
        for hop in fresh[: len(fresh) - len(fresh) % HOP].reshape(-1, HOP, 6).tolist():
            if (moments := accumulator.add(hop)) is None:
                continue
            if (
                (motion := tracker.add(moments))
                and motion.is_gait
                and motion.turning > DEFAULT_SETUP.min_swing_rate
            ):
                yield signature.features(motion.moments)


def examples(data_sets: Sequence[str], random: np.random.Generator) -> tuple[_Numbers, NDArray[np.intp]]:
    """Rows of features, and the position of each row's segment."""
    rows, segments = [], []
    for data_set in data_sets:
        for number, segment in enumerate(signature.SEGMENTS):
            own = [
                features
                for recording in recordings(data_set, "train")
                for place in whole_imus(list(recording.columns))
                if place.endswith(segment)
                for _ in range(2)
                for features in gait_features(recording, place, random)
            ]
            # The largest set has all modes, and so gets a larger share.
            count = WINDOWS_PER_SET_AND_SEGMENT * (2 if data_set == data_sets[0] else 1)
            chosen = random.permutation(len(own))[:count]
            rows += [own[index] for index in chosen]
            segments += [number] * len(chosen)
    return np.array(rows), np.array(segments)


def fit(features: _Numbers, segments: NDArray[np.intp], random: np.random.Generator) -> _Numbers:
    """Logistic regression of the true set-up against the rest. Returns segments x signatures x features."""
    shape = len(signature.SEGMENTS), SIGNATURES_PER_SEGMENT, features.shape[1]
    variants = (features[:, None] * signature.FEATURE_SIGNS).reshape(-1, shape[-1])
    true = np.arange(len(features)), signature.AS_EXPECTED, segments

    def loss_and_gradient(flat: _Numbers) -> tuple[float, _Numbers]:
        scores = (variants @ flat.reshape(-1, shape[-1]).T).reshape(len(features), -1, *shape[:2])
        of_all, of_true = logsumexp(scores, axis=(1, 2, 3)), logsumexp(scores[true], axis=1)
        at_scores = np.exp(scores - of_all[:, None, None, None])
        at_scores[true] -= np.exp(scores[true] - of_true[:, None])
        gradient = (at_scores.reshape(len(variants), -1).T @ variants).ravel() / len(features)
        return (of_all - of_true).mean() + WEIGHT_DECAY * flat @ flat, gradient + 2 * WEIGHT_DECAY * flat

    start = random.normal(0, 0.3, shape).ravel()
    fitted = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options={"maxiter": 200})
    return np.asarray(fitted.x).reshape(shape)


def main() -> None:
    if not all(real_set(name, "the signatures") for name in DATA_SETS):
        sys.exit(1)
    random = np.random.default_rng(0)
    print(json.dumps(fit(*examples(DATA_SETS, random), random).round(2).tolist()))


if __name__ == "__main__":
    main()
