"""A kinematic model of gait, which makes recordings that are marked as simulated. See docs/recordings.md.

Start at `simulate_wearer` below. Imports no other folder of this package.

Wearers differ in height, cadence, range of motion and style. Each sensor is a little misaligned, has bias and
noise, and rings after a foot strike. The path follows from the tables of angles, so it only roughly fits the
label: level walking climbs by about 4°, and the ankle slides by 4 to 8 cm/s in mid-stance.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from locomode_host.simulation.imu import read_imu
from locomode_host.simulation.kinematics import move, speed_and_slope
from locomode_host.simulation.route import NINE_MODES, Bout, lay_out, random_route
from locomode_host.simulation.wearer import Wearer
from locomode_shared.channels import LEG_PLACES, imu_channels
from locomode_shared.recordings.recording import SIMULATED_COLUMN, SLOPE_COLUMN, SPEED_COLUMN, Recording
from locomode_shared.timing import RATE_HZ


def simulated_path(seed: int, number: int) -> Path:
    return Path(f"simulated-{seed}-{number:02}", "walk.csv.gz")


def simulate_wearer(
    seed: int,
    number: int,
    seconds: float,
    places: Sequence[str] = LEG_PLACES,
    modes: Sequence[str] = NINE_MODES,
    route: Sequence[Bout] | None = None,
    strides: bool = False,
) -> Recording:
    """Returns a labelled recording at 100 Hz, in m/s^2 and rad/s, with an IMU at each of the `places`.

    The same seed and number always give the same person. Without a `route`, the `modes` come in random
    order. `strides` adds the columns of the true speed and slope.
    """
    random = np.random.default_rng([seed, number])
    wearer = Wearer(random)
    timeline = lay_out(route or random_route(modes, seconds, random))
    body = move(wearer, timeline, random)
    ticks = min(round(seconds * RATE_HZ), len(timeline.labels))
    columns: dict[str, NDArray[np.float32]] = {}
    for place in places:
        noise = np.random.default_rng([seed, number, 1 + LEG_PLACES.index(place)])
        readings = read_imu(body, place, wearer.mounts[place], noise)[:ticks]
        columns.update(zip(imu_channels(place), readings.T, strict=True))
    columns[SIMULATED_COLUMN] = np.ones(ticks, np.float32)
    if strides:
        for name, truth in zip((SPEED_COLUMN, SLOPE_COLUMN), speed_and_slope(body), strict=True):
            columns[name] = truth[:ticks].astype(np.float32)
    return Recording(
        simulated_path(seed, number), np.arange(ticks) / RATE_HZ, columns, timeline.labels[:ticks]
    )
