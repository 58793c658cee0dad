"""Runs Debian's 32-bit ARM Python under qemu-user, as a BeagleBone's Cortex-A8."""

from collections.abc import Sequence
from pathlib import Path

# The folders of each library that numpy can use for its matrix products.
REFERENCE_BLAS, OPENBLAS = ("blas", "lapack"), ("openblas-pthread",)


def arm_python(
    root: Path, blas: Sequence[str] = REFERENCE_BLAS, emulator: Sequence[str] = ("qemu-arm-static",)
) -> list[str]:
    """The command that starts the Python in `root`, where Debian's armhf packages are unpacked."""
    # Debian picks the BLAS with links that only an installed system has.
    libraries = ":".join(f"{root}/usr/lib/arm-linux-gnueabihf/{name}" for name in blas)
    options = ["-cpu", "cortex-a8", "-L", str(root), "-E", f"LD_LIBRARY_PATH={libraries}"]
    options += ["-E", f"PYTHONHOME={root}/usr", "-E", "OPENBLAS_NUM_THREADS=1"]
    # The emulated Python builds the engine itself, with this machine's cross compiler.
    options += ["-E", "CC=arm-linux-gnueabihf-gcc", "-E", f"XDG_CACHE_HOME={root}-cache"]
    return [*emulator, *options, f"{root}/usr/bin/python3", "-s"]
