"""Channel names: which columns are inputs, and which belong to one IMU."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

GRAVITY = 9.80665
LEG_PLACES = tuple(f"{side}_{part}" for side in ("right", "left") for part in ("thigh", "shank", "foot"))
META_PREFIX = "meta_"

_CHANNEL_PREFIXES = ("left_", "right_", "trunk_")
_OTHER_SIDE = {"left": "right", "right": "left"}
_IMU_CHANNEL = re.compile(r"(?P<place>.+)_(?P<quantity>acc|gyro)_[xyz]")


class Imu(NamedTuple):
    """Positions of one IMU's channels in a list, in x, y, z order. Some axes may be absent."""

    acc: list[int]
    gyro: list[int]


def imu_channels(place: str) -> tuple[str, ...]:
    return tuple(f"{place}_{quantity}_{axis}" for quantity in ("acc", "gyro") for axis in "xyz")


def sagittal_channels(place: str) -> tuple[str, ...]:
    """The three channels of an IMU that show motion in the plane of walking."""
    return f"{place}_acc_x", f"{place}_acc_z", f"{place}_gyro_y"


def gait_place(channels: Sequence[str]) -> str | None:
    """The IMU that a model with these channels takes gait from. With two legs, it is on the right."""
    side = "right" if any(name.startswith("right_") for name in channels) else "left"
    places = (f"{side}_{segment}" for segment in ("shank", "thigh", "foot"))
    return next((place for place in places if set(sagittal_channels(place)) <= set(channels)), None)


def is_default_channel(name: str) -> bool:
    """Whether a column is a model input even if --sensors does not name it."""
    return name.startswith(_CHANNEL_PREFIXES)


def is_trigger(name: str) -> bool:
    """Whether a column holds pulses from other equipment, as `meta_trigger` or `trunk_sync2` would."""
    return bool(re.search(r"_(trigger|trig|sync)_?\d*$", name))


def channels_at(place: str, columns: Iterable[str]) -> list[str]:
    """The columns that start with `place` and an underscore, or are named by it in full."""
    inputs = (name for name in columns if not name.startswith(META_PREFIX))
    return [name for name in inputs if name == place or name.startswith(f"{place}_")]


def on_other_side(name: str) -> str:
    """The name with left and right swapped. Other names are unchanged."""
    side, _, rest = name.partition("_")
    return f"{_OTHER_SIDE[side]}_{rest}" if rest and side in _OTHER_SIDE else name


def is_lower_leg(channels: Sequence[str]) -> bool:
    """Whether every channel belongs to an IMU below the knee."""
    places = find_imus(channels)
    return not outside_imus(channels) and all(place.endswith(("shank", "foot")) for place in places)


def is_one_sided(channels: Iterable[str]) -> bool:
    """Whether the channels come from at most one of the two legs."""
    return len({name.partition("_")[0] for name in channels} & _OTHER_SIDE.keys()) < 2


def mirror_signs(channels: Iterable[str]) -> list[int]:
    """The factor, 1 or -1, for each channel when motion is mirrored from one leg to the other."""
    return [-1 if name.endswith(("_acc_y", "_gyro_x", "_gyro_z")) else 1 for name in channels]


def find_imus(channels: Sequence[str]) -> dict[str, Imu]:
    """The positions in `channels` of each IMU's axes, by the IMU's place."""
    imus: dict[str, Imu] = {}
    for index in sorted(range(len(channels)), key=channels.__getitem__):
        if match := _IMU_CHANNEL.fullmatch(channels[index]):
            imu = imus.setdefault(match["place"], Imu([], []))
            (imu.acc if match["quantity"] == "acc" else imu.gyro).append(index)
    return imus


def whole_imus(channels: Sequence[str]) -> dict[str, Imu]:
    """Like `find_imus`, but only the IMUs that have all six channels."""
    return {place: imu for place, imu in find_imus(channels).items() if len(imu.acc) == len(imu.gyro) == 3}


def outside_imus(channels: Sequence[str]) -> list[int]:
    """The positions of the channels that belong to no IMU, such as joint encoders. `meta_` is no channel."""
    return [
        index
        for index, name in enumerate(channels)
        if not (_IMU_CHANNEL.fullmatch(name) or name.startswith(META_PREFIX))
    ]


def gyro_positions(channels: Sequence[str]) -> list[int]:
    return [index for imu in find_imus(channels).values() for index in imu.gyro]


def mean_sample(samples: Sequence[Sequence[float]]) -> list[float]:
    """Each channel's mean."""
    return [sum(values) / len(samples) for values in zip(*samples, strict=True)]


def summarise(channels: Iterable[str]) -> str:
    """The names as text for a message. An IMU with all six channels is shortened to one entry."""
    names = list(channels)
    short = {
        names[index]: f"{place}_{{acc,gyro}}_{{x,y,z}}"
        for place, imu in whole_imus(names).items()
        for index in imu.acc + imu.gyro
    }
    return ", ".join(dict.fromkeys(short.get(name, name) for name in names)) or "none"
