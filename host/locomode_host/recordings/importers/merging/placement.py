"""`--place` and `--offset`: finds the device that is meant, and gives it its place on the body."""

import difflib
import logging
import math
import re
from collections.abc import Callable, Sequence

from locomode_host.recordings.importers.device import Device
from locomode_shared.channels import LEG_PLACES, META_PREFIX, channels_at, is_default_channel
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import column_name, command_word

log = logging.getLogger(__name__)

_SEGMENTS = ("thigh", "shank", "foot")
_SHORT_NAME_LENGTH = 8
_TYPO_SIMILARITY = 0.88  # as alike as right_shnak is to right_shank, and right_shin is not


def assign_places(devices: Sequence[Device], flags: Sequence[str]) -> list[Device]:
    """Returns the devices that `--place` names, with the place put in front of each channel's name."""
    titles = _titles_of(devices)
    if not flags and all(all(map(_has_place, device.columns)) for device in devices):
        return list(devices)
    if not flags or (len(devices) > 1 and not all("=" in flag for flag in flags)):
        several = f"the files hold {len(devices)} devices: {titles}"
        found = several if len(devices) > 1 else f"{devices[0].path} does not say where it was worn"
        raise LocomodeError(f"{found}; give each its place, as in {_example_flags(devices)}")
    places: dict[int, str] = {}
    for flag in flags:
        ending, _, place = flag.rpartition("=")
        if not re.fullmatch(r"\w+", place := column_name(place)) or not _has_place(f"{place}_"):
            raise LocomodeError(
                f"--place {flag}: a place starts with left_, right_ or trunk, as in right_shank"
            )
        if place not in LEG_PLACES and (
            meant := difflib.get_close_matches(place, LEG_PLACES, 1, _TYPO_SIMILARITY)
        ):
            log.warning("--place %s: that is a place of your own; did you mean %s?", flag, *meant)
        if (index := _one_device(ending, devices, f"--place {flag}")) in places or place in places.values():
            raise LocomodeError(f"--place {flag}: that device or place is given twice; keep one")
        names = devices[index].columns
        if all(map(_has_place, names)) and not channels_at(place, names):
            raise LocomodeError(
                f"--place {flag}: its channels have a place already, as in {next(iter(names))}"
            )
        places[index] = place
    for index in set(range(len(devices))) - places.keys():
        log.warning("%s has no --place, so it is left out", devices[index].title)
    return [_placed(devices[index], place) for index, place in places.items()]


def parse_offsets(devices: Sequence[Device], flags: Sequence[str]) -> dict[int, float]:
    """`--offset DEVICE=SECONDS`, by the device's position. Its place names a device too."""
    offsets_s: dict[int, float] = {}
    for flag in flags:
        name, _, text = flag.rpartition("=")
        try:
            seconds = float(text.replace(",", "."))
        except ValueError:
            seconds = math.nan
        if not name or not math.isfinite(seconds):
            raise LocomodeError(f"--offset {flag}: write it as DEVICE=SECONDS, with a number of seconds")
        placed = [at for at, each in enumerate(devices) if channels_at(column_name(name), each.columns)]
        index = placed[0] if len(placed) == 1 else _one_device(name, devices, f"--offset {flag}")
        if offsets_s.setdefault(index, seconds) != seconds:
            raise LocomodeError(f"--offset {flag}: that device is given twice; keep one")
    return offsets_s


def _one_device(name: str, devices: Sequence[Device], flag: str) -> int:
    if len(matches := _devices_called(name, devices)) != 1:
        problem = "several devices end" if matches else "no device ends"
        raise LocomodeError(f"{flag}: {problem} in {name}; the devices are {_titles_of(devices)}")
    return matches[0]


def _placed(device: Device, place: str) -> Device:
    columns = {name if _has_place(name) else f"{place}_{name}": each for name, each in device.columns.items()}
    return device._replace(columns=columns)


def _has_place(name: str) -> bool:
    return is_default_channel(name) or name.startswith(META_PREFIX)


def _devices_called(name: str, devices: Sequence[Device]) -> list[int]:
    """The positions of the devices that `name` fits best. Several mean that it is ambiguous."""
    plain = _plain(name)
    # From the closest fit to the loosest: 1 means `sensor 1`, and not `sensor 11`.
    fits: list[Callable[[Device], bool]] = [
        lambda device: device.name == name != "",
        lambda device: _plain(device.name) == plain,
        lambda device: _last_word(device.name) == plain,
        lambda device: _plain(device.name).endswith(plain),
        lambda device: any(_plain(each).endswith(plain) for each in (str(device.path), device.path.stem)),
        # Movella's app puts the address in the middle of the file's name.
        lambda device: any(_plain(word).endswith(plain) for word in _words(device.path.stem)),
    ]
    found = ([index for index, device in enumerate(devices) if fit(device)] for fit in fits)
    return next(filter(None, found), [])


def _titles_of(devices: Sequence[Device]) -> str:
    """For the user. Devices that share a name are told apart by their files."""
    titles = [device.title for device in devices]
    return ", ".join(
        title if titles.count(title) == 1 else f"{device.name} in {device.path}".removeprefix(" in ")
        for title, device in zip(titles, devices, strict=True)
    )


def _example_flags(devices: Sequence[Device]) -> str:
    """`--place` for each device whose name suggests a place of its own, or else for the first."""
    places = [_likely_place(device.title) for device in devices]
    if len(devices) == 1:
        return f"--place {places[0]}"
    shown = range(len(devices) if len(set(places)) == len(places) else 1)
    return " ".join(
        f"--place {command_word(f'{short_name(each, devices)}={places[each]}')}" for each in shown
    )


def short_name(index: int, devices: Sequence[Device]) -> str:
    """A name by which a flag picks this device alone."""
    device = devices[index]
    title = device.name or device.path.stem
    endings = sorted((_words(title)[-1], _plain(title)[-4:]), key=lambda name: len(name) > _SHORT_NAME_LENGTH)
    names = [*endings * (not device.name.startswith("/")), device.name]  # a ROS topic is given whole
    names += [*_words(device.path.stem), device.path.name]
    usable = (name for name in names if _plain(name) and not name.startswith("-"))
    return next((name for name in usable if _devices_called(name, devices) == [index]), str(device.path))


def _likely_place(name: str) -> str:
    if "trunk" in (name := name.lower()):
        return "trunk"
    side = "left" if "left" in name else "right"
    return f"{side}_{next((each for each in _SEGMENTS if each in name), 'shank')}"


def _words(name: str) -> list[str]:
    return re.split(r"[\s_]", name)


def _last_word(name: str) -> str:
    return _plain(_words(name)[-1])


def _plain(name: str) -> str:
    """Drops punctuation and case, because programs write one address with colons, dashes or brackets."""
    return re.sub(r"[\W_]", "", name).lower()
