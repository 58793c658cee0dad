"""The board's side as one archive that runs as a program. It holds Python, and the engine's C as text."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path

import locomode_device
import locomode_shared
from locomode_shared.models.ready_made import INSTALLED_FOLDER, NAMES, read_ready_made

_MADE_ON_UNIX = 3


def build_firmware(extra_files: Mapping[str, bytes] | None = None) -> bytes:
    """Returns an executable zip of the board's code and the ready-made models.

    The same sources always give the same bytes, on every system.
    """
    files: dict[str, bytes] = {}
    for package in (locomode_shared, locomode_device):
        folder = Path(package.__path__[0])
        sources = (path for path in folder.rglob("*") if path.suffix in (".py", ".c", ".h"))
        files |= {path.relative_to(folder.parent).as_posix(): path.read_bytes() for path in sources}
    for name in (f"{model}.{suffix}" for model in NAMES for suffix in ("lmw", "md")):
        files[f"locomode_shared/{INSTALLED_FOLDER}/{name}"] = read_ready_made(name)
    # Git on Windows checks text out with CRLF.
    files |= {name: data.replace(b"\r\n", b"\n") for name, data in files.items() if not name.endswith(".lmw")}
    files["__main__.py"] = files["locomode_device/__main__.py"]
    archive = io.BytesIO()
    archive.write(b"#!/usr/bin/env python3\n")
    with zipfile.ZipFile(archive, "w") as contents:
        for name, data in sorted((files | dict(extra_files or {})).items()):
            (entry := zipfile.ZipInfo(name)).create_system = _MADE_ON_UNIX
            contents.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return archive.getvalue()
