import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locomode_shared.errors import LocomodeError
from locomode_shared.files import large_text
from locomode_shared.recordings import csv_file
from locomode_shared.recordings.csv_file import read_recording, write_recording
from locomode_shared.recordings.recording import Recording

CLEAN = "time_s,left_knee,mode\n0.0,1.5,LW\n0.02,-2.25,\n0.04,3.0,Gehen ü\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("wearer") / "walk.csv"

    def read(contents):
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_recording(path)

    read.path = path
    return read


SAVED_AS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "no last newline": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "title": "Trial 3\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n"),
    "letter case": CLEAN.replace("time_s", "Time_S").replace("LW", "lw"),
    "cut by a power failure": CLEAN + "0.06",
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them_read_like_a_clean_one(read, form):
    recording = read(SAVED_AS[form])
    assert recording.time_s.tolist() == [0, 0.02, 0.04]
    assert recording.samples(["left_knee"]).ravel().tolist() == [1.5, -2.25, 3]
    assert recording.labels.tolist() == ["LW", "", "Gehen ü"]


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("", "no header row"),
        ("time_s,left_knee\n", "no rows"),
        ("time_s,left_knee\n1,0\n0.5,0\n", "line 3: time runs backwards"),
        ("time_s,left_knee\n0,0\nnan,0\n", "line 3: no time_s"),
        ("time_s,left_knee\n0,0\n1e9,0\n", "24 hours"),
        ("time_s,left_knee\n0,1\n1,oops\n", "line 3: 'oops' under left_knee"),
        ("time_s,left_knee\n0,1,5\n", "3 cells under 2 headings"),
        ("time_s;left_knee\n0;1.5\n1;1,234\n", "decimal or thousands"),
        ('time_s,left_knee\n0,900\n0.5,"1,234"\n', "line 3: '1,234' under left_knee could be"),
        ("time_s;left_knee\n0;900\n0,5;1.234\n", "line 3: '1.234' under left_knee could be"),
        ("time_s,left_knee,left_knee\n0,1,2\n", "two columns"),
        ("time_s,left_hip\n0,1\n", "lacks left_knee; it has left_hip"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged gzip"),
    ],
)
def test_bad_files_get_their_cause(read, contents, cause):
    with pytest.raises(LocomodeError, match=cause):
        read(contents).samples(["left_knee"])


@pytest.mark.parametrize("mark", ".,")
def test_three_decimals_are_no_thousands_where_the_file_agrees(read, mark):
    recording = read("time_s;left_knee\n0;1.234\n0.5;2.500\n".replace(".", mark))
    assert recording.samples(["left_knee"]).ravel().tolist() == pytest.approx([1.234, 2.5])


def test_the_rate_counts_jitter_but_not_gaps(read):
    times = np.cumsum([0, *[0.05, 0.05, 0.2] * 20, 30])
    assert read("time_s,left_knee\n" + "".join(f"{each},0\n" for each in times)).rate_hz == pytest.approx(10)


def test_the_size_limit_holds_after_unpacking(read, monkeypatch):
    monkeypatch.setattr(csv_file, "MAX_RECORDING_BYTES", 1000)
    with pytest.raises(LocomodeError, match="unpacks to over the limit"):
        read(gzip.compress(CLEAN.encode() * 100))


@given(st.lists(st.tuples(st.integers(0, 50_000), st.floats(-1e4, 1e4, width=32)), min_size=1, max_size=20))
def test_recordings_read_back_and_no_tick_looks_ahead(read, rows):
    time_s, values = np.cumsum([row[0] for row in rows]) / 1e6 + 7, np.float32([row[1] for row in rows])
    write_recording(Recording(read.path, time_s, {"left_knee": values}))
    recording = read_recording(read.path)
    np.testing.assert_allclose(recording.time_s, time_s, atol=1e-9)
    np.testing.assert_allclose(recording.columns["left_knee"], values, rtol=1e-5, atol=1e-30)
    for tick, row in zip(*recording.ticks(), strict=True):
        assert row == max(index for index, at in enumerate(time_s) if at <= tick + 1e-9)


@given(st.integers(0, len(CLEAN)), st.binary(max_size=6))
def test_damage_anywhere_gives_a_recording_or_a_message(read, position, junk):
    data = CLEAN.encode()
    try:
        recording = read(data[:position] + junk + data[position:])
    except LocomodeError:
        return
    assert (np.diff(recording.time_s) >= 0).all()


def test_one_label_typed_in_several_ways_is_one_mode(tmp_path):
    labels = ["Mont\u00e9e", "Monte\u0301e", "Stand.", "\uff33\uff34\uff21\uff2e\uff24"]
    rows = "".join(f"{number},1,{label}\n" for number, label in enumerate(labels))
    (tmp_path / "a.csv").write_text(f"time_s,trunk_a,mode\n{rows}", "utf-8")
    assert read_recording(tmp_path / "a.csv").labels.tolist() == ["Mont\u00e9e"] * 2 + ["STAND"] * 2


@pytest.mark.parametrize("cell", ["#REF!", "#DIV/0!", "#NAME?", "#N/A"])
def test_a_spreadsheets_error_is_not_taken_for_a_comment(tmp_path, cell):
    (tmp_path / "a.csv").write_text(f"time_s,trunk_a\n# a note\n0,1\n{cell},2\n")
    with pytest.raises(LocomodeError, match="line 4"):
        read_recording(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("Montée", "cp1252"), ("ходьба", "cp1251"), ("階段上り", "cp932"), ("上楼梯", "gbk")],
)
def test_a_code_page_is_guessed_with_a_warning(read, caplog, label, encoding):
    assert read(f"time_s,trunk_a,mode\n0,1,{label}\n".encode(encoding)).labels.tolist() == [label]
    assert "is not UTF-8" in caplog.text


def test_only_a_short_hole_is_bridged_and_never_from_the_future(read, caplog):
    cells = ["", "1", "", "N/A", "2", "nan", "3", *[""] * 10, "4"]
    recording = read("time_s,trunk_a\n" + "".join(f"{row / 100},{cell}\n" for row, cell in enumerate(cells)))
    np.testing.assert_equal(recording.columns["trunk_a"], [np.nan, 1, 1, 1, 2, np.nan, 3, *[np.nan] * 10, 4])
    assert recording.bridged_cells == 2
    assert "2 empty cells under trunk_a bridged" in caplog.text
    assert "11 empty cells under trunk_a left as a sensor fault" in caplog.text


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("body", "limit"),
    [(b"," * 300_000, "line 2: .* 128 KiB"), (b"\r" * 2000, "1,000 lines"), (b",,,\n" * 700, "2,000 cells")],
    ids=["a long line", "many lines", "many cells"],
)
def test_a_limit_is_met_before_the_text_is_parsed(tmp_path, monkeypatch, pack, body, limit):
    monkeypatch.setattr(large_text, "MAX_LINES", 1000)
    monkeypatch.setattr(large_text, "MAX_CELLS", 2000 if "cells" in limit else 10**6)
    (path := tmp_path / "a.csv").write_bytes(pack(b"time_s,trunk_x\r" + body))
    with pytest.raises(LocomodeError, match=limit):
        csv_file.read_decompressed(path)
