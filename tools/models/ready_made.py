"""Trains the ready-made weights. `figures.py` then scores them, and writes their cards."""

import sys
from collections.abc import Callable, Mapping
from typing import NamedTuple

from locomode_device.recognition.chain import with_all_parameters
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.policy.nine_modes import NineModes
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.gait.builder import GaitNetwork
from locomode_host.training.model_builder import train
from locomode_shared.channels import (
    imu_channels,
    is_one_sided,
    sagittal_channels,
)
from locomode_shared.files.safe_io import write_whole
from locomode_shared.models.model_file import encode_model
from locomode_shared.recordings.recording import Recording
from tools.accuracy.tasks import BOTH_LEGS, on_all_cores, recordings, without_labels
from tools.models.gait_networks import SHARES, gait_network
from tools.models.stumbles import labelled_by_rule
from tools.shared_data import real_set
from tools.tables import ROOT

FOLDER, EPOCHS = ROOT / "models", 24
# Of two seeds for `shank`, this did better on the training wearers of ncsu and exoboot.
SEED = 1


class ReadyMade(NamedTuple):
    """How one ready-made model is built: its sensors and its data sets."""

    places: tuple[str, ...]
    trained_on: tuple[str, ...]
    gait_from: str = "shank"
    channels_at: Callable[[str], tuple[str, ...]] = imu_channels

    @property
    def data_sets(self) -> list[str]:
        """Those that teach the modes, and then those that teach the gait."""
        return list(dict.fromkeys([*self.trained_on, *SHARES[self.gait_from]]))


MODELS = {
    "shank": ReadyMade(("right_shank",), ("hugadb", "stroke", "elderly", "sfu", "stumbles")),
    "shank-sagittal": ReadyMade(
        ("right_shank",),
        ("hugadb", "stroke", "elderly", "sfu", "stumbles", "bliss", "bath"),
        channels_at=sagittal_channels,
    ),
    "thigh": ReadyMade(
        ("right_thigh",), ("hugadb", "dsa", "gym", "elderly", "sfu", "stumbles"), gait_from="thigh"
    ),
    "legs": ReadyMade(BOTH_LEGS, ("hugadb", "elderly", "sfu", "stumbles")),
}


def training_data(data_set: str) -> list[Recording]:
    data = recordings(data_set, "train")
    if data_set == "stumbles":
        return list(map(labelled_by_rule, data))
    # The only ramp in these sets is one steep treadmill. A model that learns it calls old walkers RA.
    return [without_labels(each, ["RA"]) for each in data]


def build(name: str, gait_networks: Mapping[str, GaitNetwork]) -> None:
    plan, path = MODELS[name], FOLDER / f"{name}.lmw"
    channels = [channel for place in plan.places for channel in plan.channels_at(place)]
    data = [recording for data_set in plan.trained_on for recording in training_data(data_set)]
    recipe = Recipe(seed=SEED, epochs=EPOCHS, either_leg=is_one_sided(channels))
    write_whole({path: train(data, channels, recipe, gait=gait_networks[plan.gait_from]).data})
    print(f"wrote {path}", flush=True)


def build_nine() -> None:
    """`shank`, with the stage that tells speeds and ramps by the strides."""
    model = load_model(FOLDER / "shank.lmw").model.with_stage(NineModes.name)
    write_whole({FOLDER / "shank-nine.lmw": encode_model(with_all_parameters(model))})


def main() -> None:
    needed = {name for plan in MODELS.values() for name in plan.data_sets}
    if not all(real_set(name, "the ready-made weights") for name in sorted(needed)):
        sys.exit(1)
    networks = dict(zip(SHARES, on_all_cores(gait_network, [(segment,) for segment in SHARES]), strict=True))
    on_all_cores(build, [(name, networks) for name in MODELS])
    build_nine()


if __name__ == "__main__":
    main()
