"""Tells from a recording's path who wore the sensors. See docs/recordings.md.

A mistake here puts one person on both sides of a test, and the score is then too good.
"""

import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path

from locomode_shared.modes import STANDARD_CODES

log = logging.getLogger(__name__)

MARKER_NAME = "wearer.txt"
# A wearer's folder lies at most this many levels above a recording.
_LEVELS = 4
_WORDS = r"[-_ .]*"
_PARTICIPANT = re.compile(
    rf"(p|pp|pt|sub|subj|subject|participant|patient|wearer|ab|tf|tt){_WORDS}\d+([-_ .].*)?"
)
# These may as well stand for a session, so they count only if no folder has a name like those above.
_SHORT_CODE = re.compile(rf"s{_WORDS}\d+")
_SESSION_WORDS = (
    "day week month session sess ses visit trial run block take round lap rep condition cond task "
    "pre post baseline followup follow retest before after morning afternoon evening am pm "
    "monday tuesday wednesday thursday friday saturday sunday "
    "left right imu imus raw converted labelled labeled clips recordings "
    "walk walking level stairs ramp ramps treadmill overground indoor indoors outdoor outdoors "
    "slow fast up down on off exo powered unpowered"
)
_SESSION_PART = "|".join([*_SESSION_WORDS.split(), *map(str.lower, STANDARD_CODES)])
_DATE = r"20\d\d[-_.]?\d\d[-_.]?\d\d|\d\d[-_.]\d\d[-_.](20)?\d\d"
# Such as day1, ses-02, visit_b, stairs_up or 2026-03-01_am.
_SESSION = re.compile(rf"({_SESSION_PART}|{_DATE})({_WORDS}({_SESSION_PART})|[-_ .]+[a-z]|[-_ .:t]*\d)*")


def wearer_folder(path: Path) -> Path:
    """The nearest folder with the marker, else with a participant's code, else with no session's name."""
    folders = Path(os.path.normpath(path.absolute())).parents[:_LEVELS]
    candidates = (
        (each for each in folders if os.path.isfile(each / MARKER_NAME)),  # noqa: PTH113
        (each for each in folders if _PARTICIPANT.fullmatch(each.name.lower())),
        (each for each in folders if _SHORT_CODE.fullmatch(each.name.lower())),
        (each for each in folders if each.name and not _SESSION.fullmatch(each.name.lower())),
        folders,
    )
    return next(folder for kind in candidates for folder in kind)


def describe_wearers(paths: Iterable[Path]) -> str:
    """Says who the wearers are taken to be. It warns if one of them may really be several people."""
    folders: dict[str, list[Path]] = {}
    for folder in sorted({wearer_folder(each) for each in {path.parent: path for path in paths}.values()}):
        folders.setdefault(folder.name, []).append(folder)
    if shared := [own for own in folders.values() if len(own) > 1]:
        log.warning(
            "folders of one name count as one wearer, such as %s and %s; if they are not, rename one, or put "
            "an empty file %s into each wearer's own folder",
            *(*shared[0][:2], MARKER_NAME),
        )
    return f"wearers, by their folders: {', '.join(sorted(folders))}"
