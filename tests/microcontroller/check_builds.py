"""Every shape of model, under the sanitizers and other compiler settings. `make test-c` runs this."""

from pathlib import Path

import pytest

from exports import DTS_B, FAULT, SMALL_RNN, SMALL_TREE, assert_agrees_with_python, changed, walk
from locomode_device.recognition.model_loader import load_model
from locomode_shared.channels import imu_channels
from locomode_shared.models.ready_made import NAMES
from support import FORMAT_1, LEGS_MODEL, SHANK_MODEL
from tools.microcontroller.player import Player, play_in_python
from tools.microcontroller.targets import HOST, HOST_CPP, SANITIZED
from wearers import trained

OLD_RNN = FORMAT_1 / "kinds/rnn-plus.lmw"
ALL_RULES = changed("shank").model.stages["setup"]["rules"]["right_shank"]
ENCODERS = tuple(f"right_encoder_{number}" for number in range(6))
ODD_AXES = (
    "trunk_acc_x",
    "right_thigh_acc_y",
    "right_thigh_acc_z",
    "right_knee",
    "trunk_gyro_y",
    "left_foot_gyro_z",
)


def _checked_as(place):
    return changed(OLD_RNN, channels=imu_channels(place), stages={"setup": {"rules": {place: ALL_RULES}}})


MODELS = {
    **{name: lambda name=name: load_model(Path(name)) for name in NAMES},
    **{
        path.relative_to(FORMAT_1).as_posix(): lambda path=path: load_model(path)
        for path in (SMALL_RNN, OLD_RNN, DTS_B, SMALL_TREE, SHANK_MODEL, LEGS_MODEL)
    },
    **{kind: lambda kind=kind: load_model(Path(kind), trained(kind).data) for kind in ("dts-a", "abc-dts-b")},
    "rnn-plus without a filter": lambda: changed(
        SMALL_RNN, stages={"hysteresis": {"switch_at": 0, "rest_modes": []}}
    ),
    "no IMU": lambda: changed(OLD_RNN, channels=ENCODERS),
    "odd axes": lambda: changed(OLD_RNN, channels=ODD_AXES),
    "a foot": lambda: _checked_as("right_foot"),
    "a trunk": lambda: _checked_as("trunk"),
    "own labels": lambda: changed(DTS_B, {"RA": "uphill", "SIT": "wait here"}),
}


@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_python_under_the_sanitizers(name, tmp_path):
    assert_agrees_with_python(Player(MODELS[name](), SANITIZED, tmp_path), 60)


@pytest.mark.parametrize("model", ["shank", DTS_B], ids=["shank", "dts-b"])
@pytest.mark.parametrize(
    "target",
    [HOST_CPP, HOST_CPP.with_flags("-std=c++20"), HOST.with_flags("-std=gnu17", "-Ofast", "-march=native")],
    ids=["C++11", "C++20", "fast maths"],
)
def test_other_compiler_settings_change_nothing(model, target, tmp_path):
    assert_agrees_with_python(Player(load_model(Path(model)), target, tmp_path), 60)


@pytest.mark.parametrize("source", [OLD_RNN, SHANK_MODEL], ids=["rnn-plus", "dts-b-plus"])
def test_samples_that_overflow_the_network_are_a_fault(source, tmp_path):
    arrays, tiny = changed(source).model.arrays, 1e-32
    scaled = {name: arrays[name] * tiny for name in ("input_mean", "input_scale", "check_samples")}
    player = Player(changed(source, channels=ENCODERS, arrays=arrays | scaled), SANITIZED, tmp_path)
    (ticks := walk(player.model, 4))["sample"] *= 1e7
    in_c, in_python = player.play(ticks), play_in_python(player.model, ticks)
    assert FAULT in in_python["status"]
    assert in_c["status"].tolist() == in_python["status"].tolist()
