"""Trains the shank model on HuGaDB's training wearers, and scores it on the others."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from shared_data import hugadb_or_skip


def locomode(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", "locomode_host", *arguments], check=True)


def main() -> None:
    hugadb = hugadb_or_skip("the accuracy benchmark")
    with tempfile.TemporaryDirectory() as folder:
        model, started = Path(folder, "shank.lmw"), time.monotonic()
        locomode("train", hugadb / "train", "--sensors", "right_shank", "-o", model)
        peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
        print(f"training took {time.monotonic() - started:.0f} s and {peak_mb:.0f} MB", flush=True)
        locomode("evaluate", model, hugadb / "test")


if __name__ == "__main__":
    main()
