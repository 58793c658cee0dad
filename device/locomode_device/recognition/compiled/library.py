"""Builds the C runtime with this machine's compiler, keeps the library on disk, and loads it.

The library's name holds a hash of its sources and flags. So it is built once for each firmware and processor.
"""

import contextlib
import ctypes
import hashlib
import importlib
import logging
import os
import platform
import shlex
import shutil
import stat
import struct
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path

from locomode_device.recognition.compiled.c_text import defines, header
from locomode_device.recognition.compiled.constants import FIXED_SIZES, constants_header
from locomode_device.recognition.compiled.structs import runtime_files
from locomode_device.recognition.setup.rules import CALIBRATE
from locomode_shared.errors import LocomodeError, describe
from locomode_shared.files.safe_io import write_whole

log = logging.getLogger(__name__)

FLAGS = ("-std=c99", "-O2", "-fno-math-errno", "-shared", "-fPIC")
NEON_FLAGS = ("-march=armv7-a", "-mfpu=neon")
_COMPILERS = ("cc", "gcc", "clang")
_HOW_TO_GET_ONE = {
    "darwin": "run `xcode-select --install`",
    "win32": "put MinGW-w64's gcc on the PATH",
}
_ON_DEBIAN = "run `sudo apt install gcc libc6-dev`"
_LONGEST_BUILD_S = 600

_lock = threading.Lock()
_loaded: list[ctypes.CDLL] = []


def load_library(folder: Path | None = None) -> ctypes.CDLL:
    """This process's library. If it must be built, it is kept in `folder`, or else in the user's cache."""
    with _lock:
        if not _loaded:
            _loaded.append(_find_or_build([*([folder] if folder else []), *_user_cache()]))
    return _loaded[0]


def sources() -> dict[str, str]:
    """The text of each of the library's files, by name."""
    files = runtime_files()
    return {
        **files,
        "locomode_sizes.h": header("SIZES", "", defines(FIXED_SIZES)),
        "locomode_constants.h": constants_header(
            "".join(files.values()), {"IS_ENGINE": True, "CALIBRATE": CALIBRATE}
        ),
    }


def library_name(files: Mapping[str, str], flags: Sequence[str], machine: str) -> str:
    digest = hashlib.sha256(repr((sorted(files.items()), list(flags), machine)).encode())
    return f"engine-{digest.hexdigest()[:16]}.{'dll' if sys.platform == 'win32' else 'so'}"


def compile_library(compiler: Sequence[str], files: Mapping[str, str], flags: Sequence[str]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="locomode-") as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        command = [
            *compiler,
            *flags,
            *(name for name in files if name.endswith(".c")),
            "-lm",
            "-o",
            "built.so",
        ]
        try:
            subprocess.run(
                command, cwd=folder, input=b"", capture_output=True, timeout=_LONGEST_BUILD_S, check=True
            )
            return Path(folder, "built.so").read_bytes()
        except subprocess.CalledProcessError as error:
            lines = error.stderr.decode(errors="replace").splitlines()
            cause = next(
                (line for line in lines if "error" in line), " ".join(lines[:1]) or "it gave no reason"
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            cause = describe(error) if isinstance(error, OSError) else "it did not finish"
    raise _unavailable(f"{compiler[0]} could not build it: {cause}")


def _find_or_build(folders: Sequence[Path]) -> ctypes.CDLL:
    files, flags = (
        sources(),
        [*FLAGS, *processor_flags(), *shlex.split(os.environ.get("LOCOMODE_CFLAGS", ""))],
    )
    name = library_name(files, flags, f"{sys.platform} {platform.machine()} {struct.calcsize('P')}")
    for folder in folders:
        with contextlib.suppress(OSError):
            return _open(folder / name)
    compiler = _find_compiler()
    log.info(
        "building the engine c with %s; that is done once, and takes a slow board a minute or two",
        compiler[0],
    )
    built, problem = compile_library(compiler, files, flags), None
    with tempfile.TemporaryDirectory(prefix="locomode-", ignore_cleanup_errors=True) as last_resort:
        for folder in (*folders, Path(last_resort)):
            try:
                folder.mkdir(parents=True, exist_ok=True)
                write_whole({folder / name: built})
                (folder / name).chmod(0o755)
                return _open(folder / name)
            except (OSError, LocomodeError) as error:
                log.warning("the engine c cannot be kept in %s: %s", folder, problem := describe(error))
    raise _unavailable(f"it cannot be loaded: {problem}")


def _open(path: Path) -> ctypes.CDLL:
    """A library is code. The service may write to the board's folder, and root must not run what it wrote."""
    found = path.lstat()
    if sys.platform != "win32":
        is_shared = found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        if not stat.S_ISREG(found.st_mode) or found.st_uid not in (0, os.geteuid()) or is_shared:
            raise PermissionError("another user can change it")
    return ctypes.CDLL(str(path.absolute()))


def _user_cache() -> list[Path]:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    with contextlib.suppress(RuntimeError):  # a user may have no home
        return [(Path(base) if base else Path.home() / ".cache") / "locomode"]
    return []


def _find_compiler() -> list[str]:
    named = shlex.split(os.environ.get("CC", ""), posix=sys.platform != "win32")
    for name in named[:1] or _COMPILERS:
        if path := shutil.which(name):
            return [str(Path(path).absolute()), *named[1:]]
    raise _unavailable(f"$CC names {named[0]}, which is not installed" if named else "there is no C compiler")


def processor_flags() -> Sequence[str]:
    """For the vector instructions that a compiler does not assume. numpy has already asked the processor."""
    features: Mapping[str, bool] = {}
    for package in ("numpy._core", "numpy.core"):
        with contextlib.suppress(ImportError):
            module = importlib.import_module(f"{package}._multiarray_umath")
            if features := getattr(module, "__cpu_features__", {}):
                break
    if features.get("AVX2") and features.get("FMA3"):
        return "-mavx2", "-mfma"
    return NEON_FLAGS if features.get("NEON") and struct.calcsize("P") == 4 else ()


def _unavailable(cause: str) -> LocomodeError:
    remedy = _HOW_TO_GET_ONE.get(sys.platform, _ON_DEBIAN)
    return LocomodeError(
        f'the engine "c" is not available, because {cause}; {remedy}, or use the engine "numpy"'
    )
