"""What `locomode export` and `locomode receiver` do to a folder."""

import os
import subprocess
import sys
import zipfile

import pytest

from exports import DTS_B, SMALL_TREE, changed
from locomode_device.recognition.compiled.c_text import literal
from locomode_host.c_export import sources
from locomode_shared.models.model_file import encode_model
from support import FORMAT_1, LEGS_MODEL, ROOT

SKETCH = "examples/send_frames/send_frames.ino"
RECEIVER = {path.name: path for path in (*(ROOT / "tools/receiver").iterdir(), ROOT / "tools/locomode.dbc")}


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture
def export(locomode, tmp_path):
    return lambda model=SMALL_TREE, *flags, to="c": locomode("export", model, "-o", tmp_path / to, *flags)


def test_only_two_files_depend_on_the_model(export, tmp_path):
    status, shown, _ = export(to="new/a")
    assert (status, export(DTS_B, to="b")[0]) == (0, 0)
    assert "right_thigh_acc_x, right_thigh_acc_y" in shown
    first, second = contents(tmp_path / "new/a"), contents(tmp_path / "b")
    assert first.keys() == second.keys()
    differing = {name for name in first if first[name] != second[name]}
    assert differing == {"locomode_sizes.h", "locomode_weights.c"}


def test_a_float_is_the_same_text_with_every_numpy():
    assert literal([1e9, 0.1, 1e-4, -3.0, 3e38]) == "{1000000000.0f, 0.1f, 0.0001f, -3.0f, 3e+38f}"


@pytest.mark.parametrize("flags", [([], ["--arduino"]), (["--arduino"], []), ([], [])])
def test_a_second_export_replaces_the_first_and_keeps_the_users_files(export, tmp_path, flags):
    export(SMALL_TREE, *flags[0])
    own = {"main.c": b"mine", "locomode_glue.c": b"mine", "src/locomode_glue.h": b""}
    own["locomode_backup.c"] = next((tmp_path / "c").rglob("locomode_weights.c")).read_bytes()
    for name, data in own.items():
        (tmp_path / "c" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "c" / name).write_bytes(data)
    assert export(DTS_B, *flags[1])[0] == export(DTS_B, *flags[1], to="fresh")[0] == 0
    assert contents(tmp_path / "c") == contents(tmp_path / "fresh") | own


def test_windows_line_ends_are_no_edit(export, tmp_path):
    export()
    for path in (tmp_path / "c").iterdir():
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert export(DTS_B)[0] == 0


@pytest.mark.parametrize(
    "edit", [lambda text: b"mine", lambda text: b"//\n" + text, lambda text: text + b"//\n"]
)
def test_an_edited_file_stops_the_export(export, tmp_path, edit):
    export()
    (path := tmp_path / "c/locomode_rnn.c").write_bytes(edit(path.read_bytes()))
    before = contents(tmp_path)
    status, _, message = export(DTS_B)
    assert (status, contents(tmp_path)) == (1, before)
    assert "locomode_rnn.c would be replaced" in message


def test_an_edited_sketch_is_kept_while_the_model_changes(export, tmp_path):
    export(SMALL_TREE, "--arduino")
    (sketch := tmp_path / "c" / SKETCH).write_text(mine := sketch.read_text().replace("115200", "9600"))
    status, _, message = export(LEGS_MODEL, "--arduino")
    assert (status, sketch.read_text()) == (0, mine)
    assert all(text in message for text in ("kept", "at most two IMUs"))
    assert "LOCOMODE_CHANNELS 24" in (tmp_path / "c/src/locomode_sizes.h").read_text()


@pytest.mark.parametrize("kind", ["forest", "gmm", "gmm-plus", "rnn", "ddlmi"])
def test_other_kinds_are_refused(export, tmp_path, kind):
    status, _, message = export(FORMAT_1 / f"kinds/{kind}.lmw")
    assert (status, (tmp_path / "c").exists()) == (1, False)
    assert f"kind {kind}, which cannot be exported as C; train one of rnn-plus" in message


def test_bad_input_gets_one_message_and_writes_nothing(export, tmp_path, monkeypatch):
    model = changed(SMALL_TREE).model.with_stage("motion", rest_below=float("inf"))
    (tmp_path / "odd.lmw").write_bytes(encode_model(model))
    (tmp_path / "cut.lmw").write_bytes(DTS_B.read_bytes()[:-9])
    before = contents(tmp_path)
    assert "not a valid model: the parameter rest_below has a bad value" in export(tmp_path / "odd.lmw")[2]
    assert "damaged" in export(tmp_path / "cut.lmw")[2]
    assert "is not a folder" in export(to="cut.lmw")[2]
    monkeypatch.setattr(sources, "MAX_WEIGHTS", 100)
    assert "has 263 weights, and an export may have 100" in export()[2]
    assert contents(tmp_path) == before


def test_the_receiver_is_written_out_and_replaces_nothing(locomode, export, tmp_path):
    assert locomode("receiver", "-o", tmp_path / "c")[0] == locomode("receiver", "-o", tmp_path / "c")[0] == 0
    assert contents(tmp_path / "c") == {name: path.read_bytes() for name, path in RECEIVER.items()}
    export()
    (tmp_path / "c/locomode.dbc").write_text("mine")
    before = contents(tmp_path / "c")
    status, _, message = locomode("receiver", "-o", tmp_path / "c")
    assert (status, contents(tmp_path / "c")) == (1, before)
    assert before.keys() > RECEIVER.keys()
    assert "locomode.dbc would be replaced" in message


def test_a_wheel_has_the_runtime_the_sketch_and_the_receiver(export, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    for command in (["receiver", "-o", "receiver"], ["export", SMALL_TREE, "--arduino", "-o", "library"]):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        subprocess.run(
            [sys.executable, "-m", "locomode_host", *command], cwd=tmp_path, env=environment, check=True
        )
    export(SMALL_TREE, "--arduino")
    assert contents(tmp_path / "library") == contents(tmp_path / "c")
    assert contents(tmp_path / "receiver") == {name: path.read_bytes() for name, path in RECEIVER.items()}
