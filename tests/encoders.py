"""A simulated wearer with a knee encoder and a load cell beside the shank's IMU, and faults of those two."""

import dataclasses
import functools
from pathlib import Path

import numpy as np

from locomode_device.recognition.model_loader import load_model
from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.route import Bout
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import train
from locomode_shared.channels import imu_channels

CHANNELS = (*imu_channels("right_shank"), "right_knee", "right_load")
KNEE, LOAD = 6, 7
# The ticks in the middle of each mode.
SITS, STANDS, WALKS = 400, 1300, 2000


@functools.cache
def wearer(number):
    route = [Bout(mode, mode, 8) for mode in ("SIT", "STAND", "MLW", "STAND")]
    walk = simulate_wearer(0, number, 32, ["right_shank"], route=route)
    rate, random = walk.columns["right_shank_gyro_y"], np.random.default_rng(number)
    seated = np.convolve(np.pad(walk.labels == "SIT", 50, "edge"), np.ones(101) / 101, "valid")
    knee = np.round(1.5 * seated + 0.15 * np.abs(rate), 3)  # at rest it may not change at all
    load = (600 - 500 * seated) * np.clip(rate + 1, 0, 1) + random.normal(0, 0.5, len(rate))
    columns = walk.columns | {"right_knee": knee.astype("f4"), "right_load": load.astype("f4")}
    return dataclasses.replace(walk, columns=columns)


@functools.cache
def guarded_model():
    recipe = Recipe("dts-b", epochs=3, load_channel="right_load")
    return load_model(Path("guarded"), train([wearer(number) for number in range(3)], CHANNELS, recipe).data)


def spoilt(channel, start, value=None, ticks=300):
    """A new wearer's samples. For some ticks, the channel sticks where it is, or at `value`."""
    samples = wearer(9).samples(CHANNELS)
    samples[start : start + ticks, channel] = samples[start, channel] if value is None else value
    return samples
