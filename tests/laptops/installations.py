"""Installs locomode under build/laptops/, as it would be on other people's laptops."""

import contextlib
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

import pytest

from support import ROOT

BUILD = ROOT / "build/laptops"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
# What pip is asked for beside locomode, in each installation on Linux.
BESIDE = {
    "numpy126": ["numpy==1.26.*"],
    "newest": [],
    "oldest": [requirement.replace(">=", "==") for requirement in PROJECT["dependencies"]],
}
TIMEOUT_S = 900
# Nothing may be found in the checkout, and Python keeps the defaults that a user has.
_ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
_DEBIAN_WINE = Path("/usr/lib/wine")


class Laptop(NamedTuple):
    programs: Path
    environment: dict
    wine: tuple = ()

    def path(self, path):
        """The path as this laptop's user would write it."""
        return "Z:" + str(path).replace("/", "\\") if self.wine and path.is_absolute() else str(path)

    def start(self, program, *arguments, **options):
        words = [self.path(word) if isinstance(word, Path) else str(word) for word in arguments]
        command = [*self.wine, self.programs / (program + ".exe" * bool(self.wine)), *words]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return subprocess.Popen(command, **{"env": self.environment} | pipes | options)

    def run(self, program, *arguments, status=0, stdin=b"", **options):
        """Gives stdout and stderr, with their line ends as they are."""
        return finish(self.start(program, *arguments, **options), status, stdin)


def finish(process, status=0, stdin=b""):
    with process:
        try:
            out, err = (data.decode() for data in process.communicate(stdin, TIMEOUT_S))
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in err) == (status, False), out[-1000:] + err
    return out, err


def on_linux(name):
    """`pip install .` in a new virtual environment."""
    _call(sys.executable, "-m", "venv", "--clear", folder := BUILD / name)
    _call(folder / "bin/pip", "install", "-q", "--no-compile", "--prefer-binary", ROOT, *BESIDE[name])
    return Laptop(folder / "bin", _ENVIRONMENT)


@contextlib.contextmanager
def on_windows():
    """A virtual environment of Windows' Python 3.11 under wine, with numpy 1.26 and its 32-bit integers."""
    wine = shutil.which("wine64", path=f"{_DEBIAN_WINE}:{os.environ['PATH']}") or shutil.which("wine")
    server = shutil.which("wineserver", path=f"{_DEBIAN_WINE}:{os.environ['PATH']}")
    if not (wine and server):
        pytest.fail("there is no wine; install Debian's wine64, as `make test-windows` does")
    python, prefix, venv = (BUILD / "windows" / name for name in ("python", "prefix", "venv"))
    _fetch_windows_python(python)
    environment = _ENVIRONMENT | {
        "WINEPREFIX": str(prefix),
        "WINEDEBUG": "-all",
        # No downloads or menu entries. Python brings Microsoft's C runtime, and wine's own lacks functions.
        "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=;ucrtbase=native,builtin",
        "LC_ALL": "C.UTF-8",  # for the names of files; Windows' code page is 1252 all the same
    }
    base, laptop = (Laptop(folder, environment, (wine,)) for folder in (python, venv / "Scripts"))
    environment["WINEPATH"] = ";".join(map(base.path, (laptop.programs, python / "Library/bin")))
    prefix.mkdir(exist_ok=True)
    # Wine's own services are started first, or they would keep a command's pipes open.
    quiet = {"env": environment, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    subprocess.run([server, "--persistent"], **quiet)
    try:
        subprocess.run([wine, "winecfg", "-v", "win10"], check=True, **quiet)
        _install_on_windows(base, laptop, venv)
        yield laptop
    finally:
        for flag in ("--kill", "--wait"):  # only the processes of this prefix
            subprocess.run([server, flag], **quiet)


def _fetch_windows_python(folder):
    if (done := folder / "fetched").exists():
        return
    if not shutil.which("micromamba"):
        pytest.fail("there is no micromamba, which fetches Windows' Python; install it")
    shutil.rmtree(folder, ignore_errors=True)
    channel = ["--platform", "win-64", "--override-channels", "-c", "conda-forge"]
    _call("micromamba", "create", "-qy", "-p", folder, *channel, "python=3.11")
    # conda's pip lands here, as on Linux, and would hide Lib from a system that ignores case.
    shutil.rmtree(folder / "lib", ignore_errors=True)
    done.touch()


def _install_on_windows(base, laptop, venv):
    requirements, done = [*PROJECT["dependencies"], *BESIDE["numpy126"]], venv / "requirements"
    if not done.exists() or done.read_text() != str(requirements):
        shutil.rmtree(venv, ignore_errors=True)
        base.run("python", "-m", "venv", venv)
        target = ["--platform=win_amd64", "--python-version=3.11", f"--target={venv}/Lib/site-packages"]
        pip = [sys.executable, "-m", "pip", "install", "-q", "--no-compile", "--no-warn-conflicts"]
        _call(*pip, "--only-binary=:all:", *target, *requirements)
        done.write_text(str(requirements))
    shutil.rmtree(wheels := venv / "wheels", ignore_errors=True)
    _call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", wheels, cwd=ROOT)
    # Windows' own pip makes the two programs, and says if Windows needs a package that Linux does not.
    flags = ["-q", "--no-index", "--no-deps", "--force-reinstall"]
    laptop.run("python", "-m", "pip", "install", *flags, *wheels.glob("*.whl"))
    laptop.run("python", "-m", "pip", "check")


def _call(*command, **options):
    subprocess.run(command, env=_ENVIRONMENT, check=True, **options)
