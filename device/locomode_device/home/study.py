"""What the experimenter has chosen: the wearer, and the allowed modes. It outlasts a restart of the daemon.

Each wearer has a folder of their own, with the same files for models and calibration as the home folder. So
one write changes the wearer, and no power cut can leave one's model with another's calibration.
This needs no numpy, which a new board may lack.
"""

import json
import re
from pathlib import Path
from typing import NamedTuple

from locomode_device.home.paths import CURRENT_NAME
from locomode_shared.errors import LocomodeError
from locomode_shared.files.locks import locked
from locomode_shared.files.safe_io import read_limited, write_whole
from locomode_shared.files.text import decode_text

STUDY_NAME, WEARERS_NAME, FORMAT_VERSION = "study.json", "wearers", 1
NOBODY = "none"  # stands for the home folder's own model and calibration
_MAX_BYTES = 1 << 20
_WEARER_NAME = re.compile(r"\w[\w-]{0,39}")


class Study(NamedTuple):
    wearer: str = ""
    allowed: tuple[str, ...] = ()  # empty if all modes are


def read_study(home: Path) -> Study:
    if not (path := home / STUDY_NAME).exists():
        return Study()
    try:
        document = json.loads(decode_text(read_limited(path, _MAX_BYTES, "settings"), path))
    except (ValueError, RecursionError):
        document = None
    match document:
        case {"format": int(version)} if version > FORMAT_VERSION:
            raise LocomodeError(f"{path} has the newer format {version}; upgrade locomode")
        case {"wearer": str(wearer), "allowed": list(allowed)} if all(
            isinstance(each, str) for each in allowed
        ):
            if not wearer or _WEARER_NAME.fullmatch(wearer):
                return Study(wearer, tuple(allowed))
    raise LocomodeError(f"{path} is damaged; delete it, and run `locomode-board use` and `allow` again")


def change_study(home: Path, wearer: str | None = None, allowed: tuple[str, ...] | None = None) -> None:
    with locked(home):
        old = read_study(home)
        new = Study(old.wearer if wearer is None else wearer, old.allowed if allowed is None else allowed)
        write_whole(
            {home / STUDY_NAME: f"{json.dumps({'format': FORMAT_VERSION} | new._asdict())}\n".encode()}
        )


def stored_wearers(home: Path) -> list[str]:
    return sorted(path.parent.name for path in home.glob(f"{WEARERS_NAME}/*/{CURRENT_NAME}"))


def wearer_named(home: Path, name: str) -> str:
    """The name as the board spells it, since p01 and P01 are one person. It is empty for `NOBODY`."""
    if not _WEARER_NAME.fullmatch(name):
        raise LocomodeError(
            f"{name!r} cannot name a wearer; use up to 40 letters, digits, _ and -, as in P01"
        )
    spellings = {each.casefold(): each for each in stored_wearers(home)} | {NOBODY: ""}
    return spellings.get(name.casefold(), name)


def folder_of(home: Path, wearer: str | None = None) -> Path:
    """Where a wearer's models and calibration are. By default, that is the wearer in use."""
    wearer = read_study(home).wearer if wearer is None else wearer
    return home / WEARERS_NAME / wearer if wearer else home
