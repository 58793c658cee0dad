from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locomode_host.recordings.fast_reader import clean_columns, open_recording
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_file import read_decompressed, read_recording
from support import WALK, WALK_FILE

PLAIN = ["1", "-2.5", "1e3", " 7 ", "+.5", "nan", "inf", "1e99"]
ODD = [
    "",
    "walk",
    "ü",
    "#x",
    "1_0",
    "0x1",
    "1d2",
    "'3",
    "\t",
    '"4"',
    "1,5",
    "NA",
    "true",
    "\0",
    "\r",
    "\n",
    "\ufeff1",
]
CELLS = st.sampled_from(PLAIN * 8 + ODD)


def outcome(read, path):
    try:
        recording = read(path)
    except LocomodeError as error:
        return str(error)
    return recording.time_s, recording.columns, recording.labels, recording.defects, recording.bridged_cells


@settings(max_examples=500)
@given(
    st.sampled_from(["", "\ufeff", "Trial 1\n\n"]),
    st.permutations(["time_s", "trunk_a", "mode"]),
    st.lists(st.lists(CELLS, min_size=3, max_size=3), max_size=3),
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n"]),
)
def test_the_laptop_reads_what_the_board_does(tmp_path_factory, above, names, rows, delimiter, newline):
    path = tmp_path_factory.getbasetemp() / "either.csv"
    path.write_bytes((above + "".join(delimiter.join(row) + newline for row in [names, *rows])).encode())
    np.testing.assert_equal(outcome(open_recording, path), outcome(read_recording, path))


@pytest.mark.parametrize("between", ["\n", "\r\n", "\r", " \n", "1,1\r"])
def test_a_message_names_the_right_line_after_an_odd_one(tmp_path, between):
    (path := tmp_path / "a.csv").write_bytes(f"time_s,trunk_a\n1,1\n{between}0,1\n".encode())
    with pytest.raises(LocomodeError, match="line 4: time runs backwards"):
        open_recording(path)


@pytest.mark.parametrize("newline", [b"\n", b"\r\n"])
def test_a_clean_file_is_read_at_once(newline):
    header, _, body = read_decompressed(WALK_FILE).partition(b"\n")
    columns = clean_columns((header + b"\n" + 30 * body).replace(b"\n", newline), Path())
    assert columns.labels == 30 * WALK.labels.tolist()
    np.testing.assert_equal(
        columns.numbers["right_shank_gyro_y"], np.tile(WALK.columns["right_shank_gyro_y"], 30)
    )
