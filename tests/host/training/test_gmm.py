import dataclasses
import json
import math

import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

from locomode_device import LocomodeError, Recognizer
from locomode_device.recognition.networks.published.gmm import Mixture
from locomode_host.scoring.evaluation import Evaluation
from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.route import NINE_MODES, Bout
from locomode_host.training.model_builder import channels_for, train_model
from locomode_host.training.published import gmm
from locomode_host.training.published.mixtures import Layer, Steps
from locomode_shared.channels import imu_channels
from locomode_shared.models.model_file import decode_model
from support import WALK, changes, decisions, shared_material
from wearers import channels_of, model_of, modes_of, places_of, wearers


def figures(kind, training, channels, test):
    evaluation = Evaluation(decode_model(train_model(training, channels, kind), kind))
    for recording in test:
        evaluation.add(recording)
    return evaluation.figures()


def test_the_boards_posteriors_are_scikit_learns():
    random = np.random.default_rng(0)
    features, mean, projection = (
        random.normal(size=(300, 5)),
        random.normal(size=5),
        random.normal(size=(5, 2)),
    )
    mixture = GaussianMixture(3, random_state=0).fit((features - mean) @ projection)
    arrays = Layer(mean, projection, mixture, ["SA", "SD", ""]).arrays(["SA", "SD"])
    board = Mixture({f"layer.{name}": array for name, array in arrays.items()}, "layer")
    expected = mixture.predict_proba((features - mean) @ projection)
    np.testing.assert_allclose([board.posteriors(row) for row in features], expected, atol=1e-12)
    assert ((expected > 0.1) & (expected < 0.9)).any()


def test_outliers_lie_beyond_the_scaled_deviation_of_their_own_terrain():
    values = np.array([-1.49, -1, 0, 1, 1.48, 100, 101, 102])[:, None]
    modes = np.array(5 * ["LW"] + 3 * ["SA"], object)
    steps = Steps(np.hstack([values, 0 * values]), modes, modes, modes)
    assert gmm.inliers(steps, 1).tolist() == [False] + 7 * [True]
    assert gmm.inliers(steps, 2).all()


@pytest.mark.slow
def test_gmm_tells_five_terrains_apart_on_simulated_strangers():
    terrains = ("LW", "RA", "RD", "SA", "SD")
    training, test = wearers(8, 180, 0, terrains), wearers(8, 180, 1, terrains)
    assert figures("gmm", training, channels_of("gmm"), test)["steady_accuracy"] >= 0.95


@pytest.mark.slow
def test_gmm_plus_meets_its_target_on_real_strangers(locomode, tmp_path):
    data, model = shared_material("data/hugadb"), tmp_path / "legs.lmw"
    locomode(
        "train",
        "--no-score",
        data / "train",
        "--model",
        "gmm-plus",
        "--sensors",
        ",".join(places_of("gmm")),
        "-o",
        model,
    )
    recall = json.loads(locomode("evaluate", model, data / "test", "--json")[1])["recall"]
    assert np.mean([recall[mode] for mode in ("LW", "SA", "SD", "STAND")]) >= 0.85


@pytest.mark.parametrize("kind", ["gmm", "gmm-plus"])
def test_it_stands_until_steps_come_decides_once_a_step_and_stands_when_they_stop(kind):
    route = [Bout("STAND", "STAND", 4), Bout("SA", "SA", 12), Bout("STAND", "STAND", 4)]
    said = decisions(Recognizer(model_of(kind)), simulate_wearer(1, 1, 20, route=route))
    modes = modes_of(said)
    assert (set(modes[150:400]), set(modes[650:1550]), set(modes[1750:])) == ({"STAND"}, {"SA"}, {"STAND"})
    assert len(changes(said[650:1550])) <= 1 + math.ceil(9 * 130 / 60)


@pytest.mark.parametrize("kind", ["gmm", "gmm-plus"])
def test_a_start_in_a_slow_walk_never_says_stand(kind):
    walk = simulate_wearer(1, 1, 10, route=[Bout("LW", "SLW", 10)])
    slow, waited = dataclasses.replace(walk, time_s=1.6 * walk.time_s), []
    for first in range(0, 120, 15):
        rest = dataclasses.replace(
            slow,
            time_s=slow.time_s[first:],
            columns={name: each[first:] for name, each in slow.columns.items()},
        )
        modes = modes_of(decisions(Recognizer(model_of(kind)), rest))
        assert "STAND" not in modes
        waited.append((modes == "UNKNOWN").sum())
    assert 150 < max(waited) < 350


@pytest.mark.parametrize("kind", ["gmm", "gmm-plus"])
def test_legs_that_move_without_stepping_are_unfamiliar(kind):
    walk = simulate_wearer(1, 1, 12, route=[Bout("LW", "MLW", 12)])
    recognizer = Recognizer(model_of(kind))
    samples = walk.samples(recognizer.channels)
    turning = [name.startswith("right") and name.endswith("gyro_y") for name in recognizer.channels]
    noise = np.random.default_rng(0).normal(0, 0.01, (300, len(turning)))
    # The right leg rises and rises, and never crosses the other.
    lifting = samples.mean(axis=0) + noise - np.outer(np.linspace(1, 2, 300), turning)
    said = [recognizer.step(sample) for sample in (*samples[:600], *lifting, *samples[600:])]
    assert changes(decision.status for decision in said) == ["STARTING", "OK", "UNFAMILIAR", "OK"]
    assert (said[899].mode, "STAND" in modes_of(said)) == ("UNKNOWN", False)


@pytest.mark.parametrize("place", ["left_thigh", "right_shank"])
def test_one_leg_that_lingers_in_stance_is_not_at_rest(place):
    data = train_model(wearers(4, 70, 0, ("STAND", "SIT", "LW", "SA", "SD")), imu_channels(place), "gmm-plus")
    for walk in wearers(3, 40, 1, ("LW", "SA", "SD")):
        assert {"STAND", "SIT"}.isdisjoint(modes_of(decisions(Recognizer(decode_model(data, place)), walk)))


def test_still_labels_of_ones_own_are_found_on_an_encoder_that_never_stirs():
    time_s = np.arange(4000) / 100
    labels = np.array(["LW", "idle", "LW", "wait"], object).repeat(1000)
    angle = (0.3 * np.sin(5 * time_s) * (labels == "LW")).astype(np.float32)
    walk = dataclasses.replace(WALK, time_s=time_s, columns={"right_hip_angle": angle}, labels=labels)
    assert list(decode_model(train_model([walk], list(walk.columns), "gmm-plus"), "").modes) == [
        "LW",
        "idle",
        "wait",
    ]


def test_gmm_names_what_it_cannot_learn(caplog):
    model = decode_model(train_model(wearers(modes=NINE_MODES), channels_of("gmm"), "gmm"), "gmm")
    assert list(model.modes) == ["STAND", "LW", "RA", "RD", "SA", "SD"]
    assert "does not learn SIT" in caplog.text
    assert "as LW" in caplog.text


@pytest.mark.parametrize(
    "places", [["left_thigh"], ["right_foot", "left_foot"], ["right_thigh", "left_shank"]]
)
def test_gmm_plus_takes_whichever_leg_sensors_there_are(places):
    channels, modes = [name for place in places for name in imu_channels(place)], ("STAND", "LW", "SA", "SD")
    result = figures("gmm-plus", wearers(6, 60, 0, modes), channels, wearers(2, 40, 1, modes))
    assert result["balanced_accuracy"] > 0.8


def test_gmm_plus_tells_sitting_from_standing_by_the_angles():
    modes = ("STAND", "SIT", "LW")
    result = figures(
        "gmm-plus", wearers(4, 40, 0, modes), imu_channels("left_thigh"), wearers(2, 40, 1, modes)
    )
    assert min(result["recall"].values()) > 0.8


def test_gmm_plus_finds_steps_in_encoder_angles():
    def with_encoders(recording):
        rates = {side: recording.columns[f"{side}_thigh_gyro_y"] for side in ("right", "left")}
        angles = {f"{side}_hip_angle": -np.cumsum(rate - rate.mean()) / 100 for side, rate in rates.items()}
        return dataclasses.replace(recording, columns=angles)

    training, test = (list(map(with_encoders, wearers(4, 40, seed, ("LW", "SD")))) for seed in (0, 1))
    assert figures("gmm-plus", training, list(test[0].columns), test)["balanced_accuracy"] > 0.8


@pytest.mark.parametrize(
    ("kind", "place", "cause"),
    [("gmm", "right_thigh", "none at left_thigh"), ("gmm-plus", "trunk", "finds steps")],
)
def test_unsuitable_sensors_are_named(kind, place, cause):
    with pytest.raises(LocomodeError, match=cause):
        channels_for(kind, imu_channels(place), True)


@pytest.mark.parametrize("kind", ["gmm", "gmm-plus"])
def test_recordings_without_steps_get_a_message(kind):
    still = dataclasses.replace(simulate_wearer(0, 1, 12, modes=["STAND"]), labels=WALK.labels)
    with pytest.raises(LocomodeError, match="finds none"):
        train_model([still], channels_of(kind), kind)
