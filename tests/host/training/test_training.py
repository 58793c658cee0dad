import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest

from locomode_device.recognition.recognizer import Recognizer
from locomode_host.scoring.evaluation import Evaluation
from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.route import NINE_MODES
from locomode_host.training.common.dataset import build_dataset
from locomode_host.training.model_builder import train_model
from locomode_host.training.published.tree_network import TreeNetwork
from locomode_host.training.published.tree_shape import dts_b
from locomode_shared.channels import imu_channels
from locomode_shared.errors import LocomodeError
from locomode_shared.models.model_file import decode_model
from support import WALK, WINDOW, decisions, part_of_walk
from wearers import model_of, wearers

SHANK = imu_channels("right_shank")


def relabelled(recording, **names):
    return dataclasses.replace(
        recording, labels=np.array([names.get(x, x) for x in recording.labels], object)
    )


def test_the_tree_is_dts_b_and_branches_without_data_fall_away():
    assert [node.branches for node in dts_b(NINE_MODES)] == [
        [["STAND", "SIT"], ["SD", "SA", "RA", "RD", "SLW", "MLW", "FLW"]],
        [["STAND"], ["SIT"]],
        [["SD"], ["SA"], ["RA", "RD", "SLW", "MLW", "FLW"]],
        [["RA"], ["RD"], ["SLW", "MLW", "FLW"]],
        [["SLW"], ["MLW"], ["FLW"]],
    ]
    assert dts_b(["LW", "RA"]) == [("ramps", [["RA"], ["LW"]])]


def test_gradients_match_finite_differences():
    random = np.random.default_rng(0)
    network = TreeNetwork(dts_b(NINE_MODES), [3] * 5, NINE_MODES, 4, random)
    network.parameters = {name: array.astype(float) for name, array in network.parameters.items()}
    inputs, targets = random.normal(size=(30, 4)), random.integers(9, size=30)
    loss, gradients = network.loss_and_gradients(inputs, targets)
    np.testing.assert_allclose(np.exp(network.log_probabilities(inputs)).sum(axis=1), 1)
    for (name, array), gradient in zip(network.parameters.items(), gradients, strict=True):
        for index in np.ndindex(array.shape):
            if name != "output_weights" or array[index]:
                array[index] += 1e-7
                slope = (network.loss_and_gradients(inputs, targets)[0] - loss) / 1e-7
                array[index] -= 1e-7
                assert gradient[index] == pytest.approx(slope, abs=1e-5)


def test_the_seed_alone_decides_the_file():
    first, again, other = (train_model([WALK], SHANK, seed=seed, epochs=1) for seed in (1, 1, 2))
    assert first == again != other


def test_own_modes_get_codes_from_32_and_a_place_in_the_tree():
    names = {"SIT": "kneel", "SA": "climb"}
    modes = ["STAND", "SIT", "LW", "SA"]
    *known, unseen = (
        relabelled(simulate_wearer(0, n, 60, ["right_thigh"], modes), **names) for n in range(7)
    )
    model = decode_model(train_model(known, imu_channels("right_thigh"), "dts-b-plus", epochs=5), Path())
    assert model.modes == {"STAND": 1, "LW": 3, "climb": 32, "kneel": 33}
    assert model.settings["nodes"][0]["branches"] == [["STAND", "kneel"], ["climb", "LW"]]
    said = np.array([decision.mode for decision in decisions(Recognizer(model), unseen)])
    for mode in model.modes:
        assert (said[150:][unseen.labels[150:] == mode] == mode).mean() > 0.8


def test_sitting_down_is_learnt_although_it_is_unlabelled():
    recording = simulate_wearer(0, 1, 30, ["right_shank"], ["STAND", "SIT"])
    assert "" in recording.labels[:2500]
    assert set(range(WINDOW - 1, 2500)) <= set(build_dataset([recording], SHANK, WINDOW).ends)


def test_no_window_spans_a_nan_a_gap_or_two_files(caplog):
    damaged = part_of_walk(WALK.path, np.r_[:800, 850:1200])
    damaged.columns["right_shank_acc_x"][400] = math.nan
    dataset = build_dataset([damaged, WALK], SHANK, WINDOW)
    assert dataset.ends.tolist() == np.r_[120:400, 521:809, 970:1200, 1320:2400].tolist()
    assert "NaN" in caplog.text


def test_one_mode_is_not_enough():
    with pytest.raises(LocomodeError, match=r"two modes.*have STAND"):
        train_model([relabelled(WALK, LW="OTHER")], SHANK)


def test_speeds_beside_level_walking_are_learnt_as_level_walking(caplog):
    assert list(build_dataset([WALK, relabelled(WALK, LW="FLW")], SHANK, WINDOW).modes) == ["STAND", "LW"]
    assert "learnt as LW" in caplog.text


def test_training_ahead_takes_the_later_label_but_not_across_a_gap_or_past_the_end():
    now, ahead = (build_dataset([WALK], SHANK, 20, ahead=ticks) for ticks in (0, 30))
    assert (ahead.targets == now.targets[30:]).all()
    gapped = build_dataset([part_of_walk(WALK.path, np.r_[:800, 900:1200])], SHANK, 20, ahead=30)
    assert gapped.ends.tolist() == np.r_[19:779, 919:1170].tolist()


@pytest.mark.slow
def test_a_model_trained_ahead_reports_changes_earlier():
    delays = []
    for ahead in (0, 20):
        evaluation = Evaluation(model_of("dts-b-plus", ahead=ahead, epochs=15))
        for recording in wearers():
            evaluation.add(recording)
        delays.append(evaluation.figures()["median_delay_s"])
    assert delays[1] < delays[0] - 0.04
