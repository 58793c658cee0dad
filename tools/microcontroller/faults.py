"""Mixes sensor faults and wrong set-ups into a run of ticks."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_shared.channels import GRAVITY, find_imus, imu_channels
from tools.microcontroller.player import Ticks

# Changes the ticks in place. The list has the positions of the channels that are hit.
Fault = Callable[[Ticks, list[int]], None]
# Takes and gives one IMU's samples, of shape (ticks, 6).
Mistake = Callable[[NDArray[Any]], NDArray[Any]]


def _every(period: int) -> Fault:
    def thin_out(ticks: Ticks, _: list[int]) -> None:
        ticks["has_sample"][np.arange(len(ticks)) % period != period - 1] = 0

    return thin_out


def _held_for(period: int) -> Fault:
    def hold(ticks: Ticks, hit: list[int]) -> None:
        with_sample = np.flatnonzero(ticks["has_sample"])[:, None]
        sources = with_sample[np.arange(len(with_sample)) // period * period]
        ticks["sample"][with_sample, hit] = ticks["sample"][sources, hit]

    return hold


def _changed(change: Mistake) -> Fault:
    def apply(ticks: Ticks, hit: list[int]) -> None:
        ticks["sample"][:, hit] = change(ticks["sample"][:, hit])

    return apply


def _filled(value: float) -> Fault:
    return _changed(lambda values: np.full_like(values, value))


def _looping(length: int) -> Fault:
    return _changed(lambda values: values[np.arange(len(values)) % length])


def _spiking(period: int) -> Fault:
    return _changed(lambda values: values + 30 * (np.arange(len(values))[:, None] % period == 0))


_FOR_EVER = 10**6
FAULTS: dict[str, Fault] = {
    "silent": _every(_FOR_EVER),
    **{f"a sample every {period} ticks": _every(period) for period in (2, 5, 6, 9)},
    "frozen": _held_for(_FOR_EVER),
    **{f"each sample {period} times": _held_for(period) for period in (2, 4, 7)},
    **{f"reads {value}": _filled(value) for value in (0.0, math.nan, math.inf, -3e38, 2e9, 1e4)},
    **{f"a loop of {length}": _looping(length) for length in (2, 7)},
    **{f"a spike every {period} ticks": _spiking(period) for period in (2, 9)},
    "weightless": _changed(lambda values: values / 100),
    "out of range": _changed(lambda values: values * 57.3),
    "coarse": _changed(lambda values: np.round(values * 4) / 4),
}


def _scaled(*factors: float) -> Mistake:
    return lambda imu: imu * factors


MISTAKES: dict[str, Mistake] = {
    "back to front": _scaled(-1, -1, 1, -1, -1, 1),
    "upside down": _scaled(1, -1, -1, 1, -1, -1),
    "on the side": lambda imu: imu[:, [1, 0, 2, 4, 3, 5]] * [-1, 1, 1, -1, 1, 1],
    "z forward": lambda imu: imu[:, [2, 1, 0, 5, 4, 3]] * [-1, 1, 1, -1, 1, 1],
    "gyro_y and gyro_z swapped": lambda imu: imu[:, [0, 1, 2, 3, 5, 4]],
    "gyro_x copies gyro_y": lambda imu: imu[:, [0, 1, 2, 4, 4, 5]],
    "gyro_y on all axes": lambda imu: imu[:, [0, 1, 2, 4, 4, 4]],
    "acc_y dead": _scaled(1, 0, 1, 1, 1, 1),
    "acc_x reversed": _scaled(-1, 1, 1, 1, 1, 1),
    "gyroscope reversed": _scaled(1, 1, 1, -1, -1, -1),
    "rates too small": _scaled(1, 1, 1, 1 / 8, 1 / 8, 1 / 8),
    "rates too large": _scaled(1, 1, 1, 6, 6, 6),
    "acceleration in g": _scaled(*[1 / GRAVITY] * 3, 1, 1, 1),
    "gyroscope offset": lambda imu: imu + np.array([0, 0, 0, 0, 1.5, 0]),
}


def add_mistake(ticks: Ticks, channels: Sequence[str], place: str, mistake: Mistake) -> None:
    names = imu_channels(place)
    axes = [axis for axis, name in enumerate(names) if name in channels]
    positions, imu = [channels.index(names[axis]) for axis in axes], np.zeros((len(ticks), 6))
    imu[:, axes] = ticks["sample"][:, positions]
    ticks["sample"][:, positions] = mistake(imu)[:, axes]


def add_faults(ticks: Ticks, channels: Sequence[str], random: np.random.Generator, every_ticks: int) -> None:
    """Each fault lasts from a tick to 2 s, and hits all channels, one channel, or all or half of an IMU."""
    targets = [list(range(len(channels)))] * 2
    targets += [part for imu in find_imus(channels).values() for part in (*imu, imu.acc + imu.gyro) if part]
    faults = list(FAULTS.values())
    for start in range(int(random.integers(every_ticks)), len(ticks), every_ticks):
        choices = [*targets, [int(random.integers(len(channels)))]]
        fault, hit = faults[random.integers(len(faults))], choices[random.integers(len(choices))]
        with np.errstate(all="ignore"):
            fault(ticks[start : start + round(200 ** random.uniform())], hit)


def add_uneven_clock(ticks: Ticks, random: np.random.Generator) -> None:
    """The caller's loop jitters, runs at other rates, stalls, and now and then sees time run backwards."""
    rates = np.repeat(random.choice([10_000, 10_000, 4_000, 23_000], len(ticks) // 300 + 1), 300)
    pauses = rates[: len(ticks)] + random.integers(-3_000, 3_000, len(ticks))
    odd = random.uniform(size=len(ticks)) < 0.002
    pauses[odd] = random.choice([-50_000, 80_000, 150_000, 700_000], odd.sum())
    # In steps of 16 us no call falls exactly between two ticks, where rounding alone would decide.
    ticks["time_us"] = np.cumsum(pauses // 16 * 16)
