"""The weights that come with locomode, in a checkout, an installation or the firmware archive."""

import pkgutil
from pathlib import Path

from locomode_shared.errors import LocomodeError

NAMES = ("shank", "shank-nine", "shank-sagittal", "thigh", "legs")
INSTALLED_FOLDER = "ready_made_files"
_CHECKOUT_FOLDER = Path(__file__).parents[3] / "models"


def is_ready_made(path: Path) -> bool:
    """Whether `path` names a ready-made model. An existing file of that name takes precedence."""
    return str(path) in NAMES and not path.is_file()


def read_ready_made(file_name: str) -> bytes:
    """The bytes of a ready-made model file, or of its model card."""
    try:
        return pkgutil.get_data("locomode_shared", f"{INSTALLED_FOLDER}/{file_name}") or b""
    except OSError:
        if not (_CHECKOUT_FOLDER / file_name).is_file():
            raise LocomodeError(f"the ready-made {file_name} is missing; install locomode again") from None
    return (_CHECKOUT_FOLDER / file_name).read_bytes()
