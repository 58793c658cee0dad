"""No command destroys a file that it replaces."""

import errno
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from locomode_device import cli as board_cli
from locomode_device.learning import adaptation
from locomode_device.recognition.model_loader import load_model
from locomode_shared.errors import LocomodeError
from locomode_shared.files import safe_io
from locomode_shared.files.old_files import keep_old_file, write_keeping_old
from locomode_shared.recordings.folders import find_recordings
from support import FORMAT_1, SHANK_MODEL, WALK_FILE

BY_HAND = b"time_s,left_knee,mode\n0,1,kneel\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("convert walk.csv.gz -o out/a.csv", "a.csv"),
        ("label walk.csv.gz --snap -o out/a.csv.gz", "a.csv.gz"),
        ("predict leg.lmw walk.csv.gz -o out/a.csv", "a.csv"),
        ("train walk.csv.gz --model forest --sensors right_shank --stride 1 -o out/notes", "notes"),
        ("evaluate leg.lmw walk.csv.gz --report out/a.html", "a.html"),
        ("inspect walk.csv.gz --plot out/a.svg", "a.svg"),
    ],
)
def test_a_replaced_file_is_kept_and_named(locomode, tmp_path, monkeypatch, command, name):
    monkeypatch.chdir(tmp_path)
    shutil.copy(WALK_FILE, ".")
    shutil.copy(SHANK_MODEL, "leg.lmw")
    (out := tmp_path / "out").mkdir()
    (out / name).write_bytes(BY_HAND)
    status, _, said = locomode(*command.split())
    assert (status, f"{name}.1.bak" in said) == (0, True)
    assert contents(out).keys() == {name, f"{name}.1.bak"}
    assert (out / name).read_bytes() != BY_HAND == (out / f"{name}.1.bak").read_bytes()


def test_simulating_again_keeps_only_what_differs(locomode, tmp_path):
    simulate = ("simulate", "-o", tmp_path, "--wearers", 2, "--minutes", 0.1)
    locomode(*simulate)
    edited, _ = recordings = find_recordings([tmp_path])
    edited.write_bytes(BY_HAND)
    locomode(*simulate)
    assert [path.read_bytes() for path in tmp_path.rglob("*.bak")] == [BY_HAND]
    assert find_recordings([tmp_path]) == find_recordings(sorted(tmp_path.glob("*/*"))) == recordings


@pytest.mark.parametrize("on_board", [False, True])
def test_adapting_a_model_in_place_keeps_the_old_one(locomode, tmp_path, monkeypatch, on_board):
    model = shutil.copy(FORMAT_1 / "kinds/rnn-plus.lmw", tmp_path / "leg.lmw")
    old, new = model.read_bytes(), load_model(SHANK_MODEL)
    monkeypatch.setattr(adaptation, "adapt", lambda *_: adaptation.Adaptation(new, True, ""))
    monkeypatch.setattr(os, "environ", dict(os.environ))
    words = ["adapt", str(model), str(WALK_FILE), "-o", str(model)]
    assert (board_cli.main(words) if on_board else locomode(*words)[0]) == 0
    assert contents(tmp_path) == {"leg.lmw": new.data, "leg.lmw.1.bak": old}


def test_no_copy_is_overwritten_and_the_newest_has_the_highest_number(tmp_path):
    path = tmp_path / "a.csv"
    assert keep_old_file(path) is None
    for data in (b"1", b"2", b"3", b"3"):
        write_keeping_old(path, data)
    (tmp_path / "a.csv.1.bak").unlink()
    assert keep_old_file(path) == tmp_path / "a.csv.3.bak"
    path.write_bytes(b"edited in place")
    assert contents(tmp_path) == {"a.csv": b"edited in place", "a.csv.2.bak": b"2", "a.csv.3.bak": b"3"}


@pytest.mark.parametrize(("module", "function"), [(os, "fsync"), (safe_io, "rename_over")])
def test_a_full_disk_leaves_the_folder_as_it_was(tmp_path, monkeypatch, module, function):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "a.csv").write_bytes(b"old")
    monkeypatch.setattr(module, function, full)
    with pytest.raises(LocomodeError, match="No space left"):
        write_keeping_old(path, b"new")
    assert contents(tmp_path) == {"a.csv": b"old"}


def test_no_result_is_lost_when_several_write_one_output(tmp_path):
    results = [bytes([number]) * 100_000 for number in range(8)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write_keeping_old, [tmp_path / "a.csv"] * 8, results))
    assert sorted(contents(tmp_path).values()) == results


def test_a_kill_leaves_no_cut_copy_under_its_final_name(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(b"old")
    script = """if True:
        import os, pathlib, sys
        from locomode_shared.files.old_files import write_keeping_old
        os.fsync = lambda _: os._exit(9)
        write_keeping_old(pathlib.Path(sys.argv[1]), b"new")
    """
    assert subprocess.run([sys.executable, "-c", script, path], check=False).returncode == 9
    assert {name: data for name, data in contents(tmp_path).items() if name[0] != "."} == {"a.csv": b"old"}


def test_predict_writes_what_it_would_print_but_not_over_its_input(locomode, tmp_path):
    walk = shutil.copy(WALK_FILE, tmp_path)
    assert locomode("predict", SHANK_MODEL, walk, "-o", tmp_path / "new/a.csv")[0] == 0
    assert (tmp_path / "new/a.csv").read_text() == locomode("predict", SHANK_MODEL, walk)[1]
    assert "also the input" in locomode("predict", SHANK_MODEL, walk, "-o", walk)[2]
