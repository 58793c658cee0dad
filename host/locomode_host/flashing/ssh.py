"""Reaches a board over the system's ssh, in one connection and so with at most one password."""

import json
import re
import shlex
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, NamedTuple

from locomode_device.provision import flash_receiver
from locomode_device.recognition.model_loader import LoadedModel
from locomode_host.flashing.firmware import build_firmware
from locomode_shared.errors import LocomodeError

_TARGET = re.compile(r"(?P<user>[^/\\:\s]+)@(?P<host>\[[^\]/]+\]|[^/\\:@\s]+)(?::(?P<folder>.*))?", re.DOTALL)
_SSH_FAILED, _NO_SUCH_COMMAND = 255, 127
# Defaults: ssh takes the first value that it is given for an option.
_OPTIONS = ("ConnectTimeout=10", "ServerAliveInterval=5")
# This script is the only text that the board's shell sees. Names of files and folders travel inside the zip
# archive on its standard input, so they need no quoting.
_RECEIVER = """\
import sys, tempfile, zipfile
if sys.version_info < (3, 11):
    sys.exit("the board has Python %d.%d; locomode needs 3.11, as in Debian 12" % sys.version_info[:2])
data = sys.stdin.buffer.read()
try:
    upload = tempfile.NamedTemporaryFile(buffering=0)
    stored = upload.write(data) == len(data)
except OSError:
    stored = False
if not stored:
    sys.exit("the board cannot store the upload; free some space on its card; nothing has changed")
with upload:
    if not zipfile.is_zipfile(upload.name):
        sys.exit("the transfer was cut short; nothing has changed")
    sys.path.insert(0, upload.name)
    from locomode_device.provision.flash_receiver import receive
    sys.exit(receive(upload.name))
"""


class Remote(NamedTuple):
    """A board to reach over SSH: `user@host`, and its home folder, which is empty for the default."""

    login: str
    folder: str


def parse_remote(target: str) -> Remote | None:
    """Parses `user@host[:folder]`. Returns None if the target is a folder on this machine."""
    if Path(target).is_dir():
        return None
    if match := _TARGET.fullmatch(target):
        return Remote(f"{match['user']}@{match['host'].strip('[]')}", match["folder"] or "")
    if re.match(r"[^/\\]{2,}:", target):
        raise LocomodeError(
            f"{target} looks like a board; write user@host[:folder], or ./{target} for a folder here"
        )
    return None


def flash_remote(
    loaded: LoadedModel,
    remote: Remote,
    firmware: bool,
    allow_new_modes: bool,
    ssh_options: Sequence[str],
    wearer: str | None = None,
) -> None:
    """Installs a model, and the firmware if asked. The board's messages go straight to stdout and stderr."""
    request = {
        "name": loaded.path.name,
        "firmware": firmware,
        "allow_new_modes": allow_new_modes,
        "wearer": wearer,
    }
    upload = {flash_receiver.MODEL: loaded.data}
    if firmware:
        upload[flash_receiver.FIRMWARE] = build_firmware()
    if ask_board(remote, ssh_options, "flash", request, upload):
        raise LocomodeError(f"{remote.login} did not take the model, for the reason above")


def ask_board(
    remote: Remote,
    ssh_options: Sequence[str],
    verb: str,
    request: Mapping[str, object],
    upload: Mapping[str, bytes],
    stdout: IO[bytes] | None = None,
) -> int:
    """Runs this laptop's `flash_receiver` on the board, and returns its exit status."""
    parcel = {flash_receiver.REQUEST: json.dumps({"folder": remote.folder, **request}).encode(), **upload}
    options = [word for option in (*ssh_options, *_OPTIONS) for word in ("-o", option)]
    command = ["ssh", "-T", *options, "--", remote.login, f"python3 -c {shlex.quote(_RECEIVER)}"]
    try:
        status = subprocess.run(command, input=build_firmware(parcel), stdout=stdout).returncode
    except FileNotFoundError as error:
        where = ", under Optional features in Windows' Settings" if sys.platform == "win32" else ""
        raise LocomodeError(f"there is no ssh program here; install OpenSSH's client{where}") from error
    if not 0 <= status < _SSH_FAILED:  # any other status is the board's
        raise LocomodeError(
            f"ssh failed; get `ssh {remote.login}` to work, and {verb} again, which is always safe"
        )
    if status == _NO_SUCH_COMMAND:
        raise LocomodeError(
            f"{remote.login} has no python3; install the Debian packages python3 and python3-numpy"
        )
    return status
