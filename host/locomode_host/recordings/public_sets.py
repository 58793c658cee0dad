"""From a public data set, as published, to the folders that the ready-made weights are built from."""

import dataclasses
import logging
import tempfile
from collections import Counter
from pathlib import Path

from locomode_host.recordings.importers.public_data import dsa, hugadb
from locomode_host.recordings.importers.public_data.archive import members_of
from locomode_shared.errors import LocomodeError
from locomode_shared.files.safe_io import make_folder, rename_over, require_writable
from locomode_shared.recordings.csv_file import write_recording
from locomode_shared.recordings.plausibility import warn_if_implausible

log = logging.getLogger(__name__)

SETS = {"hugadb": hugadb, "dsa": dsa}


def import_set(name: str, source: Path, folder: Path) -> Counter[str]:
    """Writes the set's recordings, and returns how many went to each of `train`, `test` and `spare`.

    The folder appears whole or not at all.
    """
    kind, counts, folder = SETS[name], Counter[str](), folder.absolute()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise LocomodeError(f"{folder} exists, and would be mixed up with the import; give -o a new folder")
    require_writable(folder)
    with members_of(source) as members:
        if not any(map(kind.FILES.search, members)):
            raise LocomodeError(f"{source} has no file like {kind.EXAMPLE}; unpack any archive inside it")
        make_folder(folder.parent)
        with tempfile.TemporaryDirectory(prefix=".import-", dir=folder.parent) as staging:
            staged = Path(staging, name)
            for number, trial, recording in kind.recordings(members):
                part = "train" if number in kind.TRAIN else "test" if number in kind.TEST else "spare"
                if not (wearer := staged / part / f"{name}{number:02}").exists():
                    log.info("importing %s", wearer.name)
                    make_folder(wearer)
                warn_if_implausible(recording)
                write_recording(dataclasses.replace(recording, path=wearer / f"{trial}.csv.gz"))
                counts[part] += 1
            if not counts:
                raise LocomodeError(f"{source} has none of the activities that are modes; give the whole set")
            if folder.exists():
                folder.rmdir()
            rename_over(staged, folder)
    log.info("%s.", kind.CREDIT)
    return counts
