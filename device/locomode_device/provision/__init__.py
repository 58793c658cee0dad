"""The board's end of a flash over SSH. It starts without numpy, to be able to say that it is missing."""

import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from locomode_device.home import FIRMWARE_NAME, standard_home
from locomode_device.libraries import DEBIAN_PACKAGES, missing_packages
from locomode_shared.errors import LocomodeError, describe
from locomode_shared.text import printable

# A parcel is the firmware archive with these added.
REQUEST, MODEL, FIRMWARE = "parcel/request.json", "parcel/model", "parcel/firmware"


def receive(parcel_path: str) -> int:
    try:
        with zipfile.ZipFile(parcel_path) as parcel:
            return _unpack(parcel, Path(parcel_path))
    except (LocomodeError, OSError) as error:
        print(f"locomode-board: error: {printable(describe(error))}", file=sys.stderr)
        return 1


def _unpack(parcel: zipfile.ZipFile, parcel_path: Path) -> int:
    request = json.loads(parcel.read(REQUEST))
    home = Path(request["folder"]).expanduser().absolute() if request["folder"] else standard_home()
    missing = missing_packages()
    if request["firmware"]:
        from locomode_device.provision.firmware import install_firmware

        for line in install_firmware(parcel.read(FIRMWARE), home, enable_service=True):
            print(printable(line), flush=True)
        if missing:
            print(f"Debian packages that are missing: {' '.join(missing)}", flush=True)
    if (numpy := DEBIAN_PACKAGES["numpy"]) in missing:
        raise LocomodeError(
            f"the model cannot be checked without {numpy}; `sudo apt install {numpy}` and flash again"
        )
    # The code that will run the model must be the one that accepts it.
    if not (program := home / FIRMWARE_NAME).is_file():
        print(
            f"warning: {printable(str(home))} has no firmware; --firmware installs it",
            file=sys.stderr,
            flush=True,
        )
        program = parcel_path
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, request["name"]).write_bytes(parcel.read(MODEL))
        flags = [f"--home={home}", *["--allow-new-modes"] * request["allow_new_modes"]]
        return subprocess.run(
            [sys.executable, program, "install", *flags, "--", request["name"]], cwd=folder
        ).returncode
