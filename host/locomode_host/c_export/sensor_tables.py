"""Where each IMU's axes are in a sample, and which checks apply to it, as the tables of the C runtime."""

from collections.abc import Collection, Sequence

from locomode_device.recognition.chain import stages_of
from locomode_device.recognition.networks.swing_path import path_of
from locomode_device.recognition.policy.posture_gate import PostureGate, watched_shank
from locomode_device.recognition.setup.rules import RULES
from locomode_device.recognition.setup.signature import FEATURE_SIGNS, SEGMENTS
from locomode_device.recognition.setup.stage import SetupStage, enforced_rules
from locomode_device.recognition.signals.channel_limits import CHANNEL_LIMITS
from locomode_device.recognition.signals.first_gravity import gravity_places
from locomode_device.recognition.signals.stuck_axis import has_living_axes
from locomode_device.recognition.strides.stage import StridesStage, stride_place
from locomode_host.c_export.c_text import literal, numbers, table
from locomode_shared.channels import find_imus, imu_channels, outside_imus, sagittal_channels, whole_imus
from locomode_shared.models.model_file import Model

_Imu = tuple[str, list[int]]


def _axes(place: str, channels: Sequence[str], wanted: Collection[str] | None = None) -> list[int]:
    """The positions of an IMU's six axes in a sample. An axis that is absent, or not `wanted`, gets -1."""
    read = set(channels) if wanted is None else set(wanted)
    return [channels.index(name) if name in read else -1 for name in imu_channels(place)]


def sensor_tables(model: Model) -> str:
    channels = model.channels
    imus = [(place, _axes(place, channels)) for place in find_imus(channels)]
    text = table("char *const locomode_channel_names[]", map(literal, channels))
    text += table(
        "locomode_channel_source locomode_channel_sources[]", map(literal, _sources(imus, channels))
    )
    text += table("locomode_imu locomode_imus[]", map(literal, imus or [("", [-1] * 6)]))
    with_gravity, enforced = gravity_places(model), enforced_rules(model)
    places = [place for place, _ in imus] or [""]
    text += table("bool locomode_reads_gravity[]", (literal(each in with_gravity) for each in places))
    text += table(
        "bool locomode_has_living_axes[]", (literal(has_living_axes(model, each)) for each in places)
    )
    if CHANNEL_LIMITS in model.stages:
        limits = zip(outside_imus(channels), model.arrays[CHANNEL_LIMITS].astype(float).tolist(), strict=True)
        text += table(
            "locomode_limits locomode_channel_limits[]", (literal([at, *row]) for at, row in limits)
        )
    if PostureGate.name in model.stages:
        shank = next(imu for imu in imus if imu[0] == watched_shank(channels))
        text += table("locomode_imu locomode_gate_imu", map(literal, shank))
    if path := path_of(model):
        text += table("locomode_imu locomode_path_imu", map(literal, ("", list(path.positions))))
    if StridesStage in stages_of(model):
        followed = next(imu for imu in imus if imu[0] == stride_place(channels))
        text += table("locomode_imu locomode_strides_imu", map(literal, followed))
    if enforced:
        rows = (_checked_imu(place, channels, rules) for place, rules in enforced.items())
        text += table("locomode_checked_imu locomode_checked_imus[]", map(literal, rows))
        text += numbers("float locomode_signatures", SetupStage.parameters_of(model).signatures)
        text += numbers("int8_t locomode_feature_signs", FEATURE_SIGNS)
    return text


def _sources(imus: Sequence[_Imu], channels: Sequence[str]) -> list[tuple[int, int]]:
    """For each channel, the number of its IMU and of its axis."""
    in_order = sorted((axes for _, axes in imus), key=lambda axes: min(set(axes) - {-1}))
    sources = {index: (imu, axis) for imu, axes in enumerate(in_order) for axis, index in enumerate(axes)}
    return [sources.get(index, (-1, -1)) for index in range(len(channels))]


def _checked_imu(place: str, channels: Sequence[str], rules: Collection[str]) -> tuple[_Imu, int, int]:
    axes = _axes(place, channels, None if place in whole_imus(channels) else sagittal_channels(place))
    segment = place.rpartition("_")[2]
    bits = sum(1 << index for index, name in enumerate(RULES) if name in rules)
    return (place, axes), SEGMENTS.index(segment) if segment in SEGMENTS else -1, bits
