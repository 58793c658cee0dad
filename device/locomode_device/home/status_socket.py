"""A socket in the home folder, on which a running daemon describes itself. It takes no commands."""

import contextlib
import json
import logging
import socket
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from locomode_device.home.unix_socket import TIMEOUT_S, connect, listening
from locomode_shared.errors import LocomodeError, describe

if sys.platform == "win32":
    from locomode_device.home import status_pipe

log = logging.getLogger(__name__)

SOCKET_NAME = "daemon.sock"


def ask_daemon(home: Path) -> dict[str, Any] | None:
    """The running daemon's status, or None if there is none."""
    if sys.platform != "win32" and not (home / SOCKET_NAME).exists():
        return None
    try:
        status: dict[str, Any] = json.loads(_read_reply(home))
        return status
    except (ConnectionError, FileNotFoundError):
        return None
    except (OSError, ValueError) as error:
        raise LocomodeError(f"the daemon in {home} does not answer: {describe(error)}; restart it") from error


def require_no_daemon(home: Path, remedy: str = "stop it first") -> None:
    """Raises an error if a daemon runs, since two readers of a sensor would each get half its samples."""
    if running := ask_daemon(home):
        raise LocomodeError(
            f"a daemon already runs in {home}, as process {running['pid']}; {remedy}, "
            "for the service with `sudo systemctl stop locomode`"
        )


@contextlib.contextmanager
def serve_status(home: Path, describe_daemon: Callable[[], dict[str, Any]]) -> Iterator[None]:
    """Inside this block, a thread answers each connection with `describe_daemon()` as JSON."""
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(_replying(home, lambda: json.dumps(describe_daemon()).encode()))
        except OSError as error:
            log.warning(
                "cannot make %s: %s; `status` and `flash` will not see this daemon",
                home / SOCKET_NAME,
                describe(error),
            )
        yield


def _read_reply(home: Path) -> bytes:
    if sys.platform == "win32":
        return status_pipe.read_reply(home, TIMEOUT_S)
    with connect(home / SOCKET_NAME) as connection, connection.makefile("rb") as reply:
        return reply.read()


@contextlib.contextmanager
def _replying(home: Path, make_reply: Callable[[], bytes]) -> Iterator[None]:
    if sys.platform == "win32":
        with status_pipe.replying(home, make_reply):
            yield
        return

    def answer(connection: socket.socket) -> None:
        connection.sendall(make_reply())

    with listening(home / SOCKET_NAME, 0o666, answer):
        yield
