"""Makes level walks that start, stop, and vary their steps, out of the steady walking in the training clips.

The data sets have few first and last steps on the level, and those steps are short, like the first one down a
stair. So each stride of a level walk gets a size of its own here. Strides of almost no size are standing.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from locomode_device.learning.data.training_set import Clip
from locomode_host.training.rnn_plus.slow_gait import at_pace, gait_pieces, has_known_physics, quietness
from locomode_shared.channels import gyro_positions
from locomode_shared.timing import RATE_HZ

# The made-up clips' length, as a share of the recorded clips'.
SHARE = 0.2
PACES, SIZES, STANDING_SIZE = (0.7, 1.2), (0.15, 1.2), 0.01
# The fewest and the most strides of a walk, and of a pause.
WALK_STRIDES, PAUSE_STRIDES = (1, 5), (2, 3)


def start_and_stop_clips(
    clips: Sequence[Clip], channels: Sequence[str], modes: Sequence[str], random: np.random.Generator
) -> Iterator[Clip]:
    if not (has_known_physics(channels) and {"STAND", "LW"} <= set(modes)):
        return
    stand, level = modes.index("STAND"), modes.index("LW")
    wanted = SHARE * sum(len(clip.history) for clip in clips)
    for clip, rows in gait_pieces(clips, modes, random, only="LW"):
        samples, targets = clip.samples[rows].astype(float), clip.targets[rows]
        sizes = np.where(targets == level, _step_sizes(samples[:, gyro_positions(channels)], random), 1)
        pace = np.full(len(samples), random.uniform(*PACES))
        samples, source = at_pace(samples, channels, pace, gaussian_filter1d(sizes, 0.05 * RATE_HZ), 2)
        targets = np.where(sizes == STANDING_SIZE, stand, targets).astype(np.int16)[source]
        history = np.arange(1, len(targets) + 1, dtype=np.int32)
        yield clip._replace(samples=samples.astype(np.float32), history=history, targets=targets)
        if (wanted := wanted - len(targets)) <= 0:
            return


def _step_sizes(rates: NDArray[np.float64], random: np.random.Generator) -> NDArray[np.float64]:
    """One for each tick. It changes in the quiet part of a stride, where the foot is flat."""
    is_quiet = quietness(rates) > 0.5
    stride = np.cumsum(np.diff(is_quiet, prepend=False) & is_quiet)
    sizes: list[float] = []
    while len(sizes) <= stride[-1]:
        sizes += [STANDING_SIZE] * random.integers(*PAUSE_STRIDES, endpoint=True)
        steps = random.integers(*WALK_STRIDES, endpoint=True)
        sizes += (random.uniform(*SIZES) * random.uniform(0.6, 1.2, steps)).tolist()
    return np.array(sizes)[stride]
