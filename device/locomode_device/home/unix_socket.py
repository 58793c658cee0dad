"""A socket that is a file. It cannot be reached over a network."""

import contextlib
import errno
import os
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

TIMEOUT_S = 2.0
# Further clients wait, so that they cannot use up the board's memory.
MAX_CLIENTS = 16
_MAX_ADDRESS_BYTES = 100
_OPEN_FILES = Path("/proc/self/fd")


def connect(path: Path) -> socket.socket:
    with contextlib.ExitStack() as unless_connected, _address(path) as address:
        connection = unless_connected.enter_context(_unix_socket())
        connection.settimeout(TIMEOUT_S)
        connection.connect(address)
        unless_connected.pop_all()
    return connection


@contextlib.contextmanager
def listening(path: Path, permissions: int, answer: Callable[[socket.socket], None]) -> Iterator[None]:
    """Inside this block, each client is answered on a thread of its own. So a slow one holds up no other."""
    with _unix_socket() as server:
        try:
            path.unlink(missing_ok=True)
            with _address(path) as address:
                server.bind(address)
            path.chmod(permissions)  # nobody can connect before `listen`
            server.listen()
            threading.Thread(target=_accept, args=(server, answer), name=path.name, daemon=True).start()
            yield
        finally:
            with contextlib.suppress(OSError):
                path.unlink()
                server.shutdown(socket.SHUT_RDWR)


def _accept(server: socket.socket, answer: Callable[[socket.socket], None]) -> None:
    def serve(connection: socket.socket) -> None:
        try:
            with connection, contextlib.suppress(OSError):
                connection.settimeout(TIMEOUT_S)
                answer(connection)
        finally:
            places.release()

    places = threading.Semaphore(MAX_CLIENTS)
    with contextlib.suppress(OSError):
        while True:
            places.acquire()
            threading.Thread(target=serve, args=[server.accept()[0]], name="client", daemon=True).start()


def _unix_socket() -> socket.socket:
    if (family := getattr(socket, "AF_UNIX", None)) is None:
        raise OSError(errno.EAFNOSUPPORT, "this Python has no Unix sockets")
    return socket.socket(family)


@contextlib.contextmanager
def _address(path: Path) -> Iterator[str]:
    """A path that is too long for a socket address is shortened through a link."""
    if len(os.fsencode(path)) <= _MAX_ADDRESS_BYTES:
        yield str(path)
    elif _OPEN_FILES.is_dir():
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            yield f"{_OPEN_FILES}/{folder}/{path.name}"
        finally:
            os.close(folder)
    else:  # macOS has no /proc
        with tempfile.TemporaryDirectory(dir="/tmp") as short:
            Path(short, "home").symlink_to(path.parent.absolute())
            yield f"{short}/home/{path.name}"
