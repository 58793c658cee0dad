import dataclasses
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locomode_host.recordings.labelling.heel_strikes import heel_strikes
from locomode_host.recordings.labelling.snap_to_strikes import MAX_SHIFT_S, snapped_rows
from locomode_host.recordings.labelling.span_tables import read_spans
from locomode_host.training.gait.swings import CONTACT_LEAD_TICKS, contact_by_rule
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_file import read_recording, write_recording
from support import SHANK_MODEL, WALK, WALK_FILE, changes, part_of_walk, runs

TABLE = "start,end,mode\n0,4.5,STAND\n4.5,8,LW\n"


@pytest.fixture(autouse=True)
def _unlabelled_walk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recording(part_of_walk(tmp_path / "walk.csv", slice(None), labels=None))


@pytest.fixture
def label(locomode, tmp_path):
    def run(*flags, table=None, source="walk.csv"):
        if table:
            (tmp_path / "times.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        status, _, run.said = locomode(
            "label", source, "-o", "out.csv", *flags, *["--table=times.csv"] * bool(table)
        )
        assert (tmp_path / "out.csv").exists() == (status == 0)
        return read_recording(tmp_path / "out.csv") if status == 0 else None

    return run


def change_times(recording):
    return recording.time_s[1:][recording.labels[1:] != recording.labels[:-1]].round(2).tolist()


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.encode("utf-16"),
        "Trial 1\n\nStart (s);End (s);Activity\n0;4,5;Standing\n;;\n4,5;8;walk",
        "label,from,to,note\nLW,0:04.5,0:00:08,limps\nST,0:00,0:04.5\n",
    ],
)
def test_a_table_labels_its_spans_and_no_other_cell_changes(label, tmp_path, table):
    labelled = label(table=table)
    assert runs(labelled.labels) == [("STAND", 450), ("LW", 350), ("", len(WALK.time_s) - 800)]
    kept = [line.rpartition(",")[0] for line in (tmp_path / "out.csv").read_text().splitlines()]
    assert kept == (tmp_path / "walk.csv").read_text().splitlines()


def test_notes_and_own_labels_survive_and_a_formula_stays_text(label, tmp_path):
    (tmp_path / "a.csv").write_text(
        "Trial 3\ntime_s,trunk_a,mode,note\n0,1,SIT,x\n# slipped\n1,2,SIT,y\n2,3,SIT,z\n"
    )
    label(source="a.csv", table="start,end,mode\n1,2,=A1\n")
    assert (tmp_path / "out.csv").read_text() == (
        "Trial 3\ntime_s,trunk_a,note,mode\n0,1,x,SIT\n# slipped\n1,2,y,'=A1\n2,3,z,'=A1\n"
    )


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("when,what\n0,LW\n", "no header row with start, end and mode"),
        ("start,end,mode\n", "no rows"),
        ("start,end,mode\n2,1,LW\n", "line 2: it needs a start, and an end after that"),
        ("start,end,mode\n0,soon,LW\n", "line 2: 'soon'"),
        ("start,end,mode\n0,3,LW\n2,4,SA\n", "line 3: it starts at 2 s, and LW lasts until 3 s"),
        ("start,end,mode\n4500,8000,LW\n", "lies outside"),
        ("start,end,mode,label\n0,1,LW,SA\n", "both mode and label"),
    ],
)
def test_a_bad_table_gets_its_cause(label, table, cause):
    assert label(table=table) is None
    assert cause in label.said


def test_a_draft_is_marked_until_a_table_overrules_it(label, locomode):
    drafted = label("--model", SHANK_MODEL)
    assert changes(drafted.labels) == ["", "STAND", "LW", "STAND"]
    assert (drafted.columns["meta_model_labelled"] == (drafted.labels != "")).all()
    assert "model-labelled" in locomode("evaluate", SHANK_MODEL, "out.csv")[2]
    shutil.move("out.csv", "draft.csv")
    mended = label(source="draft.csv", table="start,end,mode\n5,6,SA\n")
    assert mended.model_labelled_rows == drafted.model_labelled_rows - 100
    assert not mended.columns["meta_model_labelled"][mended.labels == "SA"].any()


def test_a_model_leaves_the_labels_that_are_there(label):
    relabelled = label("--model", SHANK_MODEL, source=WALK_FILE)
    assert (relabelled.labels == WALK.labels).all()
    assert not relabelled.model_labelled_rows


@pytest.mark.parametrize(
    ("flags", "expected"),
    [((), [4.2, 6.1]), (("--threshold", 300), [4.2, 6.2]), (("--force=meta_right_heel",), [4.2, 6.2])],
)
def test_changes_snap_to_the_first_touch_of_heel_or_toe(label, tmp_path, flags, expected):
    recording, ticks = part_of_walk(tmp_path / "forces.csv", slice(None)), np.arange(len(WALK.time_s))
    recording.columns["meta_right_heel"] = 20 + 500 * np.float32((ticks - 20) % 100 < 40)
    recording.columns["meta_right_toe"] = 5 + 200 * np.float32(
        ((ticks - 50) % 100 < 30) | (ticks // 10 == 61)
    )
    write_recording(recording)
    table = "start,end,mode\n0,4.4,STAND\n4.4,6,LW\n6,11.99,SD\n"
    assert change_times(label("--snap", *flags, source="forces.csv", table=table))[:2] == expected


@pytest.mark.parametrize("heel", ["meta_right_heel", "sole"])
def test_forces_become_a_contact_column_and_no_label_moves(label, tmp_path, heel):
    recording, ticks = part_of_walk(tmp_path / "forces.csv", slice(None)), np.arange(len(WALK.time_s))
    for name in [name for name in recording.columns if name.startswith("left_")]:
        del recording.columns[name]
    recording.columns[heel] = 20 + 500 * np.float32((ticks % 100 < 60) & (ticks % 100 != 30))
    recording.columns[heel][500:600] = np.nan
    write_recording(recording)
    written = label("--contact", f"--force={heel}", source="forces.csv")
    np.testing.assert_equal(written.contact("right"), np.where(ticks // 100 == 5, np.nan, ticks % 100 < 60))
    assert (written.labels == WALK.labels).all()


def test_without_forces_a_change_snaps_to_the_end_of_a_swing(label):
    (moved,) = change_times(label("--leg=right", table="start,end,mode\n0,6,LW\n6,99,SA\n"))
    row, rate = round(100 * moved), WALK.columns["right_shank_gyro_y"]
    assert 0 < abs(moved - 6) <= MAX_SHIFT_S
    assert rate[row - 30 : row].min() < -3 < 0 < rate[row]
    assert "is the table in seconds?" in label.said


def test_the_gyroscope_finds_each_stride_once_and_none_at_rest():
    right, left = (WALK.time_s[heel_strikes(WALK, leg, (), None)] for leg in ("right", "left"))
    walking = WALK.time_s[WALK.labels == "LW"]
    assert len(right) >= 3
    assert walking[0] < right[0] < right[-1] < walking[-1] + 1
    assert np.ptp(np.diff(right)) < 0.2 < np.abs(right[:, None] - left).min()


def test_the_gyroscope_finds_the_strikes_that_gait_training_learns_and_skips_blanks():
    rate = WALK.columns["right_shank_gyro_y"].copy()
    strikes = heel_strikes(WALK, "right", (), None)
    contact = contact_by_rule(rate, WALK.labels == "SIT")
    landings = 1 + np.flatnonzero(np.diff(contact) == 1)
    np.testing.assert_equal(strikes, landings + CONTACT_LEAD_TICKS)
    rate[strikes[1] - 10 : strikes[1] + 10] = np.nan
    with_blanks = dataclasses.replace(WALK, columns={"right_shank_gyro_y": rate})
    np.testing.assert_equal(heel_strikes(with_blanks, "right", (), None), np.delete(strikes, 1))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ((), "say where the labels come from"),
        (("--threshold", 1), "no heel or toe"),
        (("--contact",), "needs heel or toe forces"),
        (("--contact", "--force=meta_simulated"), "which foot"),
        (("--force=sole",), "lacks sole"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(label, flags, cause):
    assert label(*flags) is None
    assert cause in label.said


@given(
    st.lists(
        st.tuples(st.sampled_from(["", "STAND", "SIT", "LW", "SA"]), st.integers(1, 60)),
        min_size=1,
        max_size=6,
    ),
    st.sets(st.integers(0, 359)),
)
def test_snapping_loses_no_stretch_and_labels_no_blank_row(stretches, strikes):
    modes = np.array([mode for mode, rows in stretches for _ in range(rows)], object)
    strikes = np.array(sorted(row for row in strikes if row < len(modes)), np.intp)
    snapped = modes[snapped_rows(np.arange(len(modes)) / 100, modes, strikes)]
    assert changes(snapped) == changes(modes)
    assert ((snapped == "") == (modes == "")).all()
    before, after = (set(np.flatnonzero(each[1:] != each[:-1]) + 1) for each in (modes, snapped))
    assert after <= before | set(strikes)


BORIS = "Observation id\tSubject\tBehavior\tBehavior type\t"
ELAN = "00:00:01.000\t1.0\t1000\t00:00:02.500\t2.5\t2500"


@pytest.mark.parametrize(
    "text",
    [
        f"{BORIS}Start (s)\tStop (s)\na\tw\tSA\tSTATE\t1\t2.5\na\tw\tclap\tPOINT\t2\t2\n"
        "a\tw\tSD\tSTATE\t3\t4\n",
        f"{BORIS}Start time\tActivity\tStart (s)\tStop (s)\na\tw\tSA\tSTATE\t9:00\tB\t1\t2.5\n"
        "a\tw\tSD\tSTATE\t9:00\tB\t3\t4\n",
        f"{BORIS}Time\na\tw\tSA\tSTART\t1\na\tw\tclap\tPOINT\t2\n"
        "a\tw\tSA\tSTOP\t2.5\na\tw\tSD\tSTART\t3\na\tw\tSD\tSTOP\t4\n",
        "Observation id,a\n\nTime,Behavior,Status\n1,SA,START\n2.5,SA,STOP\n3,SD,START\n4,SD,STOP\n",
        f"mode\t\t{ELAN}\t00:00:01.500\t1.5\t1500\tSA\n"
        f"notes\t\t{ELAN}\tslow\nmode\t\t0:03.0\t3.0\t0:04.0\t4.0\tSD\n",
        "default\tP01\t1000\t2500\tSA\twalk.eaf\ndefault\tP01\t3000\t4000\tSD\twalk.eaf\n",
        "Begin Time - msec\tEnd Time - msec\tDuration - msec\tnotes\tgait\n"
        "1000\t2500\t1500\tslow\tSA\n3000\t4000\t1000\t\tSD\n",
        "1.000000\t2.500000\tSA\n\\\t100.0\t900.0\n2.000000\t2.000000\tclap\n3.000000\t4.000000\tSD\n",
        "1,000000\t2,500000\tstairs up\n3,000000\t4,000000\tSD\n",
    ],
    ids=[
        "BORIS",
        "BORIS with variables",
        "BORIS events",
        "old BORIS",
        "ELAN",
        "ELAN in ms",
        "ELAN with a header",
        "Audacity",
        "German Audacity",
    ],
)
def test_the_exports_of_annotation_programs_are_read(tmp_path, text):
    (path := tmp_path / "events.txt").write_text(text)
    assert [span[:3] for span in read_spans(path)] == [(1, 2.5, "SA"), (3, 4, "SD")]


def test_a_gap_of_one_millisecond_is_closed(tmp_path):
    (path := tmp_path / "times.csv").write_text("start,end,mode\n0,4.999,LW\n5,5.998,SA\n6,7,LW\n")
    assert [span.end_s for span in read_spans(path)] == [5, 5.998, 7]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            f"{BORIS}Start (s)\tStop (s)\na\tw\tSA\tSTATE\t1\t2\nb\tw\tSD\tSTATE\t3\t4\n",
            "several observations",
        ),
        ("#DIV/0!\t2\tSA\n3\t4\tSD\n", "its line 1 is not as"),
        (f"{BORIS}Time\na\tw\tSA\tSTART\t1\n", "line 2: SA starts, and never stops"),
        (f"{BORIS}Time\na\tw\tSA\tSTOP\t1\n", "line 2: each START of SA needs one STOP"),
        (f"left\t{ELAN}\tSA\nright\t{ELAN}\tLW\n", "the tiers left, right"),
        ("2.0\t2.0\tSA\n", "no rows with a start and an end"),
    ],
)
def test_an_export_that_is_ambiguous_is_refused(tmp_path, text, said):
    (path := tmp_path / "events.txt").write_text(text)
    with pytest.raises(LocomodeError, match=said):
        read_spans(path)


def test_a_table_may_have_the_times_of_a_video(locomode, tmp_path):
    (table := tmp_path / "events.txt").write_text("0\t1\tSIT\n3\t4\tSA\n")
    _, _, said = locomode("label", WALK.path, "--table", table, "--offset", -2, "-o", tmp_path / "a.csv")
    assert np.flatnonzero(read_recording(tmp_path / "a.csv").labels == "SA")[[0, -1]].tolist() == [100, 199]
    assert "1 of the table's rows lie outside" in said
