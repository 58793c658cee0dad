import dataclasses
import functools
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from locomode_device import LocomodeError, Recognizer
from locomode_device.learning.adaptation import adapt
from locomode_device.learning.data.training_set import Clip, labelled_ticks
from locomode_device.learning.network.gradient_descent import cross_entropy
from locomode_device.learning.network.layers import Network
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.networks.rnn_plus import RnnPlusClassifier
from locomode_device.recognition.networks.rnn_plus_reference import ReferenceRnnPlus
from locomode_host.scoring.confidence import ConfidenceCalibration
from locomode_host.scoring.evaluation import Evaluation
from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.route import Bout
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import train
from locomode_host.training.rnn_plus.mirroring import mirror_clip
from locomode_shared.axes import rotations_about
from locomode_shared.channels import imu_channels
from locomode_shared.recordings.csv_file import write_recording
from support import WALK, decisions, turned
from wearers import unseen_wearer, wearers

SHANK = imu_channels("right_shank")


def trained_on(recordings, channels=SHANK, epochs=2):
    return load_model(Path(), train(recordings, channels, Recipe(epochs=epochs)).data)


def relabelled(recording, **names):
    return dataclasses.replace(
        recording, labels=np.array([names.get(x, x) for x in recording.labels], object)
    )


def figures(model, recording):
    (evaluation := Evaluation(model)).add(recording)
    return evaluation.figures()


@functools.cache
def without_climbing():
    return trained_on([relabelled(each, SA="OTHER") for each in wearers(6)], epochs=5)


def test_gradients_through_time_match_finite_differences():
    random = np.random.default_rng(0)
    network = Network.at_random(3, 4, 2, 3, random)
    network.parameters = {name: random.normal(size=array.shape) for name, array in network.parameters.items()}
    inputs, state, kept = (
        random.normal(size=(6, 2, 3)),
        random.normal(size=(2, 2)),
        random.uniform(size=(2, 4)),
    )
    targets, weights = random.integers(3, size=12), random.uniform(size=12)

    def loss():
        return cross_entropy(network.forward(inputs, state, kept).log_probabilities, targets, weights)

    start, at_logits = loss()
    gradients = network.gradients(network.forward(inputs, state, kept), at_logits, kept)
    for array, gradient in zip(network.parameters.values(), gradients, strict=True):
        for index in np.ndindex(array.shape):
            array[index] += 1e-7
            assert gradient[index] == pytest.approx((loss()[0] - start) / 1e-7, abs=1e-4)
            array[index] -= 1e-7


@pytest.mark.parametrize("name", ["shank", "legs"])
def test_the_fast_step_computes_what_the_plain_one_does(name):
    model = load_model(Path(name)).model
    fast, plain = RnnPlusClassifier(model), ReferenceRnnPlus(model)
    compared = []
    for sample in simulate_wearer(0, 0, 30).samples(model.channels).tolist():
        fast.push(sample)
        if (expected := plain.step(sample)) is not None:
            np.testing.assert_allclose(np.exp(fast.log_probabilities()), expected[:-1], atol=1e-4)
            compared.append(expected.argmax())
    assert len(compared) > model.settings["memory"]
    assert len(set(compared)) > 1


def test_rotations_match_scipy():
    vectors = np.vstack([np.zeros(3), np.random.default_rng(0).normal(size=(5, 3))])
    np.testing.assert_allclose(
        rotations_about(vectors), Rotation.from_rotvec(vectors).as_matrix(), atol=1e-12
    )


@pytest.mark.slow
def test_rows_marked_other_are_declined_and_the_rest_answered():
    scores = figures(without_climbing().model, relabelled(wearers(1, 70, 1)[0], SA="OTHER"))
    assert scores["other_flagged"] > 0.7
    assert scores["steady_accuracy"] > 0.75


@pytest.mark.parametrize(
    "factors", [[1, -1, -1] * 2, [-1, 1, -1] * 2, [1 / 9.81] * 3 + [1] * 3, [1] * 3 + [math.degrees(1)] * 3]
)
@pytest.mark.slow
def test_a_sensor_that_is_upside_down_or_in_other_units_gets_no_mode(factors):
    recognizer = Recognizer(without_climbing().model)
    said = [recognizer.step(sample).mode for sample in unseen_wearer().samples(SHANK) * factors]
    assert said[150:].count("UNKNOWN") > 0.95 * len(said[150:])


@pytest.mark.slow
def test_it_follows_changes_although_no_recording_shows_one():
    def bouts(number, *modes):
        return simulate_wearer(
            0, number, 12 * len(modes), ["right_shank"], route=[Bout(mode, mode, 12) for mode in modes]
        )

    model = trained_on(
        [bouts(number, mode) for number in range(5) for mode in ("STAND", "MLW", "SA")], epochs=3
    ).model
    scores = figures(model, bouts(9, "STAND", "MLW", "SA", "MLW", "STAND"))
    assert scores["missed_transitions"] == 0
    assert scores["steady_accuracy"] > 0.9


@pytest.mark.slow
def test_labels_that_differ_between_wearers_lower_the_confidence():
    first, second = wearers(2, 40, 0, ("STAND", "LW"))
    agreeing = trained_on([first, second], epochs=4).model
    differing = trained_on([first, relabelled(second, STAND="LW", LW="STAND")], epochs=4).model
    assert agreeing.stages["hysteresis"]["trust"] > 0.9
    assert max(each.confidence for each in decisions(Recognizer(differing), first)) < 0.6


def test_the_calibration_error_is_the_gap_between_confidence_and_rightness():
    truth, calibration = np.array(["LW"] * 350, object), ConfidenceCalibration()
    said = np.array(["SA"] * 150 + ["LW"] * 90 + ["SA"] * 10 + ["LW", "SA"] * 50, object)
    calibration.add(np.arange(350) / 100, truth, said, np.repeat([1, 0.95, 0.3], [150, 100, 100]))
    assert calibration.error == pytest.approx((0.05 + 0.2) / 2)


def mirror_of(recording, channels):
    (ticks,) = labelled_ticks([recording], channels, 0)
    return mirror_clip(Clip.of(ticks, {"LW": 3}), recording, channels)


def test_the_other_leg_is_mirrored_where_it_is_sound():
    broken = dataclasses.replace(
        WALK, columns=WALK.columns | {"left_shank_acc_x": WALK.columns["left_shank_acc_x"].copy()}
    )
    broken.columns["left_shank_acc_x"][500] = math.nan
    twin = mirror_of(broken, SHANK)
    np.testing.assert_array_equal(
        twin.samples[:], broken.samples(imu_channels("left_shank")) * [1, -1, 1, -1, 1, -1]
    )
    assert twin.history[499:502].tolist() == [500, 0, 1]
    assert (
        mirror_of(dataclasses.replace(WALK, columns={name: WALK.columns[name] for name in SHANK}), SHANK)
        is None
    )


@pytest.mark.parametrize(("sign", "is_mirrored"), [(1, True), (-1, False)])
def test_an_encoder_that_counts_the_other_way_is_not_mirrored(sign, is_mirrored):
    angle = np.maximum(np.sin(6 * WALK.time_s), 0)
    walk = dataclasses.replace(WALK, columns={"right_knee": angle, "left_knee": sign * np.roll(angle, 50)})
    assert (mirror_of(walk, ["right_knee", "left_knee"]) is not None) == is_mirrored


@pytest.mark.parametrize("signs", [[-1, -1, 1], [1, -1, -1]])
def test_another_leg_that_is_back_to_front_or_upside_down_is_not_mirrored(signs, caplog):
    assert mirror_of(turned(WALK, np.diag(signs), ["left_shank"]), SHANK) is None
    assert "mounted differently" in caplog.text


@pytest.mark.slow
def test_a_model_of_your_own_stays_on_its_leg():
    left = dataclasses.replace(
        WALK, columns={name: WALK.columns[name] for name in imu_channels("left_shank")}
    )
    with pytest.raises(LocomodeError, match="lacks right_shank"):
        figures(without_climbing().model, left)


def adapted(loaded, recordings):
    return adapt(loaded, recordings, 0, lambda *_: None).best.model


@pytest.mark.slow
def test_adapting_learns_a_wearer_whom_the_model_gets_wrong():
    tilt = rotations_about(np.radians([[0, 40, 0]]))[0]
    whole = turned(simulate_wearer(1, 2, 200, modes=("STAND", "LW", "RA", "RD", "SD")), tilt)
    own, other = (
        dataclasses.replace(
            whole,
            time_s=whole.time_s[rows],
            labels=whole.labels[rows],
            columns={name: whole.columns[name][rows] for name in SHANK},
        )
        for rows in (slice(12_000), slice(12_000, None))
    )
    before, after = (
        1 - figures(model, other)["steady_accuracy"]
        for model in (without_climbing().model, adapted(without_climbing(), [own]))
    )
    assert after < 0.4 * before


@pytest.mark.slow
def test_adapting_keeps_the_modes_that_the_minutes_lack():
    walk = relabelled(wearers(1, 70, 1)[0], SA="OTHER")
    level = relabelled(walk, RA="", RD="", SD="", OTHER="")
    before, after = (
        figures(model, walk) for model in (without_climbing().model, adapted(without_climbing(), [level]))
    )
    for mode in ("RA", "RD", "SD"):
        assert after["recall"][mode] > before["recall"][mode] - 0.1
    assert after["other_flagged"] > before["other_flagged"] - 0.1


@pytest.mark.slow
def test_adapting_keeps_the_old_model_if_the_new_one_does_worse_on_what_was_held_out():
    walk = wearers(1, 70, 1, ("STAND", "LW", "SD"))[0]
    misleading = relabelled(walk, LW="SD", SD="LW")
    adaptation = adapt(without_climbing(), [misleading, walk], 0, lambda *_: None)
    assert (adaptation.best, adaptation.is_new) == (without_climbing(), False)
    before, after = map(float, re.findall(r"([\d.]+)% wrong,", adaptation.comparison))
    assert before < after


def test_adapting_to_a_few_seconds_writes_the_old_model_and_says_so(locomode, tmp_path):
    short = simulate_wearer(0, 0, 10, ["right_shank"])
    write_recording(dataclasses.replace(short, path=tmp_path / "short.csv"))
    status, shown, _ = locomode("adapt", "shank", tmp_path / "short.csv", "-o", tmp_path / "own.lmw")
    assert (status, "old model is kept" in shown, "unchanged copy" in shown) == (0, True, True)
    assert (tmp_path / "own.lmw").read_bytes() == load_model(Path("shank")).data


@pytest.mark.slow
def test_adapting_needs_labels_that_the_model_knows(caplog):
    with pytest.raises(LocomodeError, match="under 5 s"):
        adapted(without_climbing(), [relabelled(WALK, STAND="kneel", LW="")])
    assert "no mode kneel" in caplog.text
