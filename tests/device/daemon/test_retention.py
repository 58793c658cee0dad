"""What the recording limit never deletes."""

import pytest

from locomode_device.recording.stores import CappedFolder
from locomode_shared.recordings.csv_file import read_recording

COLUMNS = ["right_knee_angle", "meta_event"]


def record(store, minutes, mark_at=None):
    """Each file gets one minute, in 60 rows."""
    for minute in minutes:
        seconds = range(60 * minute, 60 * minute + 60)
        store.write(COLUMNS, [(second, [0.5], ["mark=tripped" * (second == mark_at)]) for second in seconds])
        store.close()


def numbers_in(folder):
    return [int(path.stem[4:]) for path in sorted(folder.glob("run-*.csv"))]


@pytest.mark.parametrize(("mark_at", "kept"), [(None, []), (330, [4, 5, 6, 7, 8]), (10, [1, 2, 3])])
def test_two_minutes_on_each_side_of_a_mark_stay(tmp_path, mark_at, kept):
    record(CappedFolder(tmp_path, 3000), range(12), mark_at)
    record(CappedFolder(tmp_path, 3000), range(12))  # after a restart
    assert [number for number in numbers_in(tmp_path) if number < 20] == kept


@pytest.mark.parametrize("how", ["by locomode", "by a spreadsheet"])
def test_a_labelled_file_stays_and_the_log_says_so(tmp_path, locomode, caplog, how):
    record(store := CappedFolder(tmp_path, 2000), range(2))
    path = tmp_path / "run-000001.csv"
    if how == "by locomode":
        pytest.importorskip("scipy")
        (table := tmp_path / "labels.txt").write_text("start_s,end_s,mode\n1,9,LW\n")
        assert locomode("label", path, "--table", table, "-o", tmp_path / "labelled.csv")[0] == 0
        (tmp_path / "labelled.csv").replace(path)
    else:
        header, *rows = path.read_text().replace(",", ";").splitlines()
        path.write_text("\r\n".join([f"\ufeff{header};Mode", *(f"{row};LW" for row in rows)]))
    record(store, range(2, 9))
    assert numbers_in(tmp_path) == [1, 8, 9]
    assert "LW" in read_recording(path).labels
    assert caplog.text.count("run-000001.csv is kept beyond the limit") == 1


def test_rows_are_not_lost_when_labels_are_saved_into_the_growing_file(tmp_path):
    store = CappedFolder(tmp_path, 10**6)
    store.write(COLUMNS, [(0.0, [0.5], [""])])
    (saved := tmp_path / "saved").write_text("time_s,right_knee_angle,mode\n0,0.5,LW\n")
    saved.replace(tmp_path / "run-000001.csv")
    store.write(COLUMNS, [(0.01, [0.7], [""])])
    assert "0.7" in (tmp_path / "run-000002.csv").read_text()
