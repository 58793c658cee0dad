"""A few simulated wearers, and small models trained on them."""

import dataclasses
import functools
from pathlib import Path

import numpy as np

from locomode_host.simulation import simulate_wearer
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import train
from locomode_shared.channels import imu_channels
from locomode_shared.models.kinds import KINDS
from locomode_shared.models.model_file import decode_model
from locomode_shared.recordings.csv_file import write_recording

MODES = ("STAND", "LW", "RA", "RD", "SA", "SD")
# Enough for each kind to learn something, in a second or two.
SHORT = {
    "rnn-plus": {"epochs": 2},
    "dts-b-plus": {"epochs": 2},
    **{kind: {"epochs": 15} for kind in ("ibpnn", "dts-a", "dts-b")},
    "abc-dts-b": {"epochs": 5, "stride": 10},
    "forest": {"stride": 25},
    "rnn": {"epochs": 12, "stride": 5},
    "lstm": {"epochs": 5, "stride": 10},
    "cnn": {"epochs": 3, "stride": 10},
    "ddlmi": {"epochs": 25, "stride": 25},
}


@functools.cache
def wearers(count=4, seconds=70, seed=0, modes=MODES):
    return [simulate_wearer(seed, number, seconds, modes=modes) for number in range(1, count + 1)]


def unseen_wearer():
    return wearers(1, 40, seed=1)[0]


def places_of(kind):
    return KINDS[kind].places or ("right_shank",)


def channels_of(kind):
    return [name for place in places_of(kind) for name in imu_channels(place)]


@functools.cache
def trained(kind, **options):
    return train(wearers(), channels_of(kind), Recipe(kind, **SHORT.get(kind, {}) | options))


def model_of(kind, **options):
    return decode_model(trained(kind, **options).data, Path(kind))


def save(recordings, folder):
    for recording in recordings:
        (path := folder / recording.path.with_suffix("")).parent.mkdir(parents=True)
        write_recording(dataclasses.replace(recording, path=path))
    return folder


def modes_of(decisions):
    return np.array([decision.mode for decision in decisions])
