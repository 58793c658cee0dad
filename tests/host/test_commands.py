import dataclasses
import json
import math
import shutil

import pytest

from locomode_shared.channels import imu_channels
from locomode_shared.command_line import CommandLine
from locomode_shared.recordings.csv_file import write_recording
from support import SHANK_MODEL, WALK, WALK_FILE, model_with_mode, part_of_walk


@pytest.mark.slow
def test_simulate_train_inspect_evaluate_and_flash(locomode, tmp_path):
    model, simulate = (
        tmp_path / "leg.lmw",
        ["simulate", "--minutes", 1.5, "--sensors", "right_shank,right_thigh"],
    )
    locomode(*simulate, "-o", tmp_path / "train", "--wearers", 10)
    locomode(*simulate, "-o", tmp_path / "test", "--wearers", 3, "--seed", 1)
    status, out, err = locomode(
        "train", tmp_path / "train", "--sensors", "right_shank", "--epochs", 5, "-o", model
    )
    assert (status, "SIMULATED" in out, "training: 50%" in err) == (0, True, True)
    shown = locomode("inspect", model)[1]
    assert all(text in shown for text in ("rnn-plus", "right_shank_gyro_z", "RD (8)", "SIMULATED"))
    assert "thigh" not in shown
    figures = json.loads(locomode("evaluate", model, tmp_path / "test", "--json")[1])
    assert len(figures["recall"]) == 9
    assert figures["balanced_accuracy"] > 0.8
    assert "trained on 1 of these" in locomode("evaluate", model, tmp_path / "train/simulated-0-01")[2]
    assert locomode("flash", model, tmp_path / "new/board")[0] == 0
    assert (tmp_path / "new/board/current.lmw").read_bytes() == model.read_bytes()


def test_predict_keeps_the_recordings_time_axis_and_flags_nan(locomode, tmp_path):
    recording = part_of_walk(tmp_path / "a.csv", slice(0, 301, 2), time_s=WALK.time_s[:301:2] + 1.7e9 + 0.003)
    recording.columns["right_shank_acc_x"][-4:] = math.nan
    write_recording(recording)
    status, out, err = locomode("predict", SHANK_MODEL, recording.path)
    rows = out.splitlines()
    assert (status, len(rows)) == (0, 302)
    assert rows[:2] == ["time_s,mode,confidence,status", "1700000000.003,UNKNOWN,0.000,STARTING"]
    assert rows[-1] == "1700000003.003,UNKNOWN,0.000,SENSOR_FAULT"
    assert "reads NaN" in err


def test_a_slow_recording_gets_a_warning(locomode, tmp_path):
    write_recording(part_of_walk(tmp_path / "a.csv", slice(None, None, 10)))
    assert "is at 10 Hz" in locomode("predict", SHANK_MODEL, tmp_path / "a.csv")[2]


def test_a_mode_that_looks_like_a_formula_stays_text(locomode, tmp_path):
    model = model_with_mode(tmp_path / "m.lmw", "=A1", 32)
    assert "\n5.000,'=A1," in locomode("predict", model, WALK_FILE)[1]


@pytest.mark.parametrize(
    ("words", "mended"),
    [
        ("--home board run --output -", "run --output - --home board"),
        ("--home run status", "status --home run"),
        ("--home=board status", "status --home=board"),
        ("--home board", "COMMAND --home board"),
    ],
)
def test_a_flag_before_the_command_gets_the_mended_line(words, mended, capsys):
    commands = CommandLine("board", "", "")
    for name in ("run", "status"):
        commands.add(name, name, "")
    with pytest.raises(SystemExit):
        commands.run(words.split())
    assert capsys.readouterr().err.endswith(f"comes first, and --home after it, as in: board {mended}\n")


@pytest.mark.parametrize("words", ["--home board run", "run --home=board"])
def test_the_boards_flag_on_the_laptops_program_names_the_other_program(words, locomode, capsys):
    with pytest.raises(SystemExit):
        locomode(*words.split())
    assert "--home is a flag of locomode-board" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("train empty -o out.lmw", "holds no recordings"),
        ("train nowhere -o out.lmw", "no file or folder nowhere"),
        ("train walk.csv.gz --sensors trunk -o out.lmw", "no recording has a channel of trunk"),
        ("train walk.csv.gz --model magic -o out.lmw", "no model kind 'magic'"),
        ("train walk.csv.gz --model shank -o out.lmw", "use --from shank"),
        ("train walk.csv.gz backwards.csv -o out.lmw", "time runs backwards"),
        ("train walk.csv.gz -o walk.csv.gz", "cannot save a model as"),
        ("train walk.csv.gz knee.csv -o out.lmw", "no channel in common"),
        ("predict leg.lmw knee.csv", "lacks right_shank"),
        ("evaluate thigh shank.csv", "use the ready-made model shank, or train"),
        ("predict cut.lmw walk.csv.gz", "damaged"),
        ("evaluate leg.lmw knee.csv", "nothing to score"),
        ("predict shin walk.csv.gz", "one of shank, shank-nine, shank-sagittal, thigh, legs"),
        ("train walk.csv.gz --either-leg -o out.lmw", "IMUs of one leg"),
        ("train walk.csv.gz --model forest --no-mirror -o out.lmw", "takes no --no-mirror"),
        ("adapt leg.lmw walk.csv.gz -o out.lmw", "only rnn-plus, the default, adapts"),
        ("adapt shank knee.csv -o out.lmw", "lacks right_shank"),
        ("adapt shank walk.csv.gz -o walk.csv.gz", "cannot save a model as"),
        ("convert walk.csv.gz -o walk.csv.gz", "also the input"),
        ("convert walk.csv.gz -o out.lmw", "cannot save a recording as"),
        ("convert leg.lmw -o out.csv", "is a locomode model, and not a recording"),
        ("convert walk.csv.gz --axes y,x,z -o out.csv", "mirror image"),
        ("convert walk.csv.gz --axes trunk=x,y,z -o out.csv", "no such IMU"),
        ("convert walk.csv.gz --place trunk -o out.csv", "a recording already"),
        ("convert knee.csv -o walk.csv.gz", "has labels, which would be lost"),
        ("convert walk.csv.gz -o export.csv", "is no recording, and would be lost"),
        ("label walk.csv.gz --snap -o export.csv", "is no recording, and would be lost"),
        ("inspect cut.lmw", "damaged"),
        ("inspect export.txt", "use `locomode convert --place`"),
        ("inspect wearrs", "no file or folder wearrs"),
        ("flash cut.lmw board", "damaged"),
        ("flash leg.lmw walk.csv.gz", "cannot write"),
        ("simulate -o out --modes RUN", "RUN cannot be simulated"),
    ],
)
def test_a_mistake_gets_one_message_and_changes_no_file(locomode, tmp_path, monkeypatch, command, cause):
    monkeypatch.chdir(tmp_path)
    shutil.copy(WALK_FILE, ".")
    shutil.copy(SHANK_MODEL, "leg.lmw")
    (tmp_path / "empty").mkdir()
    (tmp_path / "cut.lmw").write_bytes(SHANK_MODEL.read_bytes()[:5000])
    (tmp_path / "backwards.csv").write_text("time_s,left_knee\n1,0\n0,0\n")
    (tmp_path / "knee.csv").write_text("time_s,left_knee\n0,0\n0.01,0\n")
    (tmp_path / "shank.csv").write_text(
        f"time_s,{','.join(imu_channels('left_shank'))},mode\n0,0,0,9,0,0,0,LW\n"
    )
    for name in ("export.csv", "export.txt"):
        (tmp_path / name).write_text("millis,ax\n0,1\n")
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    status, out, err = locomode(*command.split())
    assert (status, out, err.count("error:")) == (1, "", 1)
    assert cause in err
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before


@pytest.mark.parametrize("place", ["right_shank", "right_thigh"])
def test_convert_warns_of_a_wrong_place_once_it_knows_the_axes(locomode, tmp_path, place):
    columns = dict(zip(imu_channels(place), WALK.samples(imu_channels("right_shank")).T, strict=True))
    write_recording(dataclasses.replace(WALK, path=tmp_path / "in.csv", columns=columns))
    status, _, said = locomode("convert", tmp_path / "in.csv", "--axes", "x,y,z", "-o", tmp_path / "out.csv")
    assert (status, "moves like a shank" in said) == (0, place == "right_thigh")
