"""Finds from the labels when the channel of `--load-channel` shows weight on the leg."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.policy.load_veto import LoadVetoParameters
from locomode_shared.channels import summarise
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.recording import Recording

# The limit lies this far along the way from the usual load in SIT to that in STAND. A standing wearer may
# favour the other leg.
LIMIT_SHARE = 1 / 3
# If the limit would veto more of the training data's SIT than this, the channel is no load.
MAX_VETOED_SHARE = 0.2


def load_veto(recordings: Sequence[Recording], channels: Sequence[str], name: str) -> LoadVetoParameters:
    if name not in channels:
        raise LocomodeError(
            f"the model does not read {name}, only {summarise(channels)}; add it to --sensors"
        )
    sitting, standing = (_values(recordings, name, mode) for mode in ("SIT", "STAND"))
    usual, rise = float(np.median(sitting)), float(np.median(standing) - np.median(sitting))
    sign = 1.0 if rise > 0 else -1.0
    loaded_above = sign * (usual + LIMIT_SHARE * rise)
    if not rise or np.mean(sign * sitting > loaded_above) > MAX_VETOED_SHARE:
        raise LocomodeError(
            f"{name} reads much the same in SIT and STAND, so it does not show the load on the leg; "
            "check the channel and the labels, or leave out --load-channel"
        )
    return LoadVetoParameters(name, sign, loaded_above)


def _values(recordings: Sequence[Recording], name: str, mode: str) -> NDArray[np.float32]:
    parts = [each.samples([name])[each.labels == mode, 0] for each in recordings if each.labels is not None]
    values = np.concatenate([np.zeros(0, np.float32), *parts])
    if not np.isfinite(values).any():
        raise LocomodeError(f"--load-channel needs rows of {name} that are labelled {mode}; record some")
    return np.compress(np.isfinite(values), values)
