import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from locomode_device.sensors.driver import SensorFaultError
from locomode_device.sensors.lines.protocol import LineParser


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
