"""Where each IMU's axes are in a sample, and which checks apply to it, as fields of `locomode_model`."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from locomode_device.recognition.compiled.networks import require_indices
from locomode_device.recognition.networks.gait import GAIT, pitch_rate_position
from locomode_device.recognition.networks.swing_path import ABSENT, path_of
from locomode_device.recognition.policy.load_veto import LoadVeto
from locomode_device.recognition.policy.posture_gate import PostureGate, watched_shank
from locomode_device.recognition.setup.rules import RULES
from locomode_device.recognition.setup.signature import SEGMENTS
from locomode_device.recognition.setup.stage import enforced_rules
from locomode_device.recognition.signals.channel_limits import CHANNEL_LIMITS, Limits
from locomode_device.recognition.signals.first_gravity import gravity_places
from locomode_device.recognition.signals.stuck_axis import has_living_axes
from locomode_device.recognition.strides.stage import STRIDES, stride_place
from locomode_shared.channels import find_imus, imu_channels, outside_imus, sagittal_channels, whole_imus
from locomode_shared.models.model_file import Model, require


def imu_table(place: str, channels: Sequence[str], wanted: Collection[str] | None = None) -> dict[str, Any]:
    """An axis that the channels lack, or that is not `wanted`, is absent."""
    read = set(channels if wanted is None else wanted)
    axes = [channels.index(name) if name in read else ABSENT for name in imu_channels(place)]
    return {"place": place, "axes": axes}


def sensor_tables(model: Model, stages: Mapping[str, Any]) -> dict[str, Any]:
    """`stages` has the parameters of each of the model's stages."""
    channels, with_gravity = model.channels, gravity_places(model)
    imus = {place: imu_table(place, channels) for place in find_imus(channels)}
    others = [{"name": channels[position], "position": position} for position in outside_imus(channels)]
    strides_place = stride_place(channels) or ""
    if path := path_of(model):
        require_indices(path.positions, range(ABSENT, len(channels)), "channels for the swing's path")
    limits = None
    if CHANNEL_LIMITS in stages:
        require(others and len(model.arrays[CHANNEL_LIMITS]) == len(others), "bad limits for the channels")
        limits = [Limits(*row)._asdict() for row in model.arrays[CHANNEL_LIMITS].tolist()]
    return {
        "imus": list(imus.values()),
        "reads_gravity": [place in with_gravity for place in imus] or None,
        "has_living_axes": [has_living_axes(model, place) for place in imus] or None,
        "checked_imus": [
            _checked_imu(place, channels, each) for place, each in enforced_rules(model).items()
        ],
        "gate_imu": imus[watched_shank(channels)] if PostureGate.name in stages else None,
        "path_imu": {"place": "", "axes": path.positions} if path else None,
        "strides_imu": imus[strides_place] if STRIDES in stages else None,
        "strides_from_shank": strides_place.endswith("shank"),
        "other_channels": others,
        "other_limits": limits,
        "pitch_rate_position": pitch_rate_position(model) if GAIT in stages else 0,
        "load_position": channels.index(stages[LoadVeto.name].channel) if LoadVeto.name in stages else 0,
    }


def _checked_imu(place: str, channels: Sequence[str], rules: Collection[str]) -> dict[str, Any]:
    segment = place.rpartition("_")[2]
    return {
        "imu": imu_table(
            place, channels, None if place in whole_imus(channels) else sagittal_channels(place)
        ),
        "segment": SEGMENTS.index(segment) if segment in SEGMENTS else -1,
        "enforced_rules": sum(1 << index for index, name in enumerate(RULES) if name in rules),
    }
