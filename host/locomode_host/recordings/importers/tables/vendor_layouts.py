"""The units that well-known programs use, for the files in which they do not state them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from locomode_shared.files.text import decode_text
from locomode_shared.recordings.csv_file import read_decompressed
from locomode_shared.recordings.csv_table import NoHeaderError, Table


class Layout(NamedTuple):
    """One program's files. Each of the `signs` is a pattern that some column's name must match."""

    name: str
    signs: Sequence[str]
    acc_unit: str
    gyro_unit: str
    clock_units: Mapping[str, str] = {}  # by the column's name


UNKNOWN_LAYOUT = Layout("", (), "", "")
SENSOR_LOGGER = Layout("Sensor Logger", ("seconds_elapsed", "x", "y", "z"), "m/s2", "rad/s", {"time": "ns"})
LAYOUTS = (
    # MT Manager has the same headings, but `formats/xsens.py` has taken its files already.
    Layout(
        "Movella DOT", ("sampletimefine", "(free)?acc_x|gyr_x"), "m/s2", "deg/s", {"sampletimefine": "us"}
    ),
    Layout("Movella DOT", ("timestamp", "address", "gyr_x"), "m/s2", "deg/s"),
    Layout("OpenLog Artemis", ("rtcdate|rtctime|output_hz|imu_degc", "ax|gx"), "mg", "deg/s"),
    Layout("Delsys", (r"x_?\[s\]|.*trigno.*", r".+:_?(acc|gyro)_?\d*\.x.*"), "g", "deg/s"),
    # The ExoBoot and the ActPack log the counts of their IMU.
    Layout("Dephy", ("state_time", "accelx", "gyrox"), "8192/g", "32.8/dps", {"state_time": "ms"}),
    Layout("ROS", (".*linear_acceleration.x", ".*angular_velocity.x"), "m/s2", "rad/s"),
    SENSOR_LOGGER,
    Layout("", ("acc_x", "gyr_x"), "m/s2", "rad/s"),  # the headings of Xsens, in a user's own file
)
_DEVICE_TAG = re.compile(r"^\W*device ?tag\W*:?[\"\s]*[,;\t|][\"\s]*([^,;\t|\"\n]+)", re.IGNORECASE)


def find_layout(names: Sequence[str]) -> Layout:
    for layout in LAYOUTS:
        if all(any(re.fullmatch(sign, name) for name in names) for sign in layout.signs):
            return layout
    return UNKNOWN_LAYOUT


def device_tag(preamble: Sequence[str]) -> str:
    """The name that Movella's app writes above the header, or an empty string."""
    return next((match[1].strip() for line in preamble if (match := _DEVICE_TAG.match(line))), "")


def has_apple_signs(path: Path) -> bool | None:
    """Whether a file of Sensor Logger has each acceleration negated, as iOS reports it.

    The `Metadata.csv` beside the file tells. None if there is none.
    """
    if not (metadata := path.with_name("Metadata.csv")).is_file():
        return None
    text = decode_text(read_decompressed(metadata), metadata)
    try:
        table = Table(text + "\n", metadata, lambda names: "platform" in names)
        facts = dict(zip(table.names, (cell.strip().lower() for cell in next(table.rows(1))[1]), strict=True))
    except (NoHeaderError, StopIteration):
        return None
    return facts["platform"] == "ios" and facts.get("standardisation") != "true"
