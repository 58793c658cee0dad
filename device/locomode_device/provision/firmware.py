"""Puts the firmware archive and its service into a home folder."""

import os
import shlex
from collections.abc import Iterator
from pathlib import Path

from locomode_device.home.paths import CONFIG_NAME, FIRMWARE_NAME, UNIT_NAME
from locomode_device.provision import systemd_unit
from locomode_shared import __version__
from locomode_shared.errors import LocomodeError
from locomode_shared.files.safe_io import make_folder, write_whole

_CONFIG_TEMPLATE = b"""\
# Name your links and sensors, then check them with: ./locomode-board doctor

# outputs = ["can:socketcan:can0"]
# engine = "c"  # several times faster than numpy; it needs gcc

[sensors]
# right_shank = "mpu6000:/dev/spidev0.0?axes=x,y,z"
"""


def install_firmware(archive: bytes, home: Path, enable_service: bool) -> Iterator[str]:
    """Writes the firmware, its unit and, if absent, board.toml. Yields messages for the user."""
    home = home.absolute()
    if not str(home).isprintable():
        raise LocomodeError(f"a service cannot run from {str(home)!r}; choose a folder with a plain name")
    program, config = home / FIRMWARE_NAME, home / CONFIG_NAME
    # A first flash that found no numpy has left the program there, but nothing has run yet.
    is_update = program.exists() and not _is_template(config)
    make_folder(home)
    for name in (FIRMWARE_NAME, UNIT_NAME, CONFIG_NAME):
        for left_by_a_power_cut in home.glob(f".{name}.*.tmp"):
            left_by_a_power_cut.unlink(missing_ok=True)
    files, has_service = {program: archive}, os.name == "posix"
    if has_service:
        files[home / UNIT_NAME] = systemd_unit.unit_text(home).encode()
    write_whole(files | ({} if config.exists() else {config: _CONFIG_TEMPLATE}), executable=[program])
    yield f"firmware {__version__} is in {program}"
    if not has_service:
        yield f"run it with `python {program}`; for a service, flash to the board itself, as user@host"
        return
    if systemd_unit.serves_another_home(home):
        yield "the locomode service runs another folder, and is left alone"
        yield f"to run both, install {home / UNIT_NAME} under another name in {systemd_unit.UNITS_FOLDER}"
        return
    if enable_service and systemd_unit.enable(home):
        yield "the service will start at boot"
    else:
        yield f"to start it at boot, run: sudo sh -c {shlex.quote(systemd_unit.enabling_script(home))}"
    if is_update:
        yield "a running daemon keeps its old code; when nobody relies on it: sudo systemctl restart locomode"
    else:
        yield f"next, name the sensors and outputs in {config}"
        yield f"then check them with `{program} doctor`, and `sudo systemctl start locomode`"


def _is_template(config: Path) -> bool:
    """Whether it is this release's template or an earlier one, with nothing filled in."""
    lines = config.read_bytes().splitlines() if config.is_file() else []
    return [line for line in lines if line and not line.startswith(b"#")] == [b"[sensors]"]
