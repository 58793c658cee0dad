"""Trains `gmm`: the two mixtures of Shin et al. 2021. See docs/kinds.md.

A step lasts from one crossing of the thigh angles to the next. Its features are (1) the largest angle between
the hips, (2) the integral of the feet's positive pitch, and (3) the pitch at which the feet are parallel. The
first mixture tells stairs from the rest by 1 and 2, and the second tells ramps from level ground by 1 and 3.

As in the paper, outliers are dropped. Our choices: they are judged for each terrain, each Gaussian starts
from one label, and the variances are widened afterwards, because new wearers' steps still have outliers. The
decision is the mode with the highest product of the two posterior probabilities.
"""

import logging
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.stats import median_abs_deviation
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from locomode_device.recognition.networks.published.angles import places_with_angle
from locomode_device.recognition.networks.published.published_steps import FEET, THIGHS, PublishedSteps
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
from locomode_shared.channels import imu_channels, summarise
from locomode_shared.errors import LocomodeError
from locomode_shared.modes import LEVEL_MODES, SLOPED_MODES, STAIR_MODES, WALKING_SPEEDS

log = logging.getLogger(__name__)

TERRAINS, STAIRS = ("LW", *SLOPED_MODES), STAIR_MODES
# In scaled median absolute deviations.
POOLED_LIMIT, ONE_WEARER_LIMIT = 1.0, 2.0
MIN_STEPS = 5
# A cluster without its outliers is narrower than the steps that it will meet, so these variances are added to
# it. Their unit is a scaled feature, squared.
WIDENING, UNLEVELLED_WIDENING = 0.08, 2.0
_REGULARISATION = 1e-3


def usable_channels(offered: Sequence[str]) -> list[str]:
    if missing := [place for place in THIGHS + FEET if place not in places_with_angle(offered)]:
        raise LocomodeError(
            f"gmm needs an IMU on both thighs and both feet, and there is none at {', '.join(missing)}; "
            "gmm-plus takes any leg sensors"
        )
    needed = {name for place in THIGHS + FEET for name in imu_channels(place)}
    if spare := [name for name in offered if name not in needed]:
        log.warning("gmm reads only thighs and feet, so %s is left out", summarise(spare))
    return [name for name in offered if name in needed]


def fit(job: Job) -> Fitted:
    dataset = job.dataset
    if foreign := [mode for mode in dataset.modes if mode not in (*LEVEL_MODES, *TERRAINS, "STAND")]:
        log.warning("gmm knows five terrains and STAND, so it does not learn %s", ", ".join(foreign))
    if not dataset.modes.keys().isdisjoint(WALKING_SPEEDS):
        log.warning("gmm learns SLW, MLW and FLW as LW")
    steps = terrain_steps(dataset)
    kept = steps.where(inliers(steps, ONE_WEARER_LIMIT if dataset.wearers == 1 else POOLED_LIMIT))
    layers = fit_layers(kept, job.recipe.epochs or DEFAULT_ITERATIONS)
    # Until level ground is known, the third feature says little about a ramp.
    at_first = [layers[0], *(layer.widened([WIDENING, UNLEVELLED_WIDENING]) for layer in layers[1:])]
    return assemble(dataset, job.recipe.window, PublishedSteps, [at_first, layers], "STAND")


def terrain_steps(dataset: Dataset) -> Steps:
    """The gait steps that lie wholly on one terrain, since the paper uses only those."""
    steps = collect_steps(dataset, PublishedSteps(dataset.channels))
    steps.modes[np.isin(steps.modes, WALKING_SPEEDS)] = "LW"
    return steps.where(steps.is_steady & np.isin(steps.modes, TERRAINS))


def inliers(steps: Steps, limit: float) -> NDArray[np.bool_]:
    """Marks the steps within `limit` scaled median absolute deviations of their terrain's median.

    Each terrain is judged by itself. If they were pooled, every step on stairs would be an outlier.
    """
    kept = np.zeros(len(steps.modes), bool)
    for mode in set(steps.modes):
        own = steps.features[steps.modes == mode]
        deviation = median_abs_deviation(own, scale="normal")
        # Where over half the steps agree exactly, as with no toe ever lifted, there is no deviation to go by.
        is_typical = (abs(own - np.median(own, axis=0)) <= limit * deviation) | (deviation == 0)
        kept[steps.modes == mode] = is_typical.all(axis=1)
    return kept


def fit_layers(steps: Steps, iterations: int = DEFAULT_ITERATIONS) -> list[Layer]:
    """Fits the layer that finds stairs and, if there are other steps, the one that tells level from ramps."""
    modes, counts = np.unique(steps.modes, return_counts=True)
    for mode in modes[counts < MIN_STEPS]:
        log.warning("%s is not learnt: it has under %d typical steps", mode, MIN_STEPS)
    steps = steps.where(np.isin(steps.modes, modes[counts >= MIN_STEPS]))
    if not len(steps.modes):
        raise LocomodeError(
            f"gmm needs {MIN_STEPS} typical steps of {', '.join(TERRAINS)}, and finds none with so many; "
            "record more, and check the sensors' axes and units"
        )
    on_stairs = np.isin(steps.modes, STAIRS)
    layers = [_layer(steps.features, [0, 1], np.where(on_stairs, steps.modes, NEITHER), iterations)]
    if not on_stairs.all():
        layers.append(_layer(steps.features[~on_stairs], [0, 2], steps.modes[~on_stairs], iterations))
    return layers


def _layer(
    features: NDArray[np.float64], used: list[int], labels: NDArray[np.object_], iterations: int
) -> Layer:
    """Fits one mixture by expectation-maximisation (EM), on the two features in `used`.

    EM never sees the labels. They only set its starting point, and name the components afterwards.
    """
    mean, spread = features.mean(axis=0), features.std(axis=0)
    projection = np.diag(1 / np.where(spread > 0, spread, 1))[:, used]
    points, names = (features - mean) @ projection, sorted(set(labels))
    groups = [points[labels == name] for name in names]
    mixture = GaussianMixture(
        len(names),
        reg_covar=_REGULARISATION,
        max_iter=iterations,
        init_params="random_from_data",
        random_state=0,
        weights_init=np.full(len(names), 1 / len(names)),
        means_init=[group.mean(axis=0) for group in groups],
        precisions_init=[np.linalg.inv(np.cov(group.T) + _REGULARISATION * np.eye(2)) for group in groups],
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        mixture.fit(points)
    shares = np.array([mixture.predict_proba(group).mean(axis=0) for group in groups])
    _, chosen = linear_sum_assignment(shares.T, maximize=True)
    return Layer(mean, projection, mixture, [names[index] for index in chosen]).widened([WIDENING, WIDENING])
