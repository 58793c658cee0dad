"""The board's end of `flash` and `fetch` over SSH. It starts without numpy, to be able to say so."""

import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from locomode_device.home.paths import CURRENT_NAME, FIRMWARE_NAME, standard_home
from locomode_device.home.study import folder_of, wearer_named
from locomode_device.libraries import DEBIAN_PACKAGES, missing_packages
from locomode_shared.errors import LocomodeError, describe
from locomode_shared.files.safe_io import expand_home
from locomode_shared.files.text import printable

# The laptop uploads one zip file: the firmware archive, with these members added.
REQUEST, MODEL, FIRMWARE = "parcel/request.json", "parcel/model", "parcel/firmware"


def receive(upload_path: str) -> int:
    """Installs the model from the uploaded zip file, and the firmware if asked. Returns the exit status."""
    try:
        with zipfile.ZipFile(upload_path) as upload:
            return _unpack(upload, Path(upload_path))
    except (LocomodeError, OSError) as error:
        print(f"locomode-board: error: {printable(describe(error))}", file=sys.stderr)
        return 1


def _unpack(upload: zipfile.ZipFile, upload_path: Path) -> int:
    request = json.loads(upload.read(REQUEST))
    home = expand_home(request["folder"]).absolute() if request["folder"] else standard_home()
    if "fetched" in request:
        from locomode_device.provision.recording_sender import send_recordings

        send_recordings(home, request["fetched"], request["wearer"], sys.stdout.buffer)
        return 0
    model, missing, numpy = upload.read(MODEL), missing_packages(), DEBIAN_PACKAGES["numpy"]
    # The code that will run the model must be the one that accepts it.
    keeps_firmware = not request["firmware"] and (home / FIRMWARE_NAME).is_file()
    program = home / FIRMWARE_NAME if keeps_firmware else upload_path
    status = 1 if numpy in missing else _install_model(program, model, home, request)
    if request["firmware"]:
        # If the model was refused, the old firmware stays too. A stored model may need the new firmware.
        wearer = request["wearer"] and wearer_named(home, request["wearer"])
        if numpy in missing or _file_equals(folder_of(home, wearer) / CURRENT_NAME, model):
            _install_firmware(upload.read(FIRMWARE), home)
        if missing:
            print(f"Debian packages that are missing: {' '.join(missing)}", flush=True)
    elif not keeps_firmware and status == 0:
        print(f"warning: {printable(str(home))} has no firmware; --firmware installs it", file=sys.stderr)
    if numpy in missing:
        raise LocomodeError(
            f"the model cannot be checked without {numpy}; `sudo apt install {numpy}` and flash again"
        )
    return status


def _install_firmware(archive: bytes, home: Path) -> None:
    from locomode_device.provision.firmware import install_firmware

    for line in install_firmware(archive, home, enable_service=True):
        print(printable(line))


def _install_model(program: Path, model: bytes, home: Path, request: dict[str, Any]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, request["name"]).write_bytes(model)
        flags = [f"--home={home}", *["--allow-new-modes"] * request["allow_new_modes"]]
        flags += [f"--wearer={request['wearer']}"] * (request["wearer"] is not None)
        command = [sys.executable, str(program), "install", *flags, "--", request["name"]]
        return subprocess.run(command, cwd=folder).returncode


def _file_equals(path: Path, data: bytes) -> bool:
    return path.is_file() and path.read_bytes() == data
