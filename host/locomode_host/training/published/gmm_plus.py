"""Trains `gmm-plus`: the two layers of `gmm`, on features that hold for real wearers. See docs/kinds.md.

For each layer and leg, the features are projected onto their linear discriminants, and each mode gets one or
two Gaussians. A user's own labels join the first layer. One more mixture tells the still modes apart.
"""

import logging
import warnings
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from locomode_device.recognition.networks.published.limb_steps import LimbSteps, step_angle_columns
from locomode_host.training.common.dataset import Dataset
from locomode_host.training.common.trainer_interface import Fitted, Job
from locomode_host.training.published.mixtures import (
    DEFAULT_ITERATIONS,
    NEITHER,
    Layer,
    Steps,
    assemble,
    collect_steps,
)
from locomode_shared.channels import summarise
from locomode_shared.errors import LocomodeError
from locomode_shared.modes import LEVEL_MODES, STANDARD_CODES, STILL_MODES
from locomode_shared.timing import RATE_HZ

log = logging.getLogger(__name__)

SECOND_LAYER_MODES = (*LEVEL_MODES, "RA", "RD")
MIN_STEPS, STEPS_PER_COMPONENT, MAX_COMPONENTS = 5, 100, 2
# Unseen wearers vary more than the training steps do. Both constants widen the learnt covariances.
SHRINKAGE, WIDENING = 0.1, 0.3
POSTURE_EVERY, MIN_POSTURES = 5, 10
# Noise that is added to each feature, as a share of its standard deviation. Without it, an encoder that never
# moves has no variance to divide by.
_JITTER = 1e-3


def usable_channels(offered: Sequence[str]) -> list[str]:
    if not step_angle_columns(offered):
        raise LocomodeError(
            "gmm-plus finds steps from an IMU on a thigh, shank or foot, or from a channel such as "
            f"right_hip_angle, and there is only {summarise(offered)}; add such a sensor, or use another kind"
        )
    return list(offered)


def fit(job: Job) -> Fitted:
    dataset, finder = job.dataset, LimbSteps(job.dataset.channels)
    rests: dict[int, NDArray[np.float64]] = {}

    def note_posture(tick: int) -> None:
        if tick % POSTURE_EVERY == 0:
            rests[tick] = finder.posture()

    steps = collect_steps(dataset, finder, note_posture)
    rest_modes = np.array(list(dataset.modes), object)[dataset.labels[list(rests)]]
    still = [mode for mode in dataset.modes if _is_still(mode, int((rest_modes == mode).sum()), dataset)]
    steps = _common_steps(steps, dataset.modes, still)
    sides = []
    for side in (0, 1):
        own = steps.where(steps.cases == side)
        later = np.isin(own.modes, SECOND_LAYER_MODES)
        sides.append([_layer(own.features, own.modes, job, SECOND_LAYER_MODES)])
        if later.any():
            sides[-1].append(_layer(own.features[later], own.modes[later], job))
    posture = None
    if len(still) > 1:
        wanted = np.isin(rest_modes, still)
        posture = _layer(np.array(list(rests.values()))[wanted], rest_modes[wanted], job)
    return assemble(dataset, job.recipe.window, LimbSteps, sides, (still or ["STAND"])[0], posture)


def _is_still(mode: str, postures: int, dataset: Dataset) -> bool:
    """Whether a mode is a posture. A custom mode is one if the legs rest for most of its time."""
    is_mostly = postures * POSTURE_EVERY > dataset.seconds_per_mode[mode] * RATE_HZ / 2
    return postures >= MIN_POSTURES and (mode in STILL_MODES if mode in STANDARD_CODES else is_mostly)


def _common_steps(steps: Steps, modes: Collection[str], still: Collection[str]) -> Steps:
    """Keeps the steps of the modes that have enough on both sides.

    A still mode has steps if the wearer fidgets.
    """
    counts = {mode: np.bincount(steps.cases[steps.modes == mode], minlength=2).min() for mode in modes}
    common = [mode for mode in modes if counts[mode] >= MIN_STEPS]
    if set(common) <= set(still):
        raise LocomodeError(
            f"gmm-plus needs {MIN_STEPS} strides in a mode, and finds none with so many; "
            "record more, and check the sensors' axes and units"
        )
    for mode in modes:
        if mode not in common and mode not in still:
            log.warning("%s is not learnt: it has too few steps and too little time at rest", mode)
    return steps.where(np.isin(steps.modes, common))


def _layer(
    features: NDArray[np.float64], modes: NDArray[np.object_], job: Job, passed_on: Collection[str] = ()
) -> Layer:
    """Gaussians for each mode, along the directions that tell the modes apart best."""
    names, counts = np.unique(modes, return_counts=True)
    mean, projection = features.mean(axis=0), _discriminants(features, modes)
    parts = []
    for name, count in zip(names, counts, strict=True):
        part = GaussianMixture(
            int(np.clip(count // STEPS_PER_COMPONENT, 1, MAX_COMPONENTS)),
            reg_covar=WIDENING,
            max_iter=job.recipe.epochs or DEFAULT_ITERATIONS,
            random_state=job.recipe.seed % 2**32,
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            parts.append(part.fit((features[modes == name] - mean) @ projection))
    owners = np.repeat(names, [part.n_components for part in parts])
    outcomes = [NEITHER if name in passed_on else name for name in owners]
    # Rare modes count in proportion to the square root of their share, as in dts-b-plus.
    priors = np.sqrt(counts) / np.sqrt(counts).sum()
    mixture = GaussianMixture(len(outcomes))
    mixture.weights_ = np.concatenate(
        [prior * part.weights_ for prior, part in zip(priors, parts, strict=True)]
    )
    mixture.means_ = np.concatenate([part.means_ for part in parts])
    mixture.precisions_cholesky_ = np.concatenate([part.precisions_cholesky_ for part in parts])
    return Layer(mean, projection, mixture, outcomes)


def _discriminants(features: NDArray[np.float64], modes: NDArray[np.object_]) -> NDArray[np.float64]:
    """The linear discriminants, (features, directions), scaled so that a mode's deviation is about 1."""
    count = len(set(modes))
    if count == 1:
        return np.zeros((features.shape[1], 1))
    scale = np.maximum(features.std(axis=0), 1e-6)
    analysis = LinearDiscriminantAnalysis(
        solver="eigen", shrinkage=SHRINKAGE, priors=np.full(count, 1 / count)
    )
    jittered = features / scale + np.random.default_rng(0).normal(0, _JITTER, features.shape)
    directions: NDArray[np.float64] = analysis.fit(jittered, modes).scalings_[:, : count - 1]
    directions /= scale[:, None]
    return directions
