import dataclasses
import json
import re
from pathlib import Path

import numpy as np
import pytest

from locomode_device.learning.data.features import Scale
from locomode_device.learning.network.layers import tick_probabilities
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.networks.rnn_plus import FrontEnd
from locomode_host.simulation import simulate_wearer
from locomode_host.training.held_out_score import split
from locomode_host.training.rnn_plus.base_model import widened_network, widened_scale
from locomode_shared.modes import assign_codes
from locomode_shared.recordings.csv_file import read_recording, write_recording
from support import FORMAT_1, SHANK_MODEL, WALK, WALK_FILE, evaluated, shared_material, unmet_aim


def write_wearers(folder, numbers, modes, place="right_shank", seconds=60):
    for number in numbers:
        (path := folder / f"w{number}/walk.csv").parent.mkdir(parents=True)
        write_recording(
            dataclasses.replace(simulate_wearer(0, number, seconds, [place], modes=modes), path=path)
        )
    return folder


def test_it_adds_a_mode_and_keeps_the_others_on_the_leg_that_was_recorded(locomode, tmp_path):
    data, model = (
        write_wearers(tmp_path / "a", range(4), ("STAND", "MLW", "RA"), "left_shank"),
        tmp_path / "m.lmw",
    )
    status, _, said = locomode("train", "--no-score", data, "--from", "shank", "--epochs", "4", "-o", model)
    assert (status, "never seen" in said, "--from" in said) == (0, False, False)
    trained = load_model(model).model
    assert list(trained.modes) == ["STAND", "SIT", "LW", "RA", "SA", "SD"]
    assert (trained.simulated, "posture_gate" in trained.stages) == (True, True)
    assert len(trained.stages["setup"]["rules"]["left_shank"]) == 7
    unseen = write_wearers(tmp_path / "b", [8, 9], ("STAND", "LW", "RA", "SA"), "left_shank")
    recall = json.loads(locomode("evaluate", model, unseen, "--json")[1])["recall"]
    assert min(recall[mode] for mode in ("LW", "RA", "SA")) > 0.7
    assert "started from" in locomode("inspect", model)[1]


@unmet_aim(run=False, reason="this aim is not met; it needs a training of its own, so use --runxfail")
def test_one_wearer_is_enough_for_a_new_laboratory(locomode, tmp_path):
    data, model = shared_material("data/ncsu"), tmp_path / "m.lmw"
    assert locomode("train", "--no-score", data / "train/ncsu01", "--from", "shank", "-o", model)[0] == 0
    assert json.loads(evaluated(model, data / "test"))["steady_accuracy"] >= 0.985


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--from", "thigh"), "thigh reads right_thigh"),
        (("--from", "shank", "--sensors", "right_shank_gyro_y"), "--sensors names right_shank_gyro_y"),
        (("--from", "shank", "--model", "forest"), "--model is forest"),
        (("--from", SHANK_MODEL), "is dts-b-plus"),
        (("--from", "shin"), "no model shin"),
    ],
)
def test_a_base_that_does_not_fit_is_refused(locomode, tmp_path, flags, message):
    data = write_wearers(tmp_path / "a", [0], ("STAND", "LW"), seconds=10)
    status, _, said = locomode("train", "--no-score", data, *flags, "-o", tmp_path / "m.lmw")
    assert (status != 0, message in said, (tmp_path / "m.lmw").exists()) == (True, True, False)


def test_a_released_model_serves_as_a_base(locomode, tmp_path):
    base, model = FORMAT_1 / "kinds/rnn-plus.lmw", tmp_path / "m.lmw"
    assert (
        locomode(
            "train", "--no-score", FORMAT_1 / "walk.csv.gz", "--from", base, "--epochs", "1", "-o", model
        )[0]
        == 0
    )
    assert load_model(model).model.provenance["from"] == load_model(base).fingerprint


def test_labels_of_your_own_keep_their_codes():
    assert assign_codes(["crawl", "LW"], {"STAND": 1, "kneel": 32}) == {
        "STAND": 1,
        "LW": 3,
        "kneel": 32,
        "crawl": 33,
    }


def test_train_names_the_gaps_of_a_model(locomode, tmp_path):
    data = write_wearers(tmp_path / "a", [0], ("LW", "SA"), seconds=30)
    said = locomode("train", "--no-score", data, "--epochs", "1", "-o", tmp_path / "m.lmw")[2]
    assert all(text in said for text in ("no still mode", "never seen OTHER", "`--from shank`"))
    assert said.index("`--from shank`") < said.index("training:")


def test_train_says_that_running_under_its_own_name_is_not_declined(locomode, tmp_path):
    labels = np.where(WALK.labels == "LW", "Running", WALK.labels).astype(object)
    write_recording(dataclasses.replace(WALK, path=tmp_path / "walk.csv", labels=labels))
    said = locomode(
        "train", "--no-score", tmp_path, "--sensors", "right_shank", "--epochs", 1, "-o", tmp_path / "m.lmw"
    )[2]
    assert "'Running' is a mode of your own" in said


@pytest.mark.parametrize("flags", [[], ["--filter"]])
def test_train_and_flash_warn_of_a_model_without_a_filter(locomode, tmp_path, flags):
    quick = ["--model", "ibpnn", "--sensors", "right_shank", "--epochs", 1, "--start", "random"]
    trained = locomode("train", "--no-score", WALK_FILE, *quick, *flags, "-o", tmp_path / "m.lmw")
    flashed = locomode("flash", tmp_path / "m.lmw", tmp_path / "board")
    for status, _, said in (trained, flashed):
        assert (status, "flickers" in said) == (0, not flags)


def with_load_cell(recording):
    """Every second stretch of 6 s of walking is with a load, which only the load cell shows."""
    carries = (recording.labels == "MLW") & (recording.time_s // 6 % 2 == 1)
    load = 300 + 400 * carries + np.random.default_rng(0).normal(0, 20, len(carries))
    columns = recording.columns | {"right_load": load.astype("f4")}
    return dataclasses.replace(
        recording, columns=columns, labels=np.where(carries, "carry", recording.labels)
    )


def test_further_channels_start_with_no_say():
    base, random = load_model(Path("shank")).model, np.random.default_rng(0)
    samples, front = WALK.samples(base.channels), FrontEnd.of(base.settings)
    said = [
        tick_probabilities(
            widened_network(base, list(base.modes), 6 + further),
            front,
            widened_scale(base, Scale(np.zeros(6 + further), np.ones(6 + further))),
            np.hstack([samples, random.normal(size=(len(samples), further)).astype("f4")]),
            base.window,
        )
        for further in (0, 2)
    ]
    assert said[1] == pytest.approx(said[0], abs=1e-4)


def test_it_learns_from_a_further_channel_and_keeps_the_stairs(locomode, tmp_path):
    def write(name, number, modes):
        (path := tmp_path / name / "walk.csv").parent.mkdir()
        wearer = with_load_cell(simulate_wearer(0, number, 90, ["right_shank"], modes=modes))
        write_recording(dataclasses.replace(wearer, path=path))
        return path

    known, new = write("anna", 0, ("STAND", "MLW")), write("ben", 1, ("STAND", "MLW", "SA"))
    flags = "--from", "shank", "--sensors", "right_load,right_shank"
    model = tmp_path / "m.lmw"
    assert locomode("train", "--no-score", known, *flags, "-o", model)[0] == 0
    assert load_model(model).model.channels[-1] == "right_load"
    recall = json.loads(locomode("evaluate", model, new, "--json", "--merge-speeds")[1])["recall"]
    assert min(recall[mode] for mode in ("carry", "LW", "SA")) > 0.8, recall


@pytest.mark.parametrize(("count", "held_out"), [(2, "held-out stretches"), (4, "held-out wearers, 1 of 4")])
def test_train_ends_with_a_score_on_what_a_second_model_has_not_seen(locomode, tmp_path, count, held_out):
    data = write_wearers(tmp_path / "a", range(count), ("STAND", "MLW"), seconds=30)
    shown = locomode("train", data, "--model", "ibpnn", "--epochs", 10, "-o", tmp_path / "m.lmw")[1]
    assert held_out in shown
    assert float(re.search(r"steady_accuracy +([\d.]+)%", shown)[1]) > 80
    training, scored, _ = split([read_recording(path) for path in sorted(data.glob("*/*"))], 0)
    learnt, judged = (
        {(each.wearer, row) for each in part for row in each.labels.nonzero()[0]}
        for part in (training, scored)
    )
    assert not learnt & judged
    assert len(learnt) == pytest.approx(3 * len(judged), rel=0.05)
