"""The runs on which C is held to Python reach every line of every stage, and every parameter counts."""

import dataclasses
import json
import math
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np

from exports import SMALL_RNN, SMALL_TREE, assert_agrees_with_python, changed, walk
from locomode_device import Recognizer
from locomode_device.recognition.chain import STAGES, all_parameters
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.networks.rnn_plus import RnnPlusClassifier
from locomode_device.recognition.policy.posture_gate import PostureGate, State
from locomode_host.c_export.sources import package_text
from locomode_shared.models.model_file import encode_model
from support import FORMAT_1
from tools.microcontroller.player import Player, Settings, compare, play_in_python, ticks_of
from tools.microcontroller.targets import HOST

COUNTED = HOST.with_flags("-O0", "--coverage")
COMMANDED_MODES = ("STAND", "SIT", "LW")


def puppet():
    """`shank` with a network that obeys: each of three more channels is one mode's logit, over 4."""
    shank, count = load_model(Path("shank")).model, len(COMMANDED_MODES)
    channels = (*shank.channels, *(f"right_logit_{mode}" for mode in COMMANDED_MODES))
    dense = np.zeros((4, len(channels), count))
    dense[1, -count:] = np.eye(count)  # from the channels' levels
    arrays = {
        "input_mean": np.zeros(len(channels)),
        "input_scale": np.ones(len(channels)),
        "dense_weights": dense.reshape(-1, count),
        "dense_bias": np.zeros(count),
        "gate_weights": np.zeros((count + 1, 2)),
        "gate_bias": np.zeros(2),
        "output_weights": np.diag([4.0] * count + [0]),
        "output_bias": np.array([0.0] * count + [3]),
        "check_samples": np.ones((shank.window, len(channels))),
    }
    model = dataclasses.replace(
        shank,
        channels=channels,
        modes={mode: shank.modes[mode] for mode in COMMANDED_MODES},
        settings=shank.settings | {"edges": [0, 4]},
        arrays=shank.arrays | arrays,
    )
    classifier = RnnPlusClassifier(model)
    for sample in arrays["check_samples"]:
        classifier.push(sample)
    model.arrays["check_probabilities"] = np.exp([classifier.log_probabilities()])
    return model.with_stage("setup", rules={})  # no leg moves like the stories below


def story(model, random):
    """Postures, leans, fidgets and steps in random order, while the network says what it likes."""
    strides, pieces = walk(changed("shank").model, 8, ["LW"])["sample"], []
    for _ in range(260):
        ticks = random.choice([15, 60, 60, 130, 260])
        pitch, roll = np.radians([random.choice([0, 0, 10, 18, -10]), random.choice([0] * 7 + [15])])
        imu = np.tile([-9.8 * math.sin(pitch), 9.8 * math.sin(roll), 9.8, 0, 0, 0], (ticks, 1))
        imu += random.normal(0, [0.03] * 3 + [random.choice([0.01, 0.4])] * 3, imu.shape)
        if random.random() < 0.12:
            imu = strides[-ticks:]
        logits = [
            (12, 0, 0),
            (12, 11, 0),
            (11, 12, 0),
            (10, 12, 0),
            (8, 12, 0),
            (0, 12, 0),
            (0, 0, 12),
            (0, 0, 0),
        ]
        said = random.choice(logits, p=[0.3, 0.07, 0.08, 0.08, 0.12, 0.22, 0.09, 0.04])
        pieces.append(np.hstack([imu, np.tile(np.sinh(said / 4), (ticks, 1))]))
    return ticks_of(np.vstack(pieces), len(model.channels))


def assert_stories_agree(model, folder, target):
    player = Player(load_model(Path("puppet"), encode_model(model)), target, folder)
    for seed, calibrated in enumerate([False, True]):
        ticks, settings = story(model, np.random.default_rng(seed)), Settings(calibrated=calibrated)
        said = player.play(ticks, settings)
        assert compare(said, play_in_python(model, ticks, settings)).is_enough
        assert np.mean(said["mode"] == model.modes["SIT"]) > 0.01


def executed_lines(folder):
    """For each line of the runtime that has code in this build, how often it ran."""
    listing = subprocess.check_output(
        ["gcov", "--json-format", "--stdout", *folder.glob("*.gcda")], text=True
    )
    return {
        (Path(file["file"]).name, line["line_number"]): line["count"]
        for unit in map(json.loads, listing.splitlines())
        for file in unit["files"]
        for line in file["lines"]
    }


def test_each_stage_has_its_twin():
    runtime = "".join(package_text("runtime").values())
    assert not [stage.name for stage in STAGES if f"void locomode_{stage.name}_update(" not in runtime]


def test_the_stories_reach_every_state_of_the_posture_gate():
    recognizer = Recognizer(model := puppet())
    gate, states = recognizer.chain.stage(PostureGate), set()
    for sample in story(model, np.random.default_rng(0))["sample"]:
        recognizer.step(sample)
        states.add(gate.state)
    assert states == set(State)


def test_the_runs_reach_every_line_of_every_stage(tmp_path):
    assert_stories_agree(puppet(), tmp_path / "0", COUNTED)
    for number, model in enumerate(["shank", SMALL_TREE, FORMAT_1 / "kinds/dts-b.lmw"], 1):
        assert_agrees_with_python(Player(load_model(Path(model)), COUNTED, tmp_path / str(number)), 20)
    counts = Counter()
    for folder in tmp_path.iterdir():
        counts.update(executed_lines(folder))
    texts = {name: text.splitlines() for name, text in package_text("runtime").items()}
    unreached = {
        f"{name}: {texts[name][line - 1].strip()}"
        for (name, line), count in counts.items()
        if not count and name in texts
    }
    assert len(counts) > 700
    assert unreached == set()


def retuned(model):
    """Each number a little smaller, so that a value which the C has built in would show."""
    for stage, parameters in all_parameters(model).items():
        numbers = {
            name: type(value)(0.8 * value)
            for name, value in dataclasses.asdict(parameters).items()
            if isinstance(value, int | float)
        }
        model = model.with_stage(stage, **numbers)
    return model


def test_c_follows_a_models_own_parameters(tmp_path):
    quick = HOST.with_flags("-O0")
    assert_stories_agree(retuned(puppet()), tmp_path / "0", quick)
    for number, model in enumerate([SMALL_RNN, SMALL_TREE], 1):
        loaded = load_model(Path("retuned"), encode_model(retuned(load_model(model).model)))
        assert_agrees_with_python(Player(loaded, quick, tmp_path / str(number)), 20)
