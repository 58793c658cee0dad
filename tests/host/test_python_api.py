"""`import locomode` gives what the commands give."""

import io
import json
import re
import shutil
import subprocess
import sys
import weakref

import numpy as np
import pandas as pd
import pytest

import locomode as api
import locomode_device
from locomode import _recordings
from locomode_shared.channels import GRAVITY, imu_channels
from support import FORMAT_1, ROOT, SHANK_MODEL, WALK, WALK_FILE

QUICK = {"sensors": "right_shank", "kind": "dts-b", "epochs": 1, "window": 0.1}


@pytest.fixture
def frame():
    return pd.read_csv(WALK_FILE)


def test_it_exports_little_and_loads_no_library_at_first():
    assert set(api.__all__) == {"read", "train", "evaluate", "predict", *locomode_device.__all__}
    assert all(getattr(api, name) is getattr(locomode_device, name) for name in locomode_device.__all__)
    script = (
        "import sys, locomode; print('numpy' in sys.modules, locomode.predict and 'pandas' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False False\n"


@pytest.mark.parametrize("flag", ["--window-step", "--stride"])
def test_training_gives_the_commands_file(locomode, tmp_path, flag):
    flags = f"--sensors right_shank --model dts-b --epochs 1 --window 0.1 {flag} 0.2 --seed 3"
    locomode("train", "--no-score", WALK_FILE, *flags.split(), "-o", path := tmp_path / "leg.lmw")
    written = path.read_bytes()
    model = api.train(api.read(WALK_FILE), **QUICK, window_step=0.2, seed=3)
    model.save(path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [written]
    assert (model.channels, model.modes) == (imu_channels("right_shank"), ("STAND", "LW"))
    assert api.evaluate(model, WALK_FILE) == api.evaluate(path, WALK_FILE)


@pytest.mark.parametrize("choice", [{"sensors": "right_shank"}, {"base": SHANK_MODEL}])
def test_training_frees_unused_columns_before_it_reads_the_next_file(tmp_path, monkeypatch, choice):
    open_recording, columns, held = _recordings.open_recording, {}, []

    def open_and_watch(path):
        held.extend(name for name, column in columns.items() if column() is not None)
        recording = open_recording(path)
        columns.update({name: weakref.ref(column) for name, column in recording.columns.items()})
        return recording

    monkeypatch.setattr(_recordings, "open_recording", open_and_watch)
    (empty := tmp_path / "empty.csv").touch()  # ends the call before any training
    with pytest.raises(api.LocomodeError, match=empty.name):
        api.train([WALK_FILE, empty], **choice)
    assert set(held) == {*imu_channels("right_shank"), *imu_channels("left_shank"), "meta_simulated"}


def test_paths_and_frames_get_the_commands_figures(locomode, frame):
    expected = json.loads(locomode("evaluate", SHANK_MODEL, WALK_FILE, "--json")[1])
    untouched = frame.copy()
    other_types = frame.convert_dtypes().rename(columns=str.upper).assign(note="text")
    for data in (str(WALK_FILE), [other_types], {"a": [frame.set_index("time_s")]}, frame.to_dict("list")):
        figures = api.evaluate(SHANK_MODEL, data)
        assert [*figures["by_wearer"].values()] == [*expected["by_wearer"].values()]
        assert figures | {"by_wearer": None} == expected | {"by_wearer": None}
    assert frame.equals(untouched)


def test_predictions_are_the_commands_columns(locomode, frame):
    printed = pd.read_csv(io.StringIO(locomode("predict", FORMAT_1 / "gait.lmw", WALK_FILE, "--gait")[1]))
    frame["time_s"] = pd.to_timedelta(frame["time_s"], "s")
    columns = pd.DataFrame(api.predict(FORMAT_1 / "gait.lmw", frame, gait=True))
    pd.testing.assert_frame_equal(columns, printed, check_dtype=False, atol=6e-4)
    assert columns["phase"].notna().any()


def test_a_frames_hole_is_bridged_but_a_sensors_nan_stays_a_fault(frame, tmp_path):
    frame.loc[294:300, "right_shank_acc_x"] = np.nan
    frame.to_csv(tmp_path / "a.csv", index=False, na_rep="nan")
    assert api.predict(SHANK_MODEL, frame)["status"][300] == "OK"
    assert api.predict(SHANK_MODEL, api.read(tmp_path / "a.csv"))["status"][300] == "SENSOR_FAULT"


def test_a_dict_says_whose_frames_are_whose(frame):
    wrong = frame.assign(mode="SA", extra=0.5)
    assert api.evaluate(SHANK_MODEL, [frame, wrong])["worst_wearer"] == 0
    assert api.evaluate(SHANK_MODEL, {"one": [frame, wrong]})["worst_wearer"] > 0.3


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda frame: api.read(frame.drop(columns="time_s")), "no column time_s"),
        (lambda frame: api.read(frame[::-1]), "time runs backwards"),
        (lambda frame: api.read(frame[:0]), "no rows"),
        (lambda frame: api.read(pd.concat([frame, frame["mode"]], axis=1)), "two columns named 'mode'"),
        (lambda frame: api.read(frame.assign(left_knee="9 deg")), "under left_knee is not a number"),
        (lambda frame: api.read({"time_s": [0, 1], "left_knee": [0]}), "one value for each row"),
        (lambda frame: api.read(frame, place="trunk"), "path of a file to convert"),
        (lambda frame: api.read(WALK_FILE, rate=0), "rate must be a number"),
        (lambda frame: api.predict(frame, "shank"), "expected a trained model"),
        (lambda frame: api.predict("shank", frame.to_numpy()), "of type ndarray"),
        (lambda frame: api.evaluate("shank", []), "no recordings"),
        (lambda frame: api.train(frame, window=200), "window must be from"),
        (lambda frame: api.train(frame, kind="magic"), "no model kind"),
    ],
)
def test_a_mistake_raises_one_clear_error(frame, call, cause):
    with pytest.raises(api.LocomodeError, match=cause):
        call(frame)


def test_the_manuals_examples_go_from_a_file_to_a_plot_and_a_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    axes = [f"{sense} {axis} ({unit})" for sense, unit in (("Acc", "g"), ("Gyro", "rad/s")) for axis in "YZX"]
    samples = WALK.samples(imu_channels("right_shank")) / np.repeat([GRAVITY, 1], 3)
    pd.DataFrame(samples, pd.Index(WALK.time_s, name="Time (s)"), axes).to_csv("export.csv")
    for folder in ("wearers", "unseen_wearers"):
        (tmp_path / folder).mkdir()
        shutil.copy(WALK_FILE, folder)
    names = {}
    for source in re.findall(r"^```py\n(.*?)^```$", (ROOT / "docs/python.md").read_text(), re.M | re.S):
        exec(source, names)
    names["plt"].close()
    assert {"STAND", "LW"} <= set(names["result"]["mode"])
    assert np.nanmax(names["result"]["phase"]) > 0.9
    assert (tmp_path / "walk.png").read_bytes().startswith(b"\x89PNG")
    assert api.Recognizer.load("leg.lmw").modes == tuple(reversed(names["figures"]["recall"]))


def test_masked_cells_are_empty_and_times_may_have_a_zone(frame):
    values = np.ma.masked_array(frame["right_shank_acc_x"], np.arange(len(frame)) // 100 == 3)
    moments = pd.Timestamp("2024-03-31 01:59:55", tz="Europe/Berlin") + pd.to_timedelta(frame["time_s"], "s")
    read = api.read({"time_s": moments, "right_shank_acc_x": values})
    assert np.isnan(read["right_shank_acc_x"]).tolist() == values.mask.tolist()
    assert read["time_s"] == pytest.approx(WALK.time_s, abs=2e-6)


@pytest.mark.parametrize(
    "call",
    [
        lambda: api.read(WALK_FILE, place=5),
        lambda: api.read({"time_s": [[1], [1, 2]]}),
        lambda: api.evaluate(SHANK_MODEL, np.array(3)),
        lambda: api.predict(SHANK_MODEL, WALK_FILE, gait=np.ones(2)),
        lambda: api.Recognizer("shank"),
        lambda: api.Recognizer.load(None),
        lambda: api.Recognizer.load("shank", age_limit_s="0.1"),
        lambda: api.Recognizer.load("shank").step(5),
        lambda: api.Recognizer.load("shank").step(None, "now"),
        lambda: api.Receiver(stride_id="0x130"),
        lambda: api.Receiver(custom_modes=5),
    ],
)
def test_a_wrong_type_raises_our_own_error(call):
    with pytest.raises(api.LocomodeError):
        call()
