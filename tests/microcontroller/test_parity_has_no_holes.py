"""The runs on which C is held to Python reach every line of every stage, and every parameter counts."""

import dataclasses
import functools
import json
import math
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np

from encoders import KNEE, LOAD, SITS, STANDS, WALKS, guarded_model, spoilt
from exact_walker import ExactWalker
from exports import SMALL_RNN, SMALL_TREE, assert_agrees_with_python, changed, walk
from locomode_device import Recognizer
from locomode_device.recognition.chain import STAGES, all_parameters
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.policy.posture_gate import PostureGate, State
from locomode_device.recognition.setup.rules import RULES
from locomode_device.recognition.signals.channel_limits import Limits
from locomode_host.c_export.sources import fixed_files
from locomode_shared.channels import imu_channels
from locomode_shared.models.model_file import Model, encode_model
from locomode_shared.modes import SPEEDS_AND_RAMPS
from oscillations import pendulum, still, strides, tremor, vibration
from puppet import puppet, with_check_vectors
from support import FORMAT_1
from tools.microcontroller.faults import add_uneven_clock
from tools.microcontroller.player import Player, Settings, compare, play_in_python, ticks_of
from tools.microcontroller.targets import HOST

COUNTED = HOST.with_flags("-O0", "--coverage")
NEED_GAIT = ("gait_gate", "step_gate", "stumble_gate", "stairs_check", "load_hold")
# These have tests of their own.
OUTSIDE_A_STEP = ("locomode_mode_name", "locomode_pack_stride_frame", "put_stride_counts")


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
        said = np.append(random.choice(logits, p=[0.3, 0.07, 0.08, 0.08, 0.12, 0.22, 0.09, 0.04]), 0)
        pieces.append(np.hstack([imu, np.tile(np.sinh(said / 4), (ticks, 1))]))
    return ticks_of(np.vstack(pieces), len(model.channels))


def wavering_walk(model, random):
    """Level strides with a few stumbles, while the network wavers, or insists on stairs."""
    imu = ExactWalker(stand_s=3, noise=0.02).recording(70).samples(imu_channels("right_shank"))
    for tick in range(6500, 4000, -431):
        imu = np.delete(imu, slice(tick, tick + random.choice([25, 45])), axis=0)
    logits = np.array(
        [(0, 0, 12, 0), (0, 0, 11, 12), (0, 0, 12, 11.6), (0, 0, 0, 12), (12, 0, 0, 0), (9, 0, 12, 12)]
    )
    said = np.repeat(random.choice(logits, len(imu) // 16 + 1), 16, axis=0)[: len(imu)]
    said[1500:2600], said[2600:3000] = logits[3], logits[0]
    said[3000:3100], said[3100:3200] = logits[4], logits[5]  # a start that may lead anywhere
    return ticks_of(np.hstack([imu, np.sinh(said / 4)]), len(model.channels))


def assert_agrees(player, ticks, settings):
    said = player.play(ticks, settings)
    assert compare(said, play_in_python(player.model, ticks, settings)).is_enough
    return said


def player_of(model, target, folder):
    return Player(load_model(Path("changed"), encode_model(model)), target, folder)


def assert_stories_agree(player):
    for seed, calibrated in enumerate([False, True]):
        ticks = story(player.model, np.random.default_rng(seed))
        said = assert_agrees(player, ticks, Settings(calibrated=calibrated))
        assert np.mean(said["mode"] == player.model.modes["SIT"]) > 0.01
    assert_agrees(player, wavering_walk(player.model, np.random.default_rng(0)), Settings())
    ticks = ticks[:6000]
    ticks["sample"][3000:3010, -1], ticks["has_sample"][1::2] = 2e9, 0
    add_uneven_clock(ticks, np.random.default_rng(0))
    assert_agrees(player, ticks, Settings(is_timed=True))


def terrain(place="right_shank", rate_hz=100):
    """Standing, each speed, ramps and stairs, strides that cannot be trusted, and a stop, with a bias."""
    speeds, slopes = [0.8] * 4 + [1.6] * 4 + [1.1], [0] * 10 + [8] * 3 + [-8] * 3 + [0] * 3 + [-9]
    walker = ExactWalker(speeds, slopes, place, stand_s=3, noise=0.02)
    samples = walker.recording(36, rate_hz).samples(imu_channels(place)) + np.array([0, 0, 0, 0.02, 0.03, 0])
    samples[27 * rate_hz : 33 * rate_hz] = samples[27 * rate_hz : 33 * rate_hz].clip(-15.1, 15.1)
    samples[27 * rate_hz : 33 * rate_hz, 3:] = samples[27 * rate_hz : 33 * rate_hz, 3:].clip(-4.01, 4.01)
    ticks = ticks_of(np.vstack([samples, samples[: 2 * rate_hz], samples[: 8 * rate_hz]]), 6)
    ticks["time_us"] = np.arange(len(ticks)) * (10**6 // rate_hz + 7)
    return ticks


def assert_strides_agree(nine, target, folder):
    player = player_of(nine, target, folder / "nine")
    said = assert_agrees(player, terrain(), Settings())
    assert len({*said["mode"]} & {nine.reported_modes[mode] for mode in SPEEDS_AND_RAMPS}) >= 4
    assert assert_agrees(player, terrain(rate_hz=400), Settings(is_timed=True))["has_stride"].mean() > 0.4
    assert_agrees(player, walk(nine, 40), Settings())
    foot = functools.reduce(Model.without_stage, [*NEED_GAIT, "gait", PostureGate.name], nine)
    foot = dataclasses.replace(foot, channels=imu_channels("left_foot")).with_stage("setup", rules={})
    player = player_of(foot.with_stage("hysteresis", switch_at=0.0), target, folder / "foot")
    assert assert_agrees(player, terrain("left_foot"), Settings())["has_stride"].any()


def assert_oscillations_agree(player):
    """Each is followed by a mistake, whose verdict shows how much evidence the oscillation has left."""
    added = [vibration(5, 26, 8), vibration(5, 99, 4), tremor(5, 3, 4), tremor(5, 7, 4)]
    for oscillation in [*(still(5) + each for each in added), pendulum(5, 1, 25, 0.25)]:
        samples = np.vstack([oscillation, strides(6) * [-1, -1, 1, -1, -1, 1] + vibration(6, 24, 5)])
        problems = assert_agrees(player, ticks_of(samples, 6), Settings())["problem"]
        assert not any(problems[: len(oscillation)])
        assert problems[-1].startswith(b"right_shank seems to be strapped")


def assert_late_faults_agree(player):
    """Those that begin after sound walking, which the random faults rarely reach."""
    coarse, noise = np.round(still(6) / 0.04) * 0.04, still(8) - [0, 0, 9.8, 0, 0, 0]
    faults = [np.resize(still(1)[:5], (99, 6)), coarse, strides(8) / [1, 1, 1, 8, 8, 8], 0.7 * still(5)]
    faults += [strides(8) * np.where(np.arange(6) == axis, 0, 1) + noise for axis in (1, 3)]
    for samples in faults:
        assert_agrees(player, ticks_of(np.vstack([strides(4), samples]), 6), Settings())
    stopped = ticks_of(strides(16), 6)
    stopped["time_us"] = stopped["time_us"].clip(0, 3 * 10**6)
    assert assert_agrees(player, stopped, Settings(is_timed=True))["problem"][-1] == b"time stands still"


def assert_guarded_channels_agree(folder):
    player = Player(guarded_model(), COUNTED, folder)
    faults = [
        (KNEE, STANDS, 1.2),
        (LOAD, SITS, 4095),
        (LOAD, SITS, 330),
        (KNEE, WALKS, None),
        (4, WALKS, None),
    ]
    runs = [spoilt(*fault) for fault in faults]
    runs[0][:300, :3] /= 5
    runs[2][SITS - 50 : SITS, LOAD] = np.linspace(100, 330, 50)
    for samples in runs:
        said = assert_agrees(player, ticks_of(samples, len(samples[0])), Settings())
    assert said["problem"][WALKS + 200] == b"right_shank has gyro_y stuck whi"
    # Without a leg's IMU, a channel's own steps show that the wearer moves.
    (limits := player.model.arrays["channel_limits"].copy())[:, Limits._fields.index("moving_step")] = 0.01
    lively = dataclasses.replace(player.model, arrays=player.model.arrays | {"channel_limits": limits})
    assert_agrees(player_of(lively, COUNTED, folder.with_name("lively")), ticks_of(runs[3], 8), Settings())


def assert_overflows_agree(folder):
    """A network whose outputs are not finite, and a Bayes filter for which every mode is impossible."""
    model = puppet()
    model.arrays["input_scale"][-2], model.arrays["output_weights"][1, -1] = 1e-32, 400
    model = with_check_vectors(model.without_stage("hysteresis").with_stage("bayes_filter"))
    samples = np.random.default_rng(0).normal(
        [0, 0, 9.8, 0, 0, 0, 9, 0, 0, 0], [0.1] * 6 + [0] * 4, (900, 10)
    )
    samples[300:304, -2], samples[600:604, -3] = 9e8, 9e8
    said = assert_agrees(player_of(model, COUNTED, folder), ticks_of(samples, 10), Settings())
    assert np.char.startswith(said["problem"], b"the samples are too large").sum() >= 2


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
        if line.get("function_name") not in OUTSIDE_A_STEP
    }


def test_each_stage_has_its_twin():
    runtime = "".join(fixed_files().values())
    assert not [stage.name for stage in STAGES if f"void locomode_{stage.name}_update(" not in runtime]


def test_the_stories_reach_every_state_of_the_posture_gate():
    recognizer = Recognizer(model := puppet())
    gate, states = recognizer.chain.stage(PostureGate), set()
    for seed in range(2):
        for sample in story(model, np.random.default_rng(seed))["sample"]:
            recognizer.step(sample)
            states.add(gate.state)
    assert states == set(State)


def test_the_runs_reach_every_line_of_every_stage(tmp_path):
    assert_stories_agree(player_of(puppet(), COUNTED, tmp_path / "stories"))
    assert_overflows_agree(tmp_path / "overflows")
    assert_strides_agree(load_model(Path("shank-nine")).model, COUNTED, tmp_path)
    for number, model in enumerate([SMALL_TREE, FORMAT_1 / "kinds/dts-b.lmw", Path("shank")]):
        assert_agrees_with_python(player := Player(load_model(model), COUNTED, tmp_path / str(number)), 20)
    assert_oscillations_agree(player)
    assert_late_faults_agree(player)
    assert_guarded_channels_agree(tmp_path / "guarded")
    thigh = functools.reduce(Model.without_stage, [PostureGate.name, "stairs_check", "strides"], player.model)
    thigh = dataclasses.replace(thigh, channels=imu_channels("right_thigh"))
    thigh = player_of(
        thigh.with_stage("setup", rules={"right_thigh": list(RULES)}), COUNTED, tmp_path / "thigh"
    )
    for place in ("right_shank", "right_foot"):
        worn_there = dataclasses.replace(player.model, channels=imu_channels(place))
        assert_agrees(thigh, walk(worn_there, 12, ["LW"]), Settings())
    shaken = walk(dataclasses.replace(player.model, channels=imu_channels("right_thigh")), 12, ["LW"])
    timid = thigh.model.with_stage("setup", max_thigh_shake_per_swing=0.1)
    assert_agrees(player_of(timid, COUNTED, tmp_path / "timid"), shaken, Settings())
    # The simulated foot moves too much like a shank to be named without help.
    eager = player_of(player.model.with_stage("setup", similar_margin=-10.0), COUNTED, tmp_path / "eager")
    assert_agrees(eager, walk(worn_there, 6, ["LW"]), Settings())
    counts = Counter()
    for folder in tmp_path.iterdir():
        counts.update(executed_lines(folder))
    texts = {name: text.splitlines() for name, text in fixed_files().items()}
    unreached = {
        f"{name}: {texts[name][line - 1].strip()}"
        for (name, line), count in counts.items()
        if not count and name in texts
    }
    assert len(counts) > 700
    assert not unreached, "\n".join(sorted(unreached))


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
    assert_stories_agree(player_of(retuned(puppet()), quick, tmp_path / "0"))
    assert_strides_agree(retuned(load_model(Path("shank-nine")).model), quick, tmp_path)
    for number, model in enumerate([SMALL_RNN, SMALL_TREE], 1):
        assert_agrees_with_python(
            player_of(retuned(load_model(model).model), quick, tmp_path / str(number)), 20
        )
