"""How a chip is mounted: the rotation from its axes to forward, left and up."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locomode_shared.channels import find_imus

Rotation = NDArray[np.float64]


def parse_axes(text: str) -> Rotation:
    """From the chip's signed axes that point forward, left and up, such as `z,y,-x`."""
    parts = [part.strip() for part in text.lower().replace("\N{MINUS SIGN}", "-").split(",")]
    named = all(re.fullmatch(r"[+-]?[xyz]", part) for part in parts)
    if not named or sorted(part[-1] for part in parts) != ["x", "y", "z"]:
        raise ValueError(
            "must name x, y and z once each: the axes that point forward, left and up, as in z,y,-x"
        )
    rotation = np.zeros((3, 3))
    for row, part in enumerate(parts):
        rotation[row, "xyz".index(part[-1])] = -1 if part.startswith("-") else 1
    if np.linalg.det(rotation) < 0:
        raise ValueError(
            f"{text} is a mirror image, which no mounting gives; one sign, or the order, is wrong"
        )
    return rotation


class Mounting:
    """Turns each IMU's vectors in a sample, and leaves other channels alone."""

    def __init__(self, rotation: Rotation, channels: Sequence[str]) -> None:
        self._vectors = [axes for imu in find_imus(channels).values() for axes in imu if axes]
        if not self._vectors or any(len(axes) != 3 for axes in self._vectors):
            raise ValueError("can turn only an IMU whose channels are known, with all three axes")
        self.rotation = rotation
        self._rows: list[list[float]] = rotation.tolist()

    def turn(self, sample: Sequence[float]) -> list[float]:
        turned = list(sample)
        for axes in self._vectors:
            x, y, z = (sample[index] for index in axes)
            for index, (from_x, from_y, from_z) in zip(axes, self._rows, strict=True):
                turned[index] = from_x * x + from_y * y + from_z * z
        return turned
