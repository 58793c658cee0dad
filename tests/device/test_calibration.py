import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locomode_device import LocomodeError
from locomode_device.mounting.calibration_wizard import calibrate
from locomode_device.mounting.orientation import find_orientation
from locomode_device.mounting.stored_rotations import calibrated, read_calibrations, write_calibrations
from locomode_device.sensors import make_sensor
from locomode_host.emulators.sensors.motion import recorded_motion
from locomode_shared.axes import describe_rotation, format_rotation, parse_axes, rotations_about
from locomode_shared.recordings.csv_file import read_recording, write_recording
from support import FORMAT_1, PLACES, WALK, WALK_FILE, degrees_between, part_of_walk, run_board, turned

CROOKED = rotations_about(np.array([[2.0, -1.0, 0.7]]))[0]
UPRIGHT = find_orientation(WALK, "right_shank").rotation
ROTATIONS = st.tuples(*[st.floats(-3, 3)] * 3).map(lambda vector: rotations_about(np.array([vector]))[0])


@settings(max_examples=25)
@given(ROTATIONS, st.sampled_from(PLACES))
def test_any_mounting_is_found(rotation, place):
    straight, found = (find_orientation(each, place) for each in (WALK, turned(WALK, rotation)))
    assert found.stood
    assert degrees_between(found.rotation, straight.rotation @ rotation) < 0.5
    assert degrees_between(straight.rotation, np.eye(3)) < 25  # the simulated strap is a little crooked


@given(ROTATIONS)
def test_a_printed_rotation_reads_back(rotation):
    assert degrees_between(parse_axes(format_rotation(rotation)), rotation) < 0.2


@pytest.mark.parametrize(
    "text", ["1,0,0,0,1,0,0,0,-1", "1,0,0,1,0,0,0,0,1", "1,0,0,0,1,0,0,0,nan", "x" + ",0" * 8]
)
def test_nine_numbers_must_be_a_rotation(text):
    with pytest.raises(ValueError, match="must be a rotation"):
        parse_axes(text)


def test_a_rotation_is_described_by_the_nearest_axes():
    tilt = rotations_about(np.radians([[0, 20, 0]]))[0]
    assert describe_rotation(tilt @ parse_axes("z,y,-x")) == "20 degrees from z,y,-x"


def test_without_standing_upright_is_estimated_from_the_walking():
    found = find_orientation(part_of_walk(WALK.path, slice(380, 780)), "right_shank")
    assert not found.stood
    assert degrees_between(found.rotation, UPRIGHT) < 10


def test_a_gap_is_not_standing():
    assert not find_orientation(part_of_walk(WALK.path, np.r_[380:780, 1199]), "right_shank").stood


@pytest.mark.parametrize(
    ("rows", "factor", "cause"),
    [(slice(300), 1, "no walking"), (slice(1), 1, "no walking"), (slice(None), 0.1, "m/s")],
)
def test_what_cannot_be_calibrated_says_why(rows, factor, cause):
    with pytest.raises(LocomodeError, match=cause):
        find_orientation(turned(part_of_walk(WALK.path, rows), factor * np.eye(3)), "right_shank")


@pytest.mark.parametrize("kind", ["mpu6000", "bwt901 serial"])
def test_a_crooked_chip_is_calibrated_and_then_runs_like_a_straight_one(rig, kind, caplog):
    emulated = rig.bench.attach(kind, recorded_motion(turned(WALK, CROOKED), "right_shank"))
    source = f"{emulated.source}?axes=y,-x,z"
    write_calibrations(rig.home, calibrate([make_sensor("right_shank", source)], rig.clock, background=False))
    assert "Now walk" in caplog.text
    sensor = calibrated(make_sensor("right_shank", source), rig.home)
    assert degrees_between(sensor.mounting.rotations["right_shank"], UPRIGHT @ CROOKED) < 3
    rig.add(sensor)
    rig.clock.sleep(-rig.clock.now() % 12)  # until the walk starts again
    assert rig.run(rig.clock.now() + 12).modes(2.5, 11.5) == ["STAND", "LW", "STAND"]


def test_a_sensor_that_is_missing_or_never_walks_stores_nothing(rig):
    still = rig.bench.attach("mpu6000", recorded_motion(part_of_walk(WALK.path, slice(250)), "right_shank"))
    with pytest.raises(LocomodeError, match="no walking"):
        calibrate([make_sensor("right_shank", still.source)], rig.clock, background=False)
    still.plug(False)
    with pytest.raises(LocomodeError, match="MISO"):
        calibrate([make_sensor("right_shank", still.source)], rig.clock, background=False)


@pytest.mark.parametrize(
    ("source", "upright"),
    [
        ("mpu6000:/dev/spidev1.1", [2, -1, 3]),
        ("mpu6000:/dev/spidev0.0?axes=z,y,-x", [3, 2, -1]),
        (f"replay:{WALK_FILE}", [1, 2, 3]),
    ],
)
def test_a_released_calibration_holds_for_the_same_kind_and_axes(source, upright, caplog):
    mounting = calibrated(make_sensor("right_shank", source), FORMAT_1 / "calibrated").mounting
    assert (mounting.turn([1, 2, 3] * 2) if mounting else [1, 2, 3])[:3] == pytest.approx(upright)
    assert ("is not used" in caplog.text) != (upright == [2, -1, 3])


@pytest.mark.parametrize(
    "change",
    [
        {"format": 2},
        {"format": "x"},
        {"imus": []},
        {"imus": {"a": {"rotation": [0] * 9, "kind": "", "axes": ""}}},
    ],
)
def test_a_damaged_or_newer_calibration_is_refused(tmp_path, change):
    document = json.loads((FORMAT_1 / "calibrated/calibration.json").read_text())
    (tmp_path / "calibration.json").write_text(json.dumps(document | change))
    with pytest.raises(LocomodeError, match=r"damaged.*calibrate|newer format"):
        read_calibrations(tmp_path)


def test_the_commands_store_use_and_forget_it(home):
    walk = turned(part_of_walk(home / "walk.csv", slice(150, 850)), CROOKED)
    write_recording(walk)
    flags = ["--home", home, "--sensor", f"right_shank=replay:{walk.path}"]
    assert "degrees from" in run_board("calibrate", *flags, check=True).stdout
    run_board("record", "-o", home / "upright.csv", "--seconds", 0.5, *flags, input="", check=True)
    assert read_recording(home / "upright.csv").columns["right_shank_acc_z"].mean() == pytest.approx(
        9.8, abs=0.3
    )
    run_board("calibrate", "--home", home, "--forget", check=True)
    assert read_calibrations(home) == {}
