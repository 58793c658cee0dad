"""The engine "c" against the numpy one, through the interfaces that users have."""

import cProfile
import dataclasses
import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import locomode as api
from encoders import KNEE, STANDS, guarded_model, spoilt
from exact_walker import ExactWalker
from exports import DTS_B, SMALL_RNN, SMALL_TREE, assert_agrees_with_python, changed
from locomode_device import LocomodeError, Recognizer
from locomode_device.recognition.model_loader import load_model
from locomode_host.scoring.playback import RecordingPlayer
from locomode_host.simulation import simulate_wearer
from locomode_shared.channels import imu_channels
from locomode_shared.models.engines import ENGINES
from locomode_shared.modes import Status
from locomode_shared.recordings.csv_file import write_recording
from locomode_shared.recordings.recording import Ticks
from oscillations import still
from puppet import puppet
from support import FORMAT_1, LEGS_MODEL, SHANK_MODEL, WALK, WALK_FILE
from tools.microcontroller.player import play_in_python


def engine_player(model):
    return SimpleNamespace(model=model, play=lambda *run: play_in_python(model, *run, engine="c"))


@pytest.mark.parametrize("model", [Path("shank-nine"), SHANK_MODEL, SMALL_TREE], ids=lambda path: path.stem)
def test_it_agrees_through_faults_wrong_set_ups_and_an_uneven_clock(model):
    assert_agrees_with_python(engine_player(load_model(model).model), 12)


def test_the_reasons_for_an_encoders_faults_are_the_same():
    said = {}
    for engine in ENGINES:
        leg, samples = Recognizer(guarded_model().model, engine=engine), spoilt(KNEE, STANDS, 1.2)
        samples[STANDS - 200, KNEE] = 1.2
        said[engine] = [(leg.step(each).status, leg.problem, leg.chain.last_dropped) for each in samples]
    assert said["c"] == said["numpy"]
    assert any("has jumped" in problem for _, problem, _ in said["c"])


@pytest.mark.parametrize("engine", ENGINES)
def test_values_beyond_a_float_and_the_callers_own_faults(engine):
    leg = Recognizer.load("shank", engine=engine)
    assert leg.step([1e300, 0, 9.8, 0, 0, 0], 0).status is Status.SENSOR_FAULT
    assert "reads beyond" in leg.problem
    assert leg.step(None, 1e12).status is Status.SENSOR_LOST
    assert "was not called for" in leg.problem
    leg.reset()
    assert (leg.problem, leg.gait, leg.stride, leg.dropped_samples) == ("", None, None, 0)
    with pytest.raises(TypeError):
        leg.step(["1"] * 6)


def test_a_calibrated_shank_shows_sitting_on_both():
    angle, said = np.radians(35), {}
    tilted = still(6) + np.array([-9.8 * np.sin(angle), 0, 9.8 * np.cos(angle) - 9.8, 0, 0, 0])
    for engine, calibrated in itertools.product(ENGINES, (False, True)):
        leg = Recognizer(puppet(), calibrated_places=["right_shank"] * calibrated, engine=engine)
        said[engine, calibrated] = [leg.step([*each, 0, np.sinh(3), 0, 0]).mode for each in tilted][-1]
    assert said["c", True] == said["numpy", True] == "SIT" != said["c", False] == said["numpy", False]


def test_playback_agrees_with_gaps_outages_a_fast_sensor_and_probabilities(caplog):
    walk = ExactWalker(stand_s=2, noise=0.02).recording(24, 250)
    walk.columns["right_shank_acc_x"][2000:2100] = walk.columns["right_shank_gyro_y"][3000:3200] = np.nan
    walk = dataclasses.replace(walk, outages=dict.fromkeys(range(2000, 2100), Status.SENSOR_LOST))
    in_numpy, in_c = (
        RecordingPlayer(changed("shank").model, engine=each).play(walk, True) for each in ENGINES
    )
    for name, values in in_numpy.columns.items():
        if values.dtype == object:
            assert in_c.columns[name].tolist() == values.tolist()
        else:
            np.testing.assert_allclose(in_c.columns[name], values, atol=0.01)
    assert {"SENSOR_LOST", "SENSOR_FAULT"} < set(in_c.columns["status"])
    assert np.isfinite(in_c.columns["speed_m_s"]).any()
    np.testing.assert_allclose(in_c.probabilities, in_numpy.probabilities, atol=1e-3)
    first, second = (each.getMessage() for each in caplog.records if "SENSOR_FAULT" in each.getMessage())
    assert first == second


def test_playback_makes_no_python_call_for_each_tick():
    def calls_for(rows):
        ticks = Ticks(*(each[:rows] for each in whole[:4]), {})
        (profile := cProfile.Profile()).runcall(chain.play, ticks)
        return sum(entry.callcount for entry in profile.getstats())

    chain, whole = Recognizer.load(SHANK_MODEL, engine="c").chain, WALK.on_ticks(imu_channels("right_shank"))
    calls_for(1)  # numpy imports some of its parts on first use
    assert calls_for(300) == calls_for(len(whole.samples))


def test_the_commands_take_it(locomode, tmp_path):
    def printed(*command):
        return [locomode(*command, "--engine", engine)[1] for engine in ENGINES]

    in_numpy, in_c = (text.splitlines() for text in printed("predict", SMALL_RNN, WALK_FILE, "--gait"))
    assert [row.split(",")[:2] for row in in_c] == [row.split(",")[:2] for row in in_numpy]
    assert np.mean(np.array(in_c) == in_numpy) > 0.95  # the last digit of a number may differ
    in_numpy, in_c = map(json.loads, printed("evaluate", LEGS_MODEL, WALK_FILE, "--json"))
    assert (
        in_c["accuracy"]
        == in_numpy["accuracy"]
        == api.evaluate(LEGS_MODEL, WALK_FILE, engine="c")["accuracy"]
    )
    assert (
        api.predict(DTS_B, WALK_FILE, engine="c")["mode"].tolist()
        == api.predict(DTS_B, WALK_FILE)["mode"].tolist()
    )

    for number in range(2):
        walk = simulate_wearer(0, number, 30, ["right_shank"], ["STAND", "LW"])
        (tmp_path / str(number)).mkdir()
        write_recording(dataclasses.replace(walk, path=tmp_path / f"{number}/walk.csv"))
    compare = "compare", tmp_path / "0", tmp_path / "1", "--json", "--epochs=1", "--jobs=1"
    in_numpy, in_c = (json.loads(text)["models"][0] for text in printed(*compare, "--models=ibpnn"))
    assert in_c["accuracy"] == in_numpy["accuracy"]
    for command in (
        [*compare, "--models=gmm"],
        ["view", WALK_FILE, "--model", FORMAT_1 / "kinds/gmm-plus.lmw"],
    ):
        status, _, said = locomode(*command, "--engine=c")
        assert (status, "cannot run the kind gmm" in said) == (1, True)


@pytest.mark.parametrize("array", ["output_bias", "gait_output_bias"])
def test_it_proves_itself_on_the_check_vectors(array):
    model = load_model(SMALL_RNN).model
    wrong = model.arrays[array] + np.arange(len(model.arrays[array]))
    with pytest.raises(LocomodeError, match="misses the model's check vectors"):
        Recognizer(dataclasses.replace(model, arrays=model.arrays | {array: wrong}), engine="c")


@pytest.mark.parametrize("source", [Path("shank"), SHANK_MODEL, SMALL_TREE], ids=lambda path: path.stem)
def test_an_array_of_another_shape_never_reaches_the_c(source):
    model = load_model(source).model
    for name in (name for name in model.arrays if not name.startswith(("prototype", "change"))):
        for cut in (model.arrays[name][1:], model.arrays[name][..., 1:], model.arrays[name][None]):
            with pytest.raises(LocomodeError, match="cannot run this model"):
                Recognizer(dataclasses.replace(model, arrays=model.arrays | {name: cut}), engine="c")
