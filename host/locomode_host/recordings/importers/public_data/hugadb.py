"""HuGaDB, by Chereshnev and Kertész-Farkas, as its text files are published."""

import logging
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from locomode_host.recordings.importers.device import Values
from locomode_host.recordings.importers.public_data.archive import Member
from locomode_host.recordings.importers.tables.sheet import Sheet
from locomode_host.recordings.importers.units import DEGREE
from locomode_shared.axes import parse_axes
from locomode_shared.channels import GRAVITY, imu_channels
from locomode_shared.errors import LocomodeError
from locomode_shared.modes import OTHER, UNLABELLED
from locomode_shared.recordings.csv_table import NoHeaderError, Table
from locomode_shared.recordings.recording import Recording

log = logging.getLogger(__name__)

FILES = re.compile(r"hugadb_(v\d)_([a-z_]+)_(\d\d)_(\d\d)\.txt$")
EXAMPLE = "HuGaDB_v2_various_01_00.txt"
CREDIT = "HuGaDB was recorded and labelled by Chereshnev and Kertész-Farkas (2018), who state no licence"
TRAIN, TEST = (1, 2, 4, 5, 8, 10, 12, 14, 16, 17), (3, 7, 11, 15)

INTERVAL_S = 0.017
_ACC_UNIT, _GYRO_UNIT = 2 * GRAVITY / 32768, 2000 * DEGREE / 32768
_SENSORS = {
    side[0] + part[0]: (f"{side}_{part}", parse_axes(axes))
    for side in ("right", "left")
    for part, axes in (("foot", "x,y,z"), ("shank", "z,y,-x"), ("thigh", "z,y,-x"))
}
# Sitting down, standing up, the bicycle, the lift and the car stay unlabelled.
_MODES = {1: "LW", 2: OTHER, 3: "SA", 4: "SD", 5: "SIT", 8: "STAND"}
_NAMES = [
    f"{quantity}_{sensor}_{axis}" for sensor in _SENSORS for quantity in ("acc", "gyro") for axis in "xyz"
]
# Some gyroscopes were set to a range of 250 deg/s, not 2000, so they read 8 times too high. No file says
# which.
_AMPLIFICATION, _AMPLIFIED_OVER, _SWING_HZ = 8, 2.0, (0.3, 1.5)


def recordings(members: Mapping[str, Member]) -> Iterator[tuple[int, str, Recording]]:
    """Yields the wearer's number, a file name and a recording, for each file of the newest version."""
    found = {match.groups(): member for name, member in members.items() if (match := FILES.search(name))}
    newest = max(version for version, *_ in found)
    if len(older := [key for key in found if key[0] != newest]):
        log.warning("%d files of versions before %s are left out", len(older), newest)
    for (version, activity, wearer, trial), member in sorted(found.items()):
        if version == newest:
            name = trial if activity == "various" else f"{activity}_{trial}"
            yield int(wearer), name, read(member.text(), member.path)


def is_header(names: list[str]) -> bool:
    return "acc_rf_x" in names and "act" in names


def read(text: str, path: Path) -> Recording:
    try:
        table = Table(text, path, lambda names: is_header(names) and set(_NAMES) <= set(names))
    except NoHeaderError:
        raise LocomodeError(f"{path} lacks HuGaDB's header, acc_rf_x to act; download it again") from None
    sheet, counts = Sheet(table, path, [*_NAMES, "act"]), {}
    for name in sheet.cells:
        values = sheet.numbers(name)
        if values is None or (values != np.clip(values, -32768, 32767).round()).any():
            raise LocomodeError(f"{path} has other than 16-bit counts under {name}; download it again")
        counts[name] = values
    columns: dict[str, NDArray[np.float32]] = {}
    for sensor, (place, rotation) in _SENSORS.items():
        acc, gyro = (
            unit * np.column_stack([counts[f"{quantity}_{sensor}_{axis}"] for axis in "xyz"]) @ rotation.T
            for quantity, unit in (("acc", _ACC_UNIT), ("gyro", _GYRO_UNIT))
        )
        if is_amplified(acc, gyro):
            gyro /= _AMPLIFICATION
        columns |= dict(zip(imu_channels(place), np.hstack([acc, gyro]).astype(np.float32).T, strict=True))
    labels = np.array([_MODES.get(int(code), UNLABELLED) for code in counts["act"]], object)
    return Recording(path, np.arange(len(labels), dtype=np.float64) * INTERVAL_S, columns, labels)


def is_amplified(acc: Values, gyro: Values) -> bool:
    """Whether the gyroscope reads too high: its integrated pitch swings far wider than gravity shows.

    `acc` is in m/s^2 and `gyro` in rad/s. Both have the shape (samples, 3).
    """
    from scipy.signal import butter, sosfiltfilt

    band = butter(2, _SWING_HZ, "band", fs=1 / INTERVAL_S, output="sos")
    angle = INTERVAL_S * np.cumsum(gyro[:, 1] - gyro[:, 1].mean())
    swings = sosfiltfilt(
        band, np.column_stack([angle, acc[:, ::2] / GRAVITY]), axis=0, padlen=min(15, len(acc) - 1)
    )
    return bool(np.linalg.norm(swings[:, 0]) > _AMPLIFIED_OVER * np.linalg.norm(swings[:, 1:]))
