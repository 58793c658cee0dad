"""No label is lost: neither those on the page, nor those that are already in the file."""

import errno
import gzip
import os
import shutil

import pytest

from locomode_host.viewer import recording_file
from locomode_host.viewer.label_editor import LabelEditor
from locomode_host.viewer.stretches import Stretch
from locomode_host.viewer.workspace import Trial, Workspace
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_file import read_recording
from locomode_shared.recordings.folders import find_recordings
from support import FORMAT_1, FORMAT_2


def table(modes, first_value=0):
    rows = (f"{row / 100},{first_value + row},{mode}\n" for row, mode in enumerate(modes.split(",")))
    return "time_s,right_knee_angle,mode\n" + "".join(rows)


ORIGINAL = table("LW,LW,LW,LW")


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "trial.csv").write_text(ORIGINAL)
    return path


def edited(path, mode="SA"):
    """An editor that has labelled the second and the third row."""
    (editor := LabelEditor(path)).edit([Stretch(1, 3, mode)])
    return editor


def modes_in(path):
    return ",".join(read_recording(path).labels)


def names_beside(path):
    return sorted(
        other.name for other in path.parent.iterdir() if other != path and "saved-labels" not in other.name
    )


def fill_disk(monkeypatch, after_files=0):
    room, sync = iter(range(after_files)), os.fsync

    def sync_or_fail(descriptor):
        if os.path.isfile(descriptor) and next(room, None) is None:  # noqa: PTH113
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", sync_or_fail)


def test_the_first_save_keeps_the_old_file_and_later_ones_add_no_copy(path):
    path.chmod(0o640)
    permissions, editor = path.stat().st_mode, edited(path)
    assert path.read_text() == ORIGINAL
    editor.save()
    assert (modes_in(path), "trial.csv.1.bak" in editor.notices[0]) == ("LW,SA,SA,LW", True)
    editor.edit([Stretch(0, 1, "")])
    editor.save()
    assert (modes_in(path), names_beside(path)) == (",SA,SA,LW", ["trial.csv.1.bak"])
    assert (path.with_name("trial.csv.1.bak").read_text(), path.stat().st_mode) == (ORIGINAL, permissions)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_no_byte_changes_but_those_of_the_labels(path, encoding, line_end):
    def contents(mode):
        lines = [
            "# Müller, day 2",
            "time_s;mode;right_knee_angle;meta_note",
            '0,00;walk;1,500000001;"a;b"',
            f"0,01;{mode};1E-3;Größe",
            f'0,02;{mode};;"say ""x"""',
            "0,03;stand;-0,0;",
        ]
        return (line_end.join(lines) + line_end).encode(encoding)

    path.write_bytes(contents("walk"))
    edited(path, "Übung").save()
    assert path.read_bytes() == contents("Übung")


def test_a_compressed_file_without_labels_gets_the_column_and_stays_compressed(tmp_path):
    (path := tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"time_s,trunk_x\n0,1\n0.01,2\n0.02,3\n"))
    edited(path).save()
    assert gzip.decompress(path.read_bytes()) == b"time_s,trunk_x,mode\n0,1,\n0.01,2,SA\n0.02,3,SA\n"


def test_a_draft_that_is_confirmed_is_model_labelled_no_longer(path):
    path.write_text(ORIGINAL.replace("mode", "mode,meta_model_labelled").replace("LW", "LW,1"))
    edited(path, "LW").save()
    assert read_recording(path).columns["meta_model_labelled"].tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize("label", ["=1+1", "<b>x</b>", 'a,"b";c', "歩行"])
def test_any_label_reads_back_and_is_no_formula(path, label):
    edited(path, label).save()
    assert (read_recording(path).labels[1], ",=" in path.read_text("utf-8")) == (label, False)


def test_a_label_that_the_encoding_lacks_is_refused(path):
    path.write_bytes(before := ("# Müller\n" + ORIGINAL).encode("cp1252"))
    with pytest.raises(LocomodeError, match="UTF-8"):
        edited(path, "歩行").save()
    assert path.read_bytes() == before


def test_a_link_stays_a_link(path):
    (link := path.with_name("link.csv")).symlink_to(path)
    edited(link).save()
    assert (link.is_symlink(), modes_in(path)) == (True, "LW,SA,SA,LW")


def test_undo_and_redo_go_past_a_save(path):
    (editor := edited(path)).save()
    editor.undo()
    editor.save()
    assert path.read_text() == ORIGINAL
    editor.redo()
    assert ",".join(editor.labels.modes) == "LW,SA,SA,LW"


def test_labels_and_rows_that_another_program_wrote_are_merged(path):
    (editor := edited(path)).save()
    editor.edit([Stretch(0, 2, "RA")])
    path.write_text(theirs := table("LW,SIT,SA,SD,STAND"))
    editor.save()
    assert modes_in(path) == "RA,RA,SA,SD,STAND"
    assert path.with_name("trial.csv.2.bak").read_text() == theirs
    assert "Both changed the labels of 1 rows, from 0.01 s on" in " ".join(editor.notices)
    editor.undo()
    assert ",".join(editor.labels.modes) == "LW,SIT,SA,SD,STAND"


def test_two_viewers_of_one_file_keep_each_others_labels(path):
    one, other = LabelEditor(path), LabelEditor(path)
    one.edit([Stretch(0, 1, "SA")])
    other.edit([Stretch(3, 4, "SD")])
    one.save()
    other.save()
    assert modes_in(path) == "SA,LW,LW,SD"


@pytest.mark.parametrize("restarts", [False, True])
def test_another_trial_under_the_same_name_is_left_alone(path, locomode, restarts):
    editor = edited(path)
    if restarts:
        editor.close()
    path.write_text(other := table("SD,SD,SD,SD", first_value=7))
    (editor := LabelEditor(path) if restarts else editor).save()
    assert (path.read_text(), names_beside(path)) == (other, ["trial.csv.labels-1.txt"])
    assert "trial.csv.labels-1.txt" in editor.notices[0]
    path.write_text(ORIGINAL)
    again = path.with_name("again.csv")
    assert locomode("label", path, "--table", f"{path}.labels-1.txt", "-o", again)[0] == 0
    assert modes_in(again) == "LW,SA,SA,LW"


def test_a_file_that_changes_during_the_save_is_not_overwritten(path, monkeypatch):
    editor, relabel = edited(path), recording_file.with_labels

    def relabel_while_a_row_is_added(*arguments):
        path.write_text(table("LW,LW,LW,LW,SD"))
        return relabel(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(recording_file, "with_labels", relabel_while_a_row_is_added)
        with pytest.raises(LocomodeError, match="another program is writing"):
            editor.save()
    editor.save()
    assert (modes_in(path), names_beside(path)) == ("LW,SA,SA,LW,SD", ["trial.csv.1.bak"])


def test_labels_outlast_a_file_that_is_away_for_a_while(path):
    editor = edited(path)
    away = path.rename(path.with_name("away"))
    with pytest.raises(LocomodeError, match="cannot read"):
        editor.save()
    away.rename(path)
    editor.save()
    assert modes_in(path) == "LW,SA,SA,LW"


def test_unsaved_labels_come_back_however_often_the_viewer_dies(path):
    edited(path)
    LabelEditor(path)
    assert find_recordings([path.parent]) == [path]
    (editor := LabelEditor(path)).save()
    assert "are back" in editor.notices[0]
    assert (modes_in(path), names_beside(path)) == ("LW,SA,SA,LW", ["trial.csv.1.bak"])


def test_unsaved_labels_belong_to_the_file_and_not_to_a_spelling_of_its_name(path):
    edited(path)
    assert not LabelEditor(shutil.copy(path, path.with_name("copy.csv"))).unsaved.any()
    if not (spelling := path.with_name("Trial.csv")).exists():  # as it does on Windows and macOS
        spelling.hardlink_to(path)
    assert LabelEditor(spelling).unsaved.tolist() == [False, True, True, False]


def test_saved_labels_come_back_if_an_older_copy_replaces_the_file(path):
    (editor := edited(path)).save()
    path.write_text(ORIGINAL)
    editor.edit([Stretch(3, 4, "SD")])
    editor.save()
    assert (modes_in(path), "written over" in " ".join(editor.notices)) == ("LW,SA,SA,SD", True)
    path.write_text(ORIGINAL)
    editor = LabelEditor(path)
    assert ",".join(editor.labels.modes) == "LW,SA,SA,SD"
    editor.undo()
    assert not LabelEditor(path).unsaved.any()


def test_a_second_viewer_leaves_the_unsaved_labels_of_the_first(path):
    first, second = edited(path), LabelEditor(path)
    assert ("Another viewer" in second.notices[0], second.unsaved.any()) == (True, False)
    del first
    second.reopen()
    assert ",".join(second.labels.modes) == "LW,SA,SA,LW"


def test_recovered_labels_give_way_to_newer_saved_ones(path):
    edited(path)
    path.write_text(table("LW,LW,SD,LW"))
    editor = LabelEditor(path)
    assert ",".join(editor.labels.modes) == "LW,SA,SD,LW"
    assert "1 rows of trial.csv have got newer labels" in editor.notices[0]
    assert path.with_name("trial.csv.labels-1.txt").read_text().endswith("0.020000,0.025000,SA\n")


def test_unsaved_labels_are_listed_after_a_restart_and_follow_a_renamed_file(path):
    edited(path)
    (other := path.with_name("other.csv")).write_text(table("LW,LW,LW,LW", first_value=7))
    assert Workspace([Trial(other), Trial(path)]).with_unsaved_labels() == [1]
    path = path.rename(path.with_name("renamed.csv"))
    workspace = Workspace([Trial(other)])
    assert workspace.with_unsaved_labels() == []
    assert "trial.csv has unsaved labels, but is gone" in workspace.notices[0]
    workspace = Workspace([Trial(other), Trial(path)])
    assert workspace.with_unsaved_labels() == [1]
    assert not workspace.open(0).editor.unsaved.any()
    workspace.open(1).editor.save()
    assert (modes_in(path), names_beside(path)) == ("LW,SA,SA,LW", ["other.csv", "renamed.csv.1.bak"])


@pytest.mark.parametrize(
    ("folder", "is_file_newer", "expected"),
    [(FORMAT_1, False, "LW,SA,SA,"), (FORMAT_1, True, "LW,LW,SA,"), (FORMAT_2, True, "LW,SA,SA,SD")],
)
def test_the_hidden_files_of_each_release_are_read(tmp_path, folder, is_file_newer, expected):
    path = shutil.copytree(folder / "unsaved", tmp_path / "unsaved") / "trial.csv"
    os.utime(path, (4e9 * is_file_newer,) * 2)
    assert ",".join(LabelEditor(path).labels.modes) == expected


def test_a_damaged_file_of_unsaved_labels_is_reported_and_left(path, caplog):
    edited(path)
    (hidden := next(path.parent.glob(".*.unsaved"))).write_text('{"fingerprint": [')
    assert not LabelEditor(path).unsaved.any()
    assert ("is damaged" in caplog.text, hidden.exists()) == (True, True)


@pytest.mark.parametrize(
    "room_for", [0, 1, 2], ids=["no room for the note", "no room for the copy", "no room for the new file"]
)
def test_a_full_disk_spoils_nothing_and_the_next_save_works(path, monkeypatch, room_for):
    editor, before = edited(path), names_beside(path)
    with monkeypatch.context() as patch:
        fill_disk(patch, room_for)
        with pytest.raises(LocomodeError, match="free space"):
            editor.save()
    assert (path.read_text(), names_beside(path)) == (ORIGINAL, before)
    editor.save()
    assert modes_in(path) == "LW,SA,SA,LW"


def test_a_read_only_file_is_not_replaced(path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # chmod would not stop root
    with pytest.raises(LocomodeError, match="read-only"):
        edited(path).save()
    assert path.read_text() == ORIGINAL


def test_labels_that_no_disk_takes_are_printed_at_the_end(path, monkeypatch, caplog):
    caplog.set_level("INFO", "locomode_host")
    editor = (workspace := Workspace([Trial(path)])).open(0).editor
    fill_disk(monkeypatch)
    editor.edit([Stretch(1, 3, "SA")])
    assert "free space" in editor.recovery_problem
    workspace.close()
    assert "0.010000,0.025000,SA" in caplog.text
