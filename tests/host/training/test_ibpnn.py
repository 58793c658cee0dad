import numpy as np
import pytest

from locomode_device.recognition.networks.published.ibpnn import window_features
from locomode_host.simulation.route import NINE_MODES
from locomode_host.training.published import bee_colony
from locomode_host.training.published.ibpnn import knee
from locomode_host.training.published.ibpnn_network import (
    FORGETTING,
    Examples,
    Ibpnn,
    NetworkShape,
    adapted_rate,
)
from locomode_host.training.published.tree_shape import dts_a, dts_b
from wearers import model_of, trained, unseen_wearer

SHAPE = NetworkShape(inputs=4, hidden=5, outputs=3)


def examples(count=60):
    inputs = np.random.default_rng(1).normal(size=(count, SHAPE.inputs)).astype(np.float32)
    return inputs, np.eye(3, dtype=np.float32)[inputs[:, :3].argmax(axis=1)]


def test_gradients_match_finite_differences():
    network, batch = Ibpnn(SHAPE, SHAPE.random_weights(np.random.default_rng(0)).astype(float)), examples()
    _, gradient = network.error_and_gradient(*batch)
    slopes = []
    for index, weight in enumerate(network.weights.copy()):
        errors = []
        for change in (1e-6, -1e-6, 0):
            network.weights[index] = weight + change
            errors.append(network.error_and_gradient(*batch)[0])
        slopes.append((errors[0] - errors[1]) / 2e-6)
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-9)
    assert np.abs(gradient).min() > 1e-6


def test_the_error_is_half_the_squared_miss_of_sigmoid_outputs():
    assert Ibpnn(SHAPE, 0 * SHAPE.bounds()).error_and_gradient(*examples())[0] == pytest.approx(
        3 * 0.5**2 / 2
    )


def test_a_step_remembers_the_last_gradient_and_not_the_last_step():
    network = Ibpnn(SHAPE, 0 * SHAPE.bounds())
    for gradient in (100, 10, 1):
        before = network.weights[0]
        network.step(np.full_like(network.weights, gradient), rate=2)
    assert before - network.weights[0] == pytest.approx(2 * (1 + FORGETTING * 10))


@pytest.mark.parametrize(("error", "factor"), [(0.999, 1.01), (1, 1), (1.04, 1), (1.041, 0.99)])
def test_the_rate_follows_the_error(error, factor):
    assert adapted_rate(2, error, last_error=1) == pytest.approx(2 * factor)


def test_learning_applies_the_adapted_rate(monkeypatch):
    network, (inputs, wanted), rates = (
        Ibpnn(SHAPE, SHAPE.random_weights(np.random.default_rng(0))),
        examples(8),
        [],
    )
    step = network.step
    monkeypatch.setattr(network, "step", lambda gradient, rate: (rates.append(rate), step(gradient, rate)))
    errors = network.learn(
        Examples(inputs.__getitem__, np.arange(8), wanted), 4, np.random.default_rng(0), list
    )
    assert errors == sorted(errors, reverse=True)
    assert rates == pytest.approx([1, 1, 1.01, 1.01**2])


def test_tree_a_groups_first_and_takes_a_mode_of_ones_own_at_its_root():
    assert [node.branches for node in dts_a(NINE_MODES)] == [
        [["SLW", "MLW", "FLW"], ["RA", "RD"], ["SD", "SA"], ["STAND", "SIT"]],
        [["SLW"], ["MLW"], ["FLW"]],
        [["RA"], ["RD"]],
        [["SD"], ["SA"]],
        [["STAND"], ["SIT"]],
    ]
    assert dts_a(["LW", "SA", "hop"]) == [("group", [["LW"], ["SA"], ["hop"]])]


def test_the_published_sizes_save_the_published_share_of_the_parameters():
    nodes = dts_b(NINE_MODES)
    cut = sum(node.parameters(120, hidden) for node, hidden in zip(nodes, (10, 30, 30, 60, 40), strict=True))
    assert round(1 - cut / sum(node.parameters(120, 100) for node in nodes), 2) == 0.66


def test_sizes_name_the_nodes_of_the_whole_tree_even_where_some_fall_away():
    nodes = model_of("dts-b", hidden=(1, 2, 3, 4, 5), epochs=1).settings["nodes"]
    assert {node["name"]: node["hidden"] for node in nodes} == {"motion": 1, "stairs": 3, "ramps": 4}


def test_the_decision_takes_the_strongest_branch_at_each_node():
    model = model_of("dts-a", epochs=1)
    samples, arrays = unseen_wearer().samples(model.channels)[:1500], model.arrays
    windows = np.lib.stride_tricks.sliding_window_view(
        (samples - arrays["input_mean"]) / arrays["input_scale"], (20, 6)
    )
    hidden = 1 / (1 + np.exp(-windows.reshape(-1, 120) @ arrays["hidden_weights"] - arrays["hidden_bias"]))
    reached = []
    for outputs in hidden @ arrays["output_weights"] + arrays["output_bias"]:
        left, start = set(model.modes), 0
        for branches in (node["branches"] for node in model.settings["nodes"]):
            if left == {mode for branch in branches for mode in branch}:
                left = set(branches[outputs[start : start + len(branches)].argmax()])
            start += len(branches)
        reached += left
    likeliest = trained("dts-a", epochs=1).fitted.predict(samples).argmax(axis=1)
    assert (np.array(list(model.modes))[likeliest] == reached).all()


def test_features_are_the_four_published_ones_and_reach_the_board():
    window = np.array([[1, 0], [5, 0]], np.float32)
    assert window_features(window).tolist() == [5, 0, 1, 0, 3, 0, 2, 0]
    assert model_of("dts-b", input="features", epochs=2).arrays["hidden_weights"].shape == (24, 300)


def test_the_knee_is_the_smallest_size_that_is_nearly_the_best():
    assert knee({5: 0.80, 10: 0.94, 20: 0.958, 40: 0.961, 100: 0.96}) == 20


def test_abc_sweeps_and_searches_each_node_and_a_random_start_keeps_the_sizes():
    model, plain = model_of("abc-dts-b"), model_of("abc-dts-b", start="random")
    assert plain.settings["nodes"] == model.settings["nodes"]
    for node in model.settings["nodes"]:
        history = model.provenance["nodes"][node["name"]]
        assert node["hidden"] == knee({int(size): value for size, value in history["sweep"].items()})
        assert len(history["bee_errors"]) == 10
        assert "bee_errors" not in plain.provenance["nodes"][node["name"]]


def test_a_colony_keeps_true_errors_and_never_gets_worse():
    colony = bee_colony.Colony(SHAPE, *examples(), np.random.default_rng(0))
    first = colony.errors.copy()
    for _ in range(200):
        before = colony.errors.copy()
        colony.search()
        assert (colony.errors <= before).all()
    true = [Ibpnn(SHAPE, source).error_and_gradient(*examples())[0] for source in colony.sources]
    np.testing.assert_allclose(colony.errors, true, atol=1e-5)
    assert colony.errors.max() < first.min()


def test_lower_error_is_higher_fitness_and_the_best_round_wins():
    assert bee_colony.fitness(np.array([0.1, 0.2])).argmax() == 0
    weights, errors = bee_colony.search(SHAPE, *examples(), 20, np.random.default_rng(0), list)
    assert Ibpnn(SHAPE, weights).error_and_gradient(*examples())[0] == pytest.approx(min(errors), abs=1e-5)
