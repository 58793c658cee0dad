"""Which columns of a recording a training needs. The others are freed as soon as the file is read."""

from collections.abc import Sequence

from locomode_device.learning.data.training_set import keep_columns
from locomode_shared.channels import channels_at, find_imus, imu_channels, on_other_side
from locomode_shared.recordings.recording import CONTACT_COLUMNS, Recording

# Gait learns from the true contact. Where there is none, a rule finds it from the shank's pitch rate.
_FOR_GAIT = (*CONTACT_COLUMNS.values(), "right_shank_gyro_y", "left_shank_gyro_y")


def keep_needed_columns(recording: Recording, places: Sequence[str]) -> Recording:
    """`places` are as in --sensors. With none, every column is kept."""
    if not places:
        return recording
    # The other leg is mirrored, or a base model may move to it.
    both_legs = {side for place in map(str.lower, places) for side in (place, on_other_side(place))}
    channels = [name for place in both_legs for name in channels_at(place, recording.columns)]
    # Gait reads all axes of its IMU, even if the model does not.
    channels += [name for place in find_imus(channels) for name in imu_channels(place)]
    return keep_columns(recording, [*channels, *map(on_other_side, channels), *_FOR_GAIT])
