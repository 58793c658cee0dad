"""`convert` on logs laid out as opensourceleg's. check_opensourceleg.py has the real logger write them."""

import numpy as np
import pytest

from frameworks.leg_motion import AXES, BODY, CHIP, DEPHY_NAMES, IMU_NAMES, MICROSTRAIN, MICROSTRAIN_NAMES
from locomode_shared.channels import imu_channels
from locomode_shared.recordings.csv_file import read_recording

ROWS = 100
TIME = 0.002 + np.arange(ROWS) / 100


def tracked(device, names, rows):
    return {f"{device}.{name}": list(values) for name, values in zip(names, rows[:ROWS].T, strict=True)}


def bno():
    return tracked("shank[BNO055]", IMU_NAMES, CHIP)


def microstrain(names=MICROSTRAIN_NAMES):
    return tracked("Lower leg[LordMicrostrainIMU]", names, MICROSTRAIN)


def dephy():
    return tracked("knee[DephyActuator]", (*DEPHY_NAMES, "motor_position"), CHIP[:, [0, 1, 2, 3, 4, 5, 0]])


@pytest.fixture
def convert(locomode, tmp_path):
    def run(columns, *flags, edit=lambda lines: lines):
        lines = [",".join(map(str, row)) for row in (columns, *zip(*columns.values(), strict=True))]
        (log := tmp_path / "log.csv").write_bytes("".join(f"{line}\r\n" for line in edit(lines)).encode())
        flags = flags if "--place" in flags else (*flags, "--place", "right_shank")
        status, _, errors = locomode("convert", log, "-o", tmp_path / "walk.csv", "--axes", AXES, *flags)
        return None if status else read_recording(tmp_path / "walk.csv"), errors

    return run


def is_the_walk(recording, place="right_shank"):
    same_values = np.allclose(recording.samples(imu_channels(place)), BODY[:ROWS], atol=1e-3)
    return same_values and np.allclose(recording.time_s, TIME - TIME[0], atol=1e-4)


@pytest.mark.parametrize("imu", [bno, microstrain, dephy])
@pytest.mark.parametrize("clock", ["Time", "t", "Time (s)", "SoftRealtimeLoop.time_since_start"])
def test_each_kind_of_imu_comes_out_with_gravity_and_rates(convert, imu, clock):
    recording, errors = convert({clock: TIME} | imu())
    assert is_the_walk(recording)
    assert not errors


def test_zeros_between_an_imus_samples_become_its_last_sample(convert):
    rows = CHIP[:ROWS].copy()
    rows[1::2, :3] = rows[2::2, 3:] = 0
    samples = convert({"Time": TIME} | tracked("shank[BHI260AP]", IMU_NAMES, rows))[0].samples(
        imu_channels("right_shank")
    )
    assert samples[1::2, :3] == pytest.approx(BODY[:ROWS:2, :3], abs=1e-3)
    assert samples[2::2, 3:] == pytest.approx(BODY[1 : ROWS - 1 : 2, 3:], abs=1e-3)


def test_devices_are_placed_by_their_tags_and_named_channels_are_kept(convert):
    columns = {"Time": TIME, "right_knee_angle": TIME, "Mode": ["LW"] * ROWS} | microstrain() | dephy()
    recording, errors = convert(columns, "--place", "lower leg=left_shank", "--place", "knee=right_thigh")
    assert is_the_walk(recording, "left_shank")
    assert is_the_walk(recording, "right_thigh")
    assert recording.columns["right_knee_angle"] == pytest.approx(TIME)
    assert (recording.labels, errors) == (None, "")


@pytest.mark.parametrize(
    ("loop_time", "own_time"), [(2 * TIME, 30 + TIME), (TIME, (4e5 + TIME).astype("f4").astype(float))]
)
def test_a_microstrains_own_time_counts_while_it_is_fine_enough(convert, loop_time, own_time):
    columns = {"Time": loop_time, "Lower leg[LordMicrostrainIMU].timestamp": own_time} | microstrain()
    assert is_the_walk(convert(columns)[0])


@pytest.mark.parametrize("clock", [{}, {"Time": 1000 * TIME}, {"Time": 0 * TIME}])
def test_without_a_time_in_seconds_it_asks_for_the_rate(convert, clock):
    assert "has no column Time in seconds; give the sensor's rate" in convert(clock | bno())[1]
    assert is_the_walk(convert(clock | bno(), "--rate", 100)[0])


def test_a_failed_read_is_bridged(convert):
    columns = {"Time": list(TIME)} | bno()
    columns["shank[BNO055].acc_x"][50:52], columns["Time"][60] = ["ERROR", "None"], "ERROR"
    columns["Time"][0] = "None"
    recording, errors = convert(columns)
    assert recording.time_s == pytest.approx(TIME - TIME[0])
    assert recording.columns["right_shank_acc_x"][49:52] == pytest.approx([BODY[49, 0]] * 3, abs=1e-3)
    assert "2 empty cells" in errors


def test_columns_that_the_logger_shifted_are_refused(convert):
    def drop_first_variable(lines):
        return lines[:40] + [line.partition(",")[2] for line in lines[40:]]

    recording, errors = convert({"Force": TIME, "Time": TIME} | bno(), edit=drop_first_variable)
    assert not recording
    assert "line 41: 7 cells under 8 headings" in errors
    assert "the logger drops a variable" in errors


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (
            tracked("imu[LordMicrostrainIMU]", IMU_NAMES, CHIP),
            "has no vel_x, vel_y, vel_z, roll, pitch; track",
        ),
        (tracked("imu[LordMicrostrainIMU]", ["yaw"], CHIP[:, :1]), "its acc_* lack gravity"),
        (tracked("imu[OfflineBNO055]", IMU_NAMES, 0 * CHIP), "only zeros as its angular rates"),
        (tracked("imu[BNO055]", IMU_NAMES[:3], CHIP[:, :3]), "has no gyro_x, gyro_y, gyro_z"),
    ],
)
def test_an_imu_that_cannot_work_is_refused_or_left_out(convert, columns, message):
    recording, errors = convert({"Time": TIME} | columns)
    assert not recording
    assert message in errors
    recording, errors = convert({"Time": TIME} | columns | dephy())
    assert is_the_walk(recording)
    assert message in errors
