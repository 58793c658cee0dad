"""Times the published trees and the mixtures beside the same weights under scikit-learn, in one run."""

import numpy as np
from threadpoolctl import threadpool_limits

from locomode_device.recognition.networks.published.gmm import Mixture, step_finder
from locomode_device.recognition.networks.published.ibpnn import IbpnnClassifier
from locomode_device.recognition.recognizer import Recognizer
from locomode_device.recognition.step_time import no_pause
from locomode_shared.models.model_file import Model
from tools.benchmarks import peers
from tools.benchmarks.kinds import RECIPES, trained_model, walking_samples
from tools.benchmarks.step import Subject, subject_of, time_in_turns
from tools.tables import print_table

CALLS = 200
PEER, ALONE, FLOOR = "scikit-learn", "the model alone", "bare products"
EVERY, DECIDING = "whole step", "whole step that decides"


def tree_subjects(model: Model) -> dict[str, Subject]:
    samples, classifier = walking_samples(model), IbpnnClassifier(model)
    for sample in samples:
        classifier.push(sample)
    window = np.array(samples[-model.window :], np.float32).reshape(1, -1)
    peer = peers.sigmoid_tree_under_scikit_learn(model)
    np.testing.assert_allclose(np.exp(peer(window)[0][0]), np.exp(classifier.log_probabilities()), atol=1e-3)
    shapes = [model.arrays[f"{name}_weights"].T.shape for name in ("hidden", "output")]
    steps = subject_of(Recognizer(model).step, samples)
    steps(model.window, no_pause)
    return {
        PEER: subject_of(peer, [window]),
        ALONE: subject_of(lambda _: classifier.log_probabilities(), [None]),
        EVERY: steps,
        DECIDING: steps,
        FLOOR: subject_of(peers.bare_products(*shapes), [None]),
    }


def mixture_subjects(model: Model) -> dict[str, Subject]:
    samples, names = walking_samples(model), model.settings["layers"][1]
    finder = step_finder(model)
    found = {tick: each for tick, each in enumerate(map(finder.update, samples)) if each is not None}
    mixture, peer = Mixture(model.arrays, *names), peers.mixtures_under_scikit_learn(model, 1)
    for features in found.values():
        np.testing.assert_allclose(peer(features), mixture.posteriors(features)[:-1], atol=1e-6)
    shape = np.vstack([model.arrays[f"{name}.whitening"] for name in names]).shape

    def whole_walk(ticks: list[int] | slice) -> Subject:
        return lambda _, rest: subject_of(Recognizer(model).step, samples)(len(samples), rest)[ticks]

    return {
        PEER: subject_of(peer, found.values()),
        ALONE: subject_of(mixture.log_probabilities, found.values()),
        EVERY: whole_walk(slice(model.window, None)),
        DECIDING: whole_walk(list(found)),
        FLOOR: subject_of(peers.bare_products(shape, dtype=np.float64), [None]),
    }


SUBJECTS_OF_KIND = {
    "dts-b": tree_subjects,
    "abc-dts-b": tree_subjects,
    "gmm": mixture_subjects,
    "gmm-plus": mixture_subjects,
}


def row(model: Model) -> list[str]:
    with threadpool_limits(1):
        times = time_in_turns(SUBJECTS_OF_KIND[model.kind](model), CALLS, no_pause)
    peer, *others = map(np.median, times.values())
    return [f"`{model.kind}`", f"{peer:.0f}", *(f"{own:.1f} ({peer / own:.0f})" for own in others)]


def main() -> None:
    print_table(
        "On simulated walking, back to back: median microseconds (times faster than scikit-learn)",
        ["kind", PEER, ALONE, EVERY, DECIDING, FLOOR],
        [row(trained_model(recipe)) for recipe in RECIPES if recipe.kind in SUBJECTS_OF_KIND],
    )


if __name__ == "__main__":
    main()
