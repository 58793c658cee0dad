"""Times the whole `Recognizer.step` of every kind, at its published size, beside one peer in the same run."""

from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from locomode_device.clock import MonotonicClock, deadlines
from locomode_device.recognition.recognizer import Recognizer
from locomode_device.recognition.step_time import call_times_s, step_times_s
from locomode_host.simulation import simulate_wearer
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import train
from locomode_shared.channels import imu_channels
from locomode_shared.models.kinds import KINDS
from locomode_shared.models.model_file import Model, decode_model
from tools.benchmarks import peers

TICKS, SLOWEST = 1000, 10  # a mixture decides about 18 times in so many ticks
# A step's time does not depend on how long a network has trained.
RECIPES = [Recipe(kind, epochs=1, hidden=(10, 30, 30, 60, 40) * (kind == "abc-dts-b")) for kind in KINDS]


def trained_model(recipe: Recipe) -> Model:
    places = KINDS["gmm" if recipe.kind == "gmm-plus" else recipe.kind].places or ["right_shank"]
    wearers = [simulate_wearer(0, number, 60, places) for number in range(1, 13)]
    data = train(wearers, [name for place in places for name in imu_channels(place)], recipe).data
    return decode_model(data, Path(recipe.kind))


def walking_samples(model: Model) -> list[list[float]]:
    walk = simulate_wearer(1, 1, 20, modes=("MLW", "RA", "SA", "SD"))
    samples: list[list[float]] = walk.samples(model.channels)[: model.window + TICKS].tolist()
    return samples


def row(model: Model) -> list[str]:
    samples = walking_samples(model)
    peer, windows = (
        peers.published_under_onnxruntime(),
        [np.ones((1, peers.PUBLISHED_SHAPE[0]), np.float32)] * TICKS,
    )
    warm = step_times_s(model, samples)[model.window :]
    warm_peer = np.median(call_times_s(peer, windows))
    rest = deadlines(MonotonicClock()).__next__
    paced = call_times_s(Recognizer(model).step, samples, rest)[model.window :]
    paced_peer = np.median(call_times_s(peer, windows[: TICKS // 5], rest))
    pairs = [(np.median(warm), warm_peer), (warm.max(), warm_peer)]
    pairs.append((np.median(paced[warm.argsort()[-SLOWEST:]]), paced_peer))
    return [model.kind, *(f"{1e6 * own:.0f} ({own / other:.1f})" for own, other in pairs)]


def main() -> None:
    print("Every kind, on simulated walking: microseconds (x the published network under onnxruntime)")
    models = list(map(trained_model, RECIPES))
    print(f"{'':14}{'median':>16}{'slowest':>16}{'those, paced':>16}")
    with threadpool_limits(1):
        for model in models:
            name, *cells = row(model)
            print(f"{name:14}" + "".join(f"{cell:>16}" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
