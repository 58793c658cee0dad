"""Finds the rows at which a foot lands."""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locomode_host.recordings.labelling.foot_contact import columns_of_leg, contact_by_force, forces_by_foot
from locomode_host.training.gait.swings import heel_strikes_by_rule
from locomode_shared.channels import summarise
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.recording import Recording
from locomode_shared.recordings.row_runs import true_runs
from locomode_shared.timing import TIME_TOLERANCE_S

log = logging.getLogger(__name__)

_Rows = NDArray[np.intp]


def heel_strikes(recording: Recording, leg: str, force: Sequence[str], threshold: float | None) -> _Rows:
    """The sorted row numbers of the heel strikes of both legs, or of `leg` if that is given.

    Force channels are used if there are any, and gyroscopes otherwise.
    """
    if feet := forces_by_foot(recording, leg, force):
        used = [name for names in feet.values() for name in names]
        contacts = (contact_by_force(recording, names, threshold) for names in feet.values())
        found = [1 + np.flatnonzero(np.diff(contact) == 1) for contact in contacts]
    elif threshold is not None:
        raise LocomodeError(
            f"{recording.path} has no heel or toe channel for --threshold; name them in --force"
        )
    else:
        used = _swing_channels(recording, columns_of_leg(recording, leg))
        found = [_by_swing(recording, name) for name in used]
    strikes: _Rows = np.unique(np.concatenate(found))
    if not len(strikes):
        remedy = "set --threshold" if feet else "check its units, and its axes with `convert --axes auto`"
        raise LocomodeError(f"{', '.join(used)} of {recording.path} shows no heel strike; {remedy}")
    log.info("%d heel strikes, from %s", len(strikes), ", ".join(used))
    return strikes


def _by_swing(recording: Recording, channel: str) -> _Rows:
    """The rule needs 100 Hz and no blanks. Each strike that it finds goes to the first row from then on."""
    time_s = recording.ticks()[0]
    rate = np.interp(time_s, recording.time_s, recording.samples([channel])[:, 0]).astype(np.float32)
    runs = true_runs(np.isfinite(rate))
    ticks = [start + tick for start, stop in runs for tick in heel_strikes_by_rule(rate[start:stop])]
    return recording.time_s.searchsorted(time_s[ticks] - TIME_TOLERANCE_S)


def _swing_channels(recording: Recording, names: Sequence[str]) -> list[str]:
    options = ([f"{side}_{part}_gyro_y" for part in ("shank", "foot")] for side in ("right", "left"))
    if chosen := [first for each in options for first in [name for name in each if name in names][:1]]:
        return chosen
    raise LocomodeError(
        f"a heel strike shows in heel and toe forces, or in the gyroscope of a shank or foot, and "
        f"{recording.path} has {summarise(recording.columns)}; check --leg, name the forces in --force, "
        "or leave out --snap"
    )
