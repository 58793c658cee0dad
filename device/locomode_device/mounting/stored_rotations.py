"""The rotations that `calibrate` found, as a home folder keeps them. See docs/mounting.md."""

import json
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from locomode_device.address import Address
from locomode_device.home.paths import CALIBRATION_NAME
from locomode_device.home.study import folder_of
from locomode_device.sensors import Sensor
from locomode_shared.axes import Mounting, Rotation, checked_rotation, format_rotation
from locomode_shared.channels import imu_channels, whole_imus
from locomode_shared.errors import LocomodeError
from locomode_shared.files.safe_io import read_limited, write_whole
from locomode_shared.files.text import decode_text
from locomode_shared.models.model_file import MALFORMED

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
MAX_CALIBRATION_BYTES = 1 << 20


class Calibration(NamedTuple):
    """One IMU's rotation from chip axes to forward, left and up, and the set-up it was measured with."""

    rotation: Rotation
    # The source's kind, ?axes= and order of channels at the time of calibration. If any has changed
    # since, the chip or its mounting is a different one, and the rotation is not used.
    kind: str
    axes: str
    channels: list[str]

    @classmethod
    def of(cls, sensor: Sensor, place: str, rotation: Rotation) -> "Calibration":
        axes = format_rotation(sensor.mounting.rotations[place]) if sensor.mounting else ""
        return cls(
            rotation,
            Address(sensor.source).kind,
            axes,
            [name for name in sensor.driver.channels if name in imu_channels(place)],
        )


def read_calibrations(folder: Path) -> dict[str, Calibration]:
    """The stored calibrations by each IMU's place. Empty if the folder has none."""
    if not (path := folder / CALIBRATION_NAME).exists():
        return {}
    text = decode_text(read_limited(path, MAX_CALIBRATION_BYTES, "calibration"), path)
    try:
        document = json.loads(text)
        if document["format"] > FORMAT_VERSION:
            raise LocomodeError(f"{path} has the newer format {document['format']}; upgrade locomode")
        return {place: _parse(entry) for place, entry in document["imus"].items()}
    except MALFORMED as error:
        raise LocomodeError(
            f"{path} is damaged ({error}); delete it, and run `locomode-board calibrate` again"
        ) from error


def _parse(entry: dict[str, Any]) -> Calibration:
    return Calibration(
        checked_rotation(entry["rotation"]), str(entry["kind"]), str(entry["axes"]), list(entry["channels"])
    )


def write_calibrations(folder: Path, calibrations: Mapping[str, Calibration]) -> None:
    imus = {
        place: each._asdict() | {"rotation": each.rotation.round(5).tolist()}
        for place, each in calibrations.items()
    }
    text = json.dumps({"format": FORMAT_VERSION, "imus": imus}, indent=1)
    write_whole({folder / CALIBRATION_NAME: f"{text}\n".encode()})


def calibrated(sensor: Sensor, home: Path, wearer: str | None = None) -> Sensor:
    """The sensor, with a wearer's stored rotations in place of its ?axes=. By default, the wearer in use."""
    sensor = sensor.as_given or sensor
    stored, channels, found = read_calibrations(folder_of(home, wearer)), sensor.driver.channels, {}
    if not channels and sensor.place in stored:
        raise LocomodeError(
            f"{sensor.place} is calibrated, so {sensor.source} needs ?columns=; add that, "
            "or run `locomode-board calibrate --forget`"
        )
    for place in whole_imus(channels).keys() & stored.keys():
        then, now = stored[place], Calibration.of(sensor, place, stored[place].rotation)
        if then[1:] == now[1:]:
            found[place] = then.rotation
        else:
            changed = "other axes or columns" if then.kind == now.kind else f"a {then.kind} source"
            log.warning("%s was calibrated with %s, so that calibration is not used", place, changed)
    if not found:
        return sensor
    given = sensor.mounting.rotations if sensor.mounting else {}
    return sensor._replace(
        mounting=Mounting({**given, **found}, channels), calibrated_places=tuple(found), as_given=sensor
    )
