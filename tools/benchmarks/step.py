"""Times the whole `Recognizer.step` and the daemon's tick beside their peers, on one thread, in one run."""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from locomode_device.clock import MonotonicClock, deadlines
from locomode_device.diagnostics.bench.tick_time import time_ticks
from locomode_device.recognition.chain import all_parameters
from locomode_device.recognition.common.schedule import HOP
from locomode_device.recognition.common.stage import Sensors
from locomode_device.recognition.compiled.chain import CompiledChain
from locomode_device.recognition.model_loader import LoadedModel, load_model
from locomode_device.recognition.networks.published.tree import TreeClassifier
from locomode_device.recognition.recognizer import Recognizer
from locomode_device.recognition.step_time import Pause, call_times_s, no_pause
from locomode_host.simulation import simulate_wearer
from locomode_host.training.model_builder import train_model
from locomode_shared.channels import imu_channels
from locomode_shared.models.engines import COMPILED, ENGINES, NUMPY
from locomode_shared.models.model_file import Model, decode_model
from locomode_shared.modes import Status
from locomode_shared.recordings.recording import Ticks
from tools.benchmarks import peers

PLACE, MODES = "right_shank", ("STAND", "SIT", "LW", "SA", "SD")
# The subjects take many short turns, so that a change in the machine's load affects all of them alike.
ROUNDS, CALLS_BACK_TO_BACK, CALLS_PACED = 20, 1000, 40
BASELINE = "onnxruntime, published network"
STEPS = {engine: f"Recognizer.step, shank, {engine}" for engine in ENGINES}
_C_ALONE = "  the C alone"

# Something to time. It makes the given number of calls, and returns the duration of each in seconds.
Subject = Callable[[int, Pause], NDArray[np.float64]]


def subject_of(call: Callable[[Any], object], inputs: Iterable[Any]) -> Subject:
    endless = itertools.cycle(inputs)
    return lambda calls, pause: call_times_s(call, itertools.islice(endless, calls), pause)


def c_alone(model: Model, samples: NDArray[np.float32]) -> Subject:
    """Each tick gets the mean time of a whole recording that the C plays in one call."""
    chain, is_new = CompiledChain(model, Sensors(), all_parameters(model)), np.ones(len(samples), bool)
    ticks = Ticks(samples, is_new, samples, ~is_new, {})
    return lambda calls, _: np.full(calls, call_times_s(chain.play_in_c, [ticks])[0] / len(samples))


def time_in_turns(
    subjects: Mapping[str, Subject], calls: int, pause: Pause
) -> dict[str, NDArray[np.float64]]:
    """Times the subjects in turns, and returns the duration of each one's calls in microseconds."""
    rounds = [{name: turn(calls, pause) for name, turn in subjects.items()} for _ in range(ROUNDS)]
    return {name: 1e6 * np.concatenate([times[name] for times in rounds]) for name in subjects}


def timed_subjects(default: LoadedModel, model: Model) -> dict[str, Subject]:
    # Only walking: the filter of dts-b-plus has less to do at rest.
    samples = simulate_wearer(0, 99, 20, [PLACE], MODES[2:]).samples(model.channels)
    ticks = np.arange(model.window, len(samples))[:, None] - np.array(model.settings["lags"])
    windows = list(samples[ticks].reshape(len(ticks), 1, -1))
    same_weights = {
        "onnxruntime, same weights": peers.tree_under_onnxruntime(model),
        "scikit-learn, same weights": peers.tree_under_scikit_learn(model),
    }
    classifier, recognizer = TreeClassifier(model), Recognizer(model)
    for sample in samples:
        classifier.push(sample)
        decision = recognizer.step(sample)
    assert decision.status is Status.OK
    for peer in same_weights.values():
        np.testing.assert_allclose(peer(windows[-1])[0][0], classifier.log_probabilities(), atol=1e-2)
    short_windows = [window[:, : peers.PUBLISHED_SHAPE[0]].copy() for window in windows]
    shank = {engine: Recognizer(default.model, engine=engine) for engine in ENGINES}
    assert CALLS_BACK_TO_BACK % HOP == CALLS_PACED % HOP == 0  # so that every round begins a hop
    for leg, sample in itertools.product(shank.values(), samples[-HOP * default.model.window :]):
        leg.step(sample)
    standing = simulate_wearer(0, 99, 20, [PLACE], ["STAND"]).samples(model.channels)
    layers = [default.model.arrays[f"{name}_weights"].T.shape for name in ("dense", "gate", "output")]
    return {
        STEPS[NUMPY]: subject_of(shank[NUMPY].step, samples),
        "  while the wearer stands": subject_of(Recognizer(default.model).step, standing),
        "  its modes' bare products": subject_of(peers.bare_products(*layers), [None]),
        STEPS[COMPILED]: subject_of(shank[COMPILED].step, samples),
        _C_ALONE: c_alone(default.model, samples),
        **{
            f"the daemon's tick, shank, {each}": functools.partial(time_ticks, default, engine=each)
            for each in ENGINES
        },
        "Recognizer.step, dts-b-plus": subject_of(recognizer.step, samples),
        BASELINE: subject_of(peers.published_under_onnxruntime(), short_windows),
        **{name: subject_of(peer, windows) for name, peer in same_weights.items()},
    }


def print_figures(times: Mapping[str, NDArray[np.float64]]) -> None:
    slowest = {
        f"slowest of each four steps, {each}": times[STEPS[each]].reshape(-1, HOP).max(axis=1)
        for each in ENGINES
    }
    times = {**slowest, **times}
    figures = {name: np.array([each.mean(), *np.percentile(each, [50, 99])]) for name, each in times.items()}
    for name, own in figures.items():
        ratios = own / figures[BASELINE]
        print(f"  {name:34}", *(f"{each:7.1f}" for each in own), *(f"{each:7.2f}" for each in ratios))


def main() -> None:
    wearers = [simulate_wearer(0, number, 60, [PLACE], MODES) for number in range(1, 5)]
    model = decode_model(train_model(wearers, imu_channels(PLACE), "dts-b-plus"), Path("simulated"))
    print("Five-mode shank models, on simulated walking. The same weights are those of dts-b-plus.")
    print("The peers are handed a ready window, and run no checks and no filter.")
    print(f"{'':36}{'microseconds':>24}{'x published':>24}")
    print(f"{'':36}", *(f"{name:>7}" for name in ("mean", "median", "p99") * 2))
    with threadpool_limits(1):
        subjects = timed_subjects(load_model(Path("shank")), model)
        print("back to back")
        print_figures(time_in_turns(subjects, CALLS_BACK_TO_BACK, no_pause))
        print("paced at 100 Hz")
        del subjects[_C_ALONE]
        print_figures(time_in_turns(subjects, CALLS_PACED, deadlines(MonotonicClock()).__next__))


if __name__ == "__main__":
    main()
