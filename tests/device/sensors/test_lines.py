import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from locomode_device.recording.run_recorder import RunRecorder
from locomode_device.recording.session import SensorSession
from locomode_device.recording.stores import CappedFolder, SingleFile
from locomode_device.sampling.feed import open_feeds
from locomode_device.sensors.driver import SensorFaultError
from locomode_device.sensors.lines.protocol import LineParser
from locomode_shared.recordings.csv_file import read_recording
from support import changes


def parser_for(place="right_knee", columns=()):
    parser = LineParser(place, columns)
    parser.mid_line = False
    return parser


@pytest.mark.parametrize(
    "text",
    [
        b"angle,torque\n1.5,-2\n",
        b"Booting\r\nv1.2 ready!\r\n# note\r\nmillis, Angle, Torque\r\n17, 1.50, -2.0\r\n",
        b"\xef\xbb\xbfangle;torque;\r1,5;-2;\r",
        b"time_s\tright_knee_angle\ttorque\n0.01\t1.5\t-2e0\n",
    ],
)
def test_lines_as_microcontrollers_print_them_read_alike(text):
    parser = parser_for()
    assert parser.feed(text) == [[1.5, -2.0]]
    assert parser.channels == ("right_knee_angle", "right_knee_torque")


@given(st.lists(st.tuples(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6)), min_size=1), st.integers(1, 40))
def test_pieces_of_any_size_give_the_same_rows(rows, size):
    text = ("a,b\r\n" + "".join(f"{a},{b}\r\n" for a, b in rows)).encode()
    parser = parser_for()
    parsed = [row for start in range(0, len(text), size) for row in parser.feed(text[start : start + size])]
    assert parsed == [list(row) for row in rows]


@given(st.binary(max_size=9000))
def test_after_any_noise_rows_come_again(noise):
    assert parser_for(columns=["a", "b"]).feed(noise + b"\n1,2\n")[-1] == [1, 2]


def test_a_first_line_without_its_beginning_is_dropped():
    assert LineParser("knee", ["angle"]).feed(b"5\n125\n") == [[125]]


@pytest.mark.parametrize("noise", [b"\0", b"\xff\0\xfe\0", bytes(5000)], ids=["one", "mixed", "many"])
@pytest.mark.parametrize("size", [1, 9000])
def test_the_header_is_found_behind_the_nul_bytes_of_a_start(noise, size):
    parser, text = LineParser("knee"), noise + b"angle,torque\n\x001,2\n3\x004,5\n"
    assert [row for at in range(0, len(text), size) for row in parser.feed(text[at : at + size])] == [[1, 2]]
    assert (parser.channels, parser.bad_lines) == (("knee_angle", "knee_torque"), 1)


def test_a_new_header_may_drop_a_meta_column():
    rows = parser_for().feed(b"a,b,meta_trigger\n1,2,1\na,b\n3,4\n")
    assert rows == [[1, 2, 1], pytest.approx([3, 4, math.nan], nan_ok=True)]


def test_meta_columns_reach_the_recording_under_names_of_their_own_and_are_not_judged(rig, tmp_path):
    def add(place, columns, motion):
        rig.attach("lines", place, f"?columns=t,{columns}", motion).device.header = ""

    add("right_knee", "angle,meta_trigger,meta_count", lambda time_s: [0.5, time_s > 0.3, 1])
    add(
        "left_knee",
        "angle,meta_status,meta_count",
        lambda time_s: [0.5, math.nan if time_s < 0.3 else 7, 4e9],
    )
    with open_feeds([feed.sensor for feed in rig.feeds], None) as feeds:
        session = SensorSession(feeds, store := SingleFile(tmp_path / "walk.csv"), "STAND")
        session.record(rig.clock, 0.6)
        assert {session.status_of(feed) for feed in feeds} == {"OK"}
    session.recorder.write()
    store.close()
    columns = read_recording(store.path).columns
    assert changes(columns["meta_trigger"]) == [0, 1]
    names = ("meta_right_knee_count", "meta_left_knee_count", "meta_left_knee_status")
    assert [columns[name][-1] for name in names] == [1, 4e9, 7]


def test_a_run_file_keeps_a_meta_column_apart_from_the_daemons_own(rig, tmp_path):
    rig.attach("mpu6000")
    rig.attach("lines", "box", "?columns=t,meta_trigger,meta_mode", lambda time_s: [1, 2]).device.header = ""
    rig.sinks.append(recorder := RunRecorder(rig.feeds, store := CappedFolder(tmp_path / "runs", 10**6)))
    assert rig.run(2).statuses() == ["STARTING", "OK", "STOPPED"]
    recorder.write()
    store.close()
    columns = read_recording(*store.path.iterdir()).columns
    assert (columns["meta_trigger"][-1], columns["meta_box_mode"][-1]) == (1, 2)


def test_rows_that_do_not_fit_are_counted_and_nan_is_passed_on_to_be_judged():
    parser = parser_for(columns=["a", "b"])
    rows = parser.feed(b"1\n1,2,3\n1,ovf\n\xff\n3,nan\n")
    assert (len(rows), parser.bad_lines) == (1, 4)
    assert math.isnan(rows[0][1])


def test_a_new_header_may_reorder_the_columns_but_not_drop_one():
    parser = parser_for()
    assert parser.feed(b"a,b\n1,2\nb,c,a\n2,0,1\n") == [[1, 2], [1, 2]]
    with pytest.raises(SensorFaultError, match="lacks right_knee_b"):
        parser.feed(b"a,c\n1,2\n")
    assert parser.feed(b"1,2\n") == []


def test_with_named_columns_no_header_is_needed(rig):
    rig.attach("lines", query="?columns=t,acc_x,acc_y,acc_z,gyro_x,gyro_y,gyro_z").device.header = ""
    assert rig.run(3).statuses() == ["STARTING", "OK", "STOPPED"]


def test_without_a_header_the_log_says_how_to_name_the_columns(rig, caplog):
    rig.attach("lines").device.header = ""
    assert "OK" not in rig.run(7).statuses()
    assert "?columns=" in caplog.text


def test_a_word_and_a_number_at_boot_are_no_header_but_one_column_can_have_one():
    assert parser_for().feed(b"WHO_AM_I\r\n104\r\nangle,torque\r\n1,2\r\n") == [[1, 2]]
    parser = parser_for()
    assert parser.feed(b"WHO_AM_I\n104\nangle\n1\n2\n3\n4\n5\n6\n") == [[5], [6]]
    assert parser.channels == ("right_knee_angle",)
