"""A real sshd on loopback, for one user without rights whose home is a temporary folder."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

from support import ROOT

_NOBODY = 65534


class Board(NamedTuple):
    login: str
    home: Path
    programs: Path  # first on the user's PATH
    flags: list


def _server(folder):
    if Path("/usr/sbin/sshd").exists():
        return ["/usr/sbin/sshd"]
    if not (unpacked := ROOT / ".venv/openssh/usr").exists():
        pytest.skip("there is no sshd; `make test` fetches one on Debian")
    shutil.copytree(unpacked, folder / "usr", ignore=shutil.ignore_patterns("share"))
    helpers = {"SshdSessionPath": "sshd-session", "SshdAuthPath": "sshd-auth"}  # since OpenSSH 9.8
    paths = {option: folder / "usr/lib/openssh" / name for option, name in helpers.items()}
    return [
        folder / "usr/sbin/sshd",
        *(f"-o{option}={path}" for option, path in paths.items() if path.exists()),
    ]


@contextlib.contextmanager
def board_over_ssh():
    uid, gid = (os.getuid(), os.getgid()) if os.getuid() else (_NOBODY, _NOBODY)
    with tempfile.TemporaryDirectory() as name, socket.socket() as probe:
        folder = Path(name)
        home, programs, server = folder / "home", folder / "bin", _server(folder)
        for made in (home, programs):
            made.mkdir()
        # The test must never reach this machine's own services.
        (programs / "sudo").write_text("#!/bin/sh\nexit 1\n")
        (programs / "sudo").chmod(0o755)
        for key in ("host", "user"):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
        shutil.copy(folder / "user", folder / "client")
        (folder / "passwd").write_text(f"pi:x:{uid}:{gid}::{home}:/bin/sh\n")
        (folder / "group").write_text(f"pi:x:{gid}:\n")
        (folder / "known").write_text(f"board {(folder / 'host.pub').read_text()}")
        for path in (folder, home, folder / "host"):
            os.chown(path, uid, gid)
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        (folder / "config").write_text(
            f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nAuthorizedKeysFile {folder}/user.pub\n"
            f"StrictModes no\nPidFile none\nPasswordAuthentication no\nSetEnv PATH={programs}:/usr/bin:/bin\n"
        )
        own_users = {
            "LD_PRELOAD": "libnss_wrapper.so",
            "NSS_WRAPPER_PASSWD": f"{folder}/passwd",
            "NSS_WRAPPER_GROUP": f"{folder}/group",
        }
        client = [f"Port={port}", f"IdentityFile={folder}/client", "IdentitiesOnly=yes", "BatchMode=yes"]
        client += ["HostKeyAlias=board", f"UserKnownHostsFile={folder}/known", "ProxyCommand=none"]
        command = [*server, "-D", "-e", "-f", folder / "config"]
        with subprocess.Popen(command, env=own_users, user=uid, group=gid, stderr=subprocess.PIPE) as process:
            try:
                assert any(b"Server listening" in line for line in process.stderr)
                yield Board("pi@127.0.0.1", home, programs, [f"--ssh-option={option}" for option in client])
            finally:
                process.kill()
