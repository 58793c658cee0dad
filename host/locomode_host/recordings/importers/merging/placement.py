"""`--place DEVICE=PLACE`: finds the device that is meant, and gives it its place on the body."""

import difflib
import logging
import re
from collections.abc import Callable, Sequence

from locomode_host.recordings.importers.device import Device
from locomode_shared.channels import LEG_PLACES, META_PREFIX, channels_at, is_default_channel
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import column_name

log = logging.getLogger(__name__)

_SEGMENTS = ("thigh", "shank", "foot")
_TYPO_SIMILARITY = 0.88  # as alike as right_shnak is to right_shank, and right_shin is not


def assign_places(devices: Sequence[Device], flags: Sequence[str]) -> list[Device]:
    """Returns the devices that `--place` names, with the place put in front of each channel's name."""
    titles = _titles_of(devices)
    if not flags and all(all(map(_has_place, device.columns)) for device in devices):
        return list(devices)
    if not flags or (len(devices) > 1 and not all("=" in flag for flag in flags)):
        several = f"the files hold {len(devices)} devices: {titles}"
        found = several if len(devices) > 1 else f"{devices[0].path} does not say where it was worn"
        raise LocomodeError(f"{found}; give each its place, as in --place {_example_flag(devices)}")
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
        matches = _devices_called(ending, devices)
        if len(matches) != 1:
            problem = "several devices end" if matches else "no device ends"
            raise LocomodeError(f"--place {flag}: {problem} in {ending}; the devices are {titles}")
        if matches[0] in places or place in places.values():
            raise LocomodeError(f"--place {flag}: that device or place is given twice; keep one")
        names = devices[matches[0]].columns
        if all(map(_has_place, names)) and not channels_at(place, names):
            raise LocomodeError(
                f"--place {flag}: its channels have a place already, as in {next(iter(names))}"
            )
        places[matches[0]] = place
    for index in set(range(len(devices))) - places.keys():
        log.warning("%s has no --place, so it is left out", devices[index].title)
    return [_placed(devices[index], place) for index, place in places.items()]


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


def _example_flag(devices: Sequence[Device]) -> str:
    """A value for `--place` that picks the first device alone, with a place that suits its name."""
    first = devices[0]
    if len(devices) == 1:
        return _likely_place(first.title)
    endings = sorted((_last_word(first.title), _plain(first.title)[-4:]), key=len)
    names = [*endings * (not first.name.startswith("/")), first.name]  # a ROS topic is given whole
    names += [*_words(first.path.stem), first.path.name]
    name = next((each for each in names if each and _devices_called(each, devices) == [0]), str(first.path))
    flag = f"{name}={_likely_place(first.title)}"
    return flag if re.fullmatch(r"[\w=:/.-]+", flag) else f'"{flag}"'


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
