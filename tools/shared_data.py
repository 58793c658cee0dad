"""Where the benchmarks find the real recordings, which are not part of the project."""

import os
import sys
from pathlib import Path


def hugadb_or_skip(what: str) -> Path:
    folder = Path(os.environ.get("LOCOMODE_DATA", "../shared"), "data", "hugadb")
    if not folder.is_dir():
        print(f"skipped {what}: there is no {folder}; set LOCOMODE_DATA")
        sys.exit()
    return folder
