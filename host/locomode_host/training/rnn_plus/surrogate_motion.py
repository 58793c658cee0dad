"""Makes rhythmic motion that is no gait, for the network to decline.

A network that has only seen gait takes any rhythm for it, such as that of a stepper or a rowing machine.
These surrogates keep the rhythm, size and noise of recorded gait, and destroy the shape of its stride.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from locomode_device.learning.data.training_set import NO_LABEL, Clip
from locomode_host.training.rnn_plus.slow_gait import gait_pieces
from locomode_shared.channels import find_imus, gyro_positions, outside_imus
from locomode_shared.modes import STILL_MODES
from locomode_shared.timing import TICK_S

_Numbers = NDArray[np.float64]

# The made-up clips' length, as a share of the recorded clips'.
SHARE = 0.05
# The phase shift is drawn anew at this spacing in Hz, which is about that of a stride's harmonics.
PHASE_SPACING_HZ = 0.9
# Half of the surrogates are smoothed over up to this many ticks, as a machine has no heel strike.
MAX_SMOOTHING_TICKS = 8


def surrogate_clips(
    clips: Sequence[Clip], channels: Sequence[str], modes: Sequence[str], random: np.random.Generator
) -> Iterator[Clip]:
    """Only for a model that reads a thigh.

    A shank's surrogates look too much like the shuffling of a slow, impaired walker, which would be declined.
    """
    if outside_imus(channels) or not any(
        channels[index].rsplit("_", 2)[0].endswith("thigh") for index in gyro_positions(channels)
    ):
        return
    is_gait = np.array([mode not in STILL_MODES for mode in modes] + [False, False])
    wanted = SHARE * sum(len(clip.history) for clip in clips)
    for clip, rows in gait_pieces(clips, modes, random):
        walks = is_gait[clip.targets[rows]]
        samples = _scrambled(clip.samples[rows].astype(float), channels, random).astype(np.float32)
        targets = np.where(walks, len(modes), NO_LABEL).astype(np.int16)
        yield clip._replace(
            samples=samples, history=np.arange(1, len(walks) + 1, dtype=np.int32), targets=targets
        )
        if (wanted := wanted - len(walks)) <= 0:
            return


def _scrambled(samples: _Numbers, channels: Sequence[str], random: np.random.Generator) -> _Numbers:
    """Shifts each harmonic's phase at random: alike in a gyroscope's axes, and apart in each acc axis."""
    spectrum, hertz = np.fft.rfft(samples, axis=0), np.fft.rfftfreq(len(samples), TICK_S)
    knots = np.arange(0, hertz[-1] + PHASE_SPACING_HZ, PHASE_SPACING_HZ)
    for imu in find_imus(channels).values():
        for columns in (imu.gyro, *([index] for index in imu.acc)):
            phases = np.interp(hertz, knots, np.append(0, random.uniform(-np.pi, np.pi, len(knots) - 1)))
            spectrum[:, columns] *= np.exp(1j * phases)[:, None]
    scrambled = np.fft.irfft(spectrum, len(samples), axis=0)
    if random.random() < 0.5:
        scrambled = gaussian_filter1d(scrambled, random.uniform(1, MAX_SMOOTHING_TICKS), axis=0)
    return scrambled
