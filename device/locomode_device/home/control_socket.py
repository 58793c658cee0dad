"""A socket in the home folder, on which the daemon takes commands from its own user, and from root.

A client sends one line of JSON. Each line of the answer is JSON too: `{"error": ...}`, or the command's own.
"""

import contextlib
import json
import logging
import os
import socket
import struct
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from locomode_device.home.status_socket import ask_daemon
from locomode_device.home.unix_socket import TIMEOUT_S, connect, listening
from locomode_shared.errors import LocomodeError, describe

log = logging.getLogger(__name__)

SOCKET_NAME = "control.sock"
MAX_REQUEST_BYTES = 1 << 14
_CREDENTIALS = struct.Struct("iII")  # process, user and group

Handler = Callable[[Any], Iterator[dict[str, Any]]]


def command_daemon(home: Path, request: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Sends a command, and yields the answers until the daemon ends the connection."""
    try:
        with connect(home / SOCKET_NAME) as connection, connection.makefile("rb") as lines:
            with contextlib.suppress(ConnectionError):  # the daemon may have refused already, and said why
                connection.sendall(json.dumps(request).encode() + b"\n")
            for answer in (json.loads(line) for line in lines if line.endswith(b"\n")):
                if "error" in answer:
                    raise LocomodeError(answer["error"])
                yield answer
    except PermissionError as error:
        raise LocomodeError("only the daemon's own user may give it commands; log in as that user") from error
    except OSError as error:
        if not ask_daemon(home):
            raise LocomodeError(f"no daemon is running in {home}; start it, or check --home") from error
        remedy = "that needs Linux or macOS" if sys.platform == "win32" else "restart it, with this firmware"
        raise LocomodeError(f"the daemon in {home} takes no commands: {describe(error)}; {remedy}") from error


def tell_daemon(home: Path, request: dict[str, Any]) -> dict[str, Any]:
    """For a command that has one answer."""
    for answer in command_daemon(home, request):
        return answer
    raise LocomodeError(f"the daemon in {home} did not answer; see `locomode-board status`")


@contextlib.contextmanager
def serve_commands(home: Path, handle: Handler) -> Iterator[None]:
    """Inside this block, `handle` gets each request on a thread of its own, and yields the answers."""

    def answer(connection: socket.socket) -> None:
        try:
            for each in handle(_read_request(connection)):
                connection.sendall(json.dumps(each).encode() + b"\n")
        except LocomodeError as error:
            connection.sendall(json.dumps({"error": str(error)}).encode() + b"\n")

    with contextlib.ExitStack() as stack:
        try:
            if sys.platform != "win32":  # whose pipes can be reached over a network
                stack.enter_context(listening(home / SOCKET_NAME, 0o600, answer))
        except OSError as error:
            log.warning(
                "cannot make %s: %s; the daemon takes no commands", home / SOCKET_NAME, describe(error)
            )
        yield


def _read_request(connection: socket.socket) -> Any:
    # A memory card or a shared folder may ignore the socket's permissions.
    if sys.platform == "linux":
        peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
        if _CREDENTIALS.unpack(peer)[1] not in (0, os.geteuid()):
            raise LocomodeError("only the daemon's own user may give it commands; log in as that user")
    # A command that was long on its way may no longer be what the experimenter wants.
    data, give_up_at = b"", time.monotonic() + TIMEOUT_S
    while not data.endswith(b"\n") and len(data) < MAX_REQUEST_BYTES and time.monotonic() < give_up_at:
        if not (more := connection.recv(MAX_REQUEST_BYTES)):
            break
        data += more
    with contextlib.suppress(ValueError, RecursionError):
        if data.endswith(b"\n") and time.monotonic() < give_up_at:
            return json.loads(data)
    raise LocomodeError("the command was cut short, too long or too slow; give it again")
