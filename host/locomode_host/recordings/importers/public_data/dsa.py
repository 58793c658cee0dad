"""The Daily and Sports Activities set, by Barshan and Altun, as it is published."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from locomode_host.recordings.importers.device import Values
from locomode_host.recordings.importers.public_data.archive import Member
from locomode_shared.axes import parse_axes
from locomode_shared.channels import imu_channels
from locomode_shared.errors import LocomodeError
from locomode_shared.modes import OTHER
from locomode_shared.recordings.recording import Recording

FILES = re.compile(r"(?:^|/)a(\d\d)/p(\d)/s(\d\d)\.txt$")
EXAMPLE = "a01/p1/s01.txt"
CREDIT = "Daily and Sports Activities was recorded and labelled by Barshan and Altun (2010), under CC BY 4.0"
TRAIN, TEST = (1, 2, 4, 6, 8), (3, 7)

RATE_HZ, SEGMENT_SHAPE = 25, (125, 45)
_MODES = {1: "SIT", 2: "STAND", 5: "SA", 6: "SD", 9: "LW", 10: "LW", 11: "RA", 12: OTHER}
# The segments of a staircase do not follow on from each other.
_GAP_S = {"SA": 2, "SD": 2}
# The first of a unit's nine columns. Its x points down the leg, and its z away from the body.
_LEGS = {"right_thigh": (27, parse_axes("y,-z,-x")), "left_thigh": (36, parse_axes("-y,z,-x"))}


def recordings(members: Mapping[str, Member]) -> Iterator[tuple[int, str, Recording]]:
    """Yields the wearer's number, a file name and a recording, for each wearer and activity."""
    trials: dict[tuple[int, int], dict[int, Member]] = defaultdict(dict)
    for name, member in sorted(members.items()):
        if (match := FILES.search(name)) and int(match[1]) in _MODES:
            trials[int(match[2]), int(match[1])][int(match[3])] = member
    for (wearer, activity), segments in sorted(trials.items()):
        yield wearer, f"a{activity:02}", _joined(segments, _MODES[activity])


def _joined(segments: Mapping[int, Member], mode: str) -> Recording:
    values, rows = np.vstack(list(map(_read_segment, segments.values()))), SEGMENT_SHAPE[0]
    period_s = rows / RATE_HZ + _GAP_S.get(mode, 0)
    time_s = np.concatenate([(number - 1) * period_s + np.arange(rows) / RATE_HZ for number in segments])
    columns: dict[str, NDArray[np.float32]] = {}
    for place, (first, rotation) in _LEGS.items():
        upright = values[:, first : first + 6].reshape(-1, 2, 3) @ rotation.T
        columns |= dict(zip(imu_channels(place), upright.reshape(-1, 6).astype(np.float32).T, strict=True))
    return Recording(next(iter(segments.values())).path, time_s, columns, np.full(len(time_s), mode, object))


def _read_segment(member: Member) -> Values:
    try:
        values = np.array([line.split(",") for line in member.text().splitlines() if line.strip()], float)
        if values.shape == SEGMENT_SHAPE and np.isfinite(values).all():
            return values
    except ValueError:
        pass
    rows, width = SEGMENT_SHAPE
    raise LocomodeError(
        f"{member.path} is not {rows} rows of {width} numbers between commas; download it again"
    )
