"""Turns a recording's IMUs from their own axes to forward, left and up."""

import dataclasses
import logging
from collections.abc import Sequence

import numpy as np

from locomode_device.mounting.orientation import find_orientation
from locomode_shared.axes import Rotation, describe_rotation, format_rotation, parse_axes
from locomode_shared.channels import find_imus, whole_imus
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import column_name
from locomode_shared.recordings.recording import Recording

log = logging.getLogger(__name__)

AUTO = "auto"


def align_axes(recording: Recording, flags: Sequence[str]) -> Recording:
    """Rotates each IMU's samples as the `--axes` flags say.

    Each flag is `[PLACE=]AXES`. One without a place is for the IMUs that have no flag of their own.
    """
    names = list(recording.columns)
    imus, texts = find_imus(names), {}
    for flag in flags:
        place, _, text = flag.rpartition("=")
        if (place := column_name(place)) in texts:
            raise LocomodeError(
                f"--axes is given twice for {place or 'all places'}; write each as PLACE=AXES"
            )
        if not imus or place not in ("", *imus):
            raise LocomodeError(
                f"--axes {flag}: there is no such IMU; the file has {', '.join(imus) or 'none'}"
            )
        texts[place] = text
    columns = dict(recording.columns)
    for place, imu in imus.items():
        if place not in texts and "" not in texts:
            continue
        rotation = _rotation(recording, place, texts[place if place in texts else ""])
        for vector in ([names[index] for index in part] for part in imu if part):
            if len(vector) != 3:
                raise LocomodeError(f"--axes needs all three axes, and {place} has only {', '.join(vector)}")
            values = (recording.samples(vector) @ rotation.T).astype(np.float32)
            columns |= dict(zip(vector, values.T, strict=True))
    return dataclasses.replace(recording, columns=columns)


def _rotation(recording: Recording, place: str, text: str) -> Rotation:
    if text.strip().lower() != AUTO:
        try:
            return parse_axes(text)
        except ValueError as error:
            raise LocomodeError(f"--axes {error}") from error
    if place not in whole_imus(list(recording.columns)):
        raise LocomodeError(f"--axes {AUTO} needs all six channels of {place}; give the axes, as in z,y,-x")
    found = find_orientation(recording, place)
    if not found.stood:
        log.warning("%s never stands still, so upright is estimated from its walking", place)
    log.info(
        "%s was mounted %s, which is now corrected; for other files with the sensor strapped on the same "
        "way, use --axes %s=%s",
        *(place, describe_rotation(found.rotation), place, format_rotation(found.rotation)),
    )
    return found.rotation
