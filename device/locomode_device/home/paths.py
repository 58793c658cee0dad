"""What a board's home folder holds, and where it is. Needs no numpy, which a new board may lack."""

import os
import sys
from pathlib import Path

CONFIG_NAME = "board.toml"
CALIBRATION_NAME = "calibration.json"
CURRENT_NAME, PREVIOUS_NAME = "current.lmw", "previous.lmw"
FIRMWARE_NAME = "locomode-board"
UNIT_NAME = "locomode.service"
MAX_FORCE_S = 60
DEFAULT_RECORD_MB, MAX_RECORD_MB = 200, 1_000_000


def is_root() -> bool:
    return sys.platform != "win32" and os.geteuid() == 0


def standard_home() -> Path:
    # The service never runs as root, and could not reach into root's own home.
    return Path("/var/lib/locomode") if is_root() else Path.home() / "locomode"
