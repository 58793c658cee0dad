import json
import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locomode_host.recordings.importers.timestamps import spread_bursts, times_of_day
from locomode_shared.axes import rotations_about
from locomode_shared.channels import GRAVITY, imu_channels
from locomode_shared.recordings.csv_file import read_recording, write_recording
from locomode_shared.recordings.plausibility import plausibility_warnings
from support import WALK, changes, part_of_walk, predicted, shared_material, turned

SHANK = imu_channels("right_shank")
PHONE = "time\tDeviceName\tAccX(g)\tAccY(g)\tAccZ(g)\tAsX(°/s)\tAsY(°/s)\tAsZ(°/s)\tHX(uT)\n"
XSENS = "// Update Rate: {}\nPacketCounter\tAcc_X\tAcc_Y\tAcc_Z\tGyr_X\tGyr_Y\tGyr_Z\n"


@pytest.fixture
def convert(locomode, tmp_path):
    """Gives the recording, or None, and what was said."""

    def run(contents, flags="--place right_shank"):
        paths = []
        for name, content in contents.items() if isinstance(contents, dict) else [("export.txt", contents)]:
            paths.append(tmp_path / name)
            paths[-1].write_bytes(content.encode() if isinstance(content, str) else content)
        (output := tmp_path / "out.csv").unlink(missing_ok=True)
        status, _, err = locomode("convert", *paths, "-o", output, *flags.split())
        assert output.exists() == (status == 0)
        return read_recording(output) if status == 0 else None, err

    return run


def phone_rows(device, *times):
    return "".join(
        f"2025-3-9 {time}\tWT901({device})\t{row}\t0\t1\t90\t0\t0\tnull\n" for row, time in enumerate(times)
    )


def frame(kind, *counts):
    return (body := struct.pack("<BB4h", 0x55, kind, *counts, 0)) + bytes([sum(body) & 0xFF])


@pytest.mark.parametrize(
    ("name", "flags", "rows", "seconds", "first"),
    [
        ("wit_pc_two_devices.csv", "00:01=", 332, 33.330, [0.000, 9.179, -2.991, -0.0916]),
        ("wit_pc_cp1252.txt", "00:02=", 332, 33.300, [0.412, 9.591, -1.196, -0.0511]),
        ("wit_pc_no_spaces.csv", "00:01=", 237, 23.762, [0.069, 9.277, -2.658, 0.2621]),
        ("wit_pc_old_100hz.txt", "", 766, 7.650, [-2.121, -7.996, -1.475, 0.9534]),
        ("wit_app_upstairs.txt", "0004=", 441, 44.311, [0.353, 6.767, -6.747, -0.0171]),
        ("wit_app_null_cells.txt", "0003=", 165, 16.502, [0.490, 9.532, -2.540, -0.2631]),
        ("xsens_walk_shank_120hz.txt", "", 2364, 19.692, [-9.404, -1.300, -1.902, -0.0117]),
        ("xsens_empty_cells.csv", None, 429, 4.28, [0.184, -0.047, 9.830, -0.0023]),
        ("raw_ble_100hz.jsonl", "", 288, 2.998, [7.542, 2.126, 7.934, 0.0905]),
        ("raw_ble_pc.bin", None, 664, 6.63, [0.000, 9.313, -2.863, -0.2194]),
        ("raw_sd_28byte.bin", "", 2197, 109.8, [-2.643, 6.402, 7.192, 0.4719]),
        ("raw_classic_11byte.bin", None, 2017, 20.16, [0.014, 0.053, 10.175, -0.0117]),
    ],
)
def test_real_exports_read_as_documented(convert, name, flags, rows, seconds, first):
    data = shared_material(f"exports/{name}").read_bytes()
    if flags is None:
        assert "--rate HZ" in convert(data)[1]
    recording, said = convert(data, f"--place {flags or ''}right_shank" + " --rate 100" * (flags is None))
    assert (len(recording.time_s), recording.time_s[-1]) == (rows, pytest.approx(seconds, abs=1e-3))
    assert recording.samples(SHANK[:4])[0] == pytest.approx(first, abs=1e-3)
    assert ("mix several devices" in said) == (name == "raw_ble_pc.bin")


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["1:2:3.986", "1:2:4.36", "1:2:4.86", "1:2:4.136"], [0, 0.05, 0.1, 0.15]),
        (["1:02:03.95", "1:02:04", "1:02:04.05", "1:02:04.1"], [0, 0.05, 0.1, 0.15]),
        (["31.12.2025 23:59:59,990", "01.01.2026 00:00:00,010"], [0, 0.02]),
        (["11:59:59.990 AM", "12:00:00.010 PM"], [0, 0.02]),
    ],
)
def test_times_of_day(cells, seconds):
    times = times_of_day(cells)
    assert times - times[0] == pytest.approx(seconds)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=30))
def test_spreading_bursts_keeps_the_order_the_ends_and_causality(steps):
    arrivals = np.cumsum(steps, dtype=float)
    spread = spread_bursts(arrivals)
    assert (spread[0], spread[-1]) == (arrivals[0], arrivals[-1])
    assert (spread <= arrivals).all()
    assert (np.diff(spread[arrivals > arrivals[0]]) > 0).all()


def test_devices_in_several_files_merge_by_the_wall_clock_across_midnight(convert):
    files = {
        "a.txt": PHONE
        + phone_rows("AA01", "23:59:59.980", "0:0:0.000", "0:0:0.020", "0:0:0.030", "0:0:0.040"),
        "b.txt": PHONE + phone_rows("AA02", "0:0:0.010", "0:0:0.035", "0:0:0.060"),
    }
    assert "AA01), WT901(AA02); give each its place" in convert(files)[1]
    assert "no device ends in 03" in convert(files, "--place 03=trunk")[1]
    recording, _ = convert(files, "--place 01=right_shank --place b.txt=left_shank")
    assert recording.time_s == pytest.approx([0, 0.01, 0.02])
    assert recording.samples(["right_shank_acc_x", "left_shank_acc_x"]) / GRAVITY == pytest.approx(
        np.array([[2, 0], [3, 0], [4, 1]]), 1e-5
    )
    assert recording.columns["left_shank_gyro_x"] == pytest.approx([math.pi / 2] * 3, 1e-5)


def test_recordings_merge_on_their_own_clocks_with_all_their_labels(convert):
    files = {
        "a.csv": "time_s,left_knee,mode,meta_simulated\n5.00,0,,1\n5.01,1,,1\n5.02,2,SA,1\n",
        "b.csv": "time_s,right_knee,mode,meta_simulated\n5.01,7,LW,1\n5.02,8,LW,1\n",
    }
    recording, said = convert(files, "")
    assert recording.samples(["left_knee", "right_knee"]).tolist() == [[1, 7], [2, 8]]
    assert (recording.labels.tolist(), recording.simulated) == (["LW", "SA"], True)
    assert "other labels in 1 rows" in said


def test_xsens_headings_with_another_clock_are_not_taken_for_mt_managers(convert):
    header = "PacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z\n"
    assert convert(header + "1,0,0,0,9,0,0,0\n2,16667,0,0,9,0,0,0\n")[0].time_s[1] == 0.016667
    rows = "1,0,0,0,9,0,0,0\n2,,0,0,9,0,0,0\n3,200,0,0,9,0,0,0\n"
    assert convert(header + rows)[0].time_s == pytest.approx([0, 0.01, 0.02])


def test_times_that_a_spreadsheet_cut_ask_for_the_rate(convert):
    assert (
        "a spreadsheet may have cut; give the sensor's rate"
        in convert(PHONE + phone_rows("A", "40:29.2", "40:29.3"))[1]
    )


@pytest.mark.parametrize(
    ("place", "warns"), [("right_shnak", True), ("left_tigh", True), ("right_hip", False)]
)
def test_a_slip_in_a_place_gets_a_warning(convert, place, warns):
    recording, said = convert(XSENS.format("50Hz") + "1\t0\t0\t9.8\t0\t0\t0\n", f"--place {place}")
    assert (f"{place}_acc_x" in recording.columns, "did you mean" in said) == (True, warns)


def test_one_row_without_a_time_is_named_and_does_not_cost_the_clock(convert):
    recording, said = convert(
        PHONE + phone_rows("A", *(f"10:00:00.{row}" for row in range(100, 300, 10)), "total")
    )
    assert (len(recording.time_s), "no time in 1 row (the first is sample 21)" in said) == (20, True)


@pytest.mark.parametrize(("decimal", "thousands"), [".,", ",."])
def test_a_counter_with_grouped_thousands_is_not_read_as_decimals(convert, decimal, thousands):
    rows = "".join(f"37{thousands}{count}\t0\t0\t9{decimal}8\t0\t0\t0\n" for count in (328, 329))
    assert "under packetcounter could be a decimal or thousands" in convert(XSENS.format("50Hz") + rows)[1]


def test_xsens_counters_wrap_and_keep_their_gaps(convert):
    rows = "".join(f"{count}\t0\t0\t9.8\t0\t0\t0\n" for count in (65534, 65535, 0, 3))
    for text, flags in ((XSENS.format("50.0Hz"), ""), (XSENS.format("Various"), "--rate 50")):
        assert convert(text + rows, f"--place trunk {flags}")[0].time_s == pytest.approx([0, 0.02, 0.04, 0.1])


def test_a_log_without_a_gyroscope_names_the_flag(convert):
    log = frame(0x51, 0, 0, 2048) * 20
    assert "no gyroscope" in convert(log, "--place trunk --rate 50")[1]
    recording, _ = convert(log, "--place trunk --rate 50 --no-gyro")
    assert {name: values[0] for name, values in recording.columns.items()} == pytest.approx(
        {"trunk_acc_x": 0, "trunk_acc_y": 0, "trunk_acc_z": GRAVITY}
    )


def test_a_card_log_uses_its_time_frames_and_survives_damage(convert):
    samples = [frame(0x50, 0, 0, 0)[:5] + struct.pack("<3BH", 1, 2, 3, 20 * n) for n in range(20)]
    log = b"".join(
        each + bytes([sum(each) & 0xFF]) + frame(0x51, n, 0, 2048) + frame(0x52, 0, 0, 0)
        for n, each in enumerate(samples)
    )
    recording, said = convert(log[:345] + log[346:])
    assert recording.time_s == pytest.approx(np.delete(np.arange(20), 10) / 50)
    assert "1 damaged" in said


def test_a_capture_with_a_broken_line_names_it(convert):
    line = json.dumps({"hex": ("5561" + "01" * 18) * 4, "t": 0})
    assert "line 2" in convert(f"{line}\n{line[:30]}\n{line}\n")[1]
    assert len(convert(f"{line}\n{line[:30]}")[0].time_s) == 4


def test_any_csv_reads_by_a_mapping(convert):
    text = "Log 7\nMillis;A x;ay;az;knee;what\n1000;0,5;0;1;90;sa\n1010;0;0;1;0;\n"
    flags = (
        "--place right_shank --no-gyro --column time=millis:ms --column acc=a_x,ay,az:g --column mode=what"
    )
    recording, _ = convert(text, f"{flags} --column right_knee_angle=Knee:°")
    assert (recording.time_s.tolist(), recording.labels.tolist()) == ([0, 0.01], ["SA", ""])
    assert recording.samples([SHANK[0], "right_knee_angle"])[0] == pytest.approx(
        [GRAVITY / 2, math.pi / 2], 1e-5
    )
    assert "--column acc=:g" in convert(text, "--place trunk --no-gyro")[1]
    assert "has no column hip" in convert(text, f"{flags} --column right_hip=hip")[1]
    assert "after the colon comes rad/s, deg/s" in convert(text, f"{flags} --column gyro=a_x,ay,az:g")[1]


def test_axes_may_start_with_a_minus_and_differ_by_place(convert):
    recording, _ = convert(WALK.path.read_bytes(), "--axes -x,-y,z --axes left_shank=+x,y,z")
    assert recording.samples(SHANK) == pytest.approx(WALK.samples(SHANK) * [-1, -1, 1, -1, -1, 1])
    assert recording.columns["left_shank_acc_x"] == pytest.approx(WALK.columns["left_shank_acc_x"])
    assert (recording.labels == WALK.labels).all()


def test_found_axes_restore_the_decisions_and_can_be_reused(convert, tmp_path):
    crooked = turned(
        part_of_walk(tmp_path / "a.csv", slice(None)), rotations_about(np.array([[2, 1, -1.0]]))[0]
    )
    write_recording(crooked)
    recording, said = convert(crooked.path.read_bytes(), "--axes auto")
    assert changes(each.mode for each in predicted(recording)) == ["UNKNOWN", "STAND", "LW", "STAND"]
    flag = next(line for line in said.splitlines() if line.startswith("right_shank")).split("use ")[1]
    assert convert(crooked.path.read_bytes(), flag)[0].samples(SHANK) == pytest.approx(
        recording.samples(SHANK), abs=0.05
    )


@pytest.mark.parametrize(
    ("factors", "cause"),
    [
        ([1] * 6, None),
        ([1 / GRAVITY] * 3 + [1] * 3, "is in g"),
        ([2048 / GRAVITY] * 3 + [1] * 3, "in counts"),
        ([1] * 3 + [57.3] * 3, "in deg/s"),
        ([1] * 3 + [1 / 57.3] * 3, "twice"),
        ([1, -1, -1] * 2, "-z pointing up"),
    ],
)
def test_implausible_samples_name_the_likely_cause(factors, cause):
    walk = part_of_walk(WALK.path, slice(300, 800))
    for name, factor in zip(SHANK, factors, strict=True):
        walk.columns[name] *= factor
    assert [cause in doubt for doubt in plausibility_warnings(walk)] == [True] * bool(cause)
