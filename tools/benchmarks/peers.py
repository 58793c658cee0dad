"""A model's weights under other runtimes, and the published network, to time against."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray
from onnx.helper import make_graph, make_model, make_node, make_opsetid, make_tensor_value_info
from sklearn.mixture import GaussianMixture
from sklearn.neural_network import MLPClassifier

from locomode_device.recognition.networks.published.tree import fused_layers, path_matrix
from locomode_shared.models.model_file import Model

Array = NDArray[np.float32]
PUBLISHED_SHAPE = (120, 170, 13)
_TINY = np.finfo(np.float32).tiny


def published_under_onnxruntime() -> Callable[[Array], Any]:
    """A network of the published size. Its weights are random: they do not affect the time."""
    inputs, hidden, outputs = PUBLISHED_SHAPE
    shapes = {"w1": (inputs, hidden), "b1": (hidden,), "w2": (hidden, outputs), "b2": (outputs,)}
    random = np.random.default_rng(0)
    nodes = [
        make_node("Gemm", ["x", "w1", "b1"], ["a"]),
        make_node("Sigmoid", ["a"], ["h"]),
        make_node("Gemm", ["h", "w2", "b2"], ["y"]),
    ]
    weights = {name: random.normal(0, 0.1, shape).astype(np.float32) for name, shape in shapes.items()}
    return _session(nodes, weights, inputs, outputs)


def tree_under_onnxruntime(model: Model) -> Callable[[Array], Any]:
    """From a ready window to a list that holds the modes' log-probabilities."""
    (first, second), tree = fused_layers(model), model.settings["nodes"]
    sizes = [len(node["branches"]) for node in tree]
    logits = [f"z{index}" for index in range(len(tree))]
    nodes = [
        make_node("Gemm", ["x", "w1", "b1"], ["a"]),
        make_node("Relu", ["a"], ["h"]),
        make_node("Gemm", ["h", "w2", "b2"], ["z"]),
        make_node("Split", ["z", "sizes"], logits, axis=1),
        *(make_node("LogSoftmax", [name], [f"log_{name}"], axis=1) for name in logits),
        make_node("Concat", [f"log_{name}" for name in logits], ["branches"], axis=1),
        make_node("MatMul", ["branches", "paths"], ["y"]),
    ]
    weights: dict[str, NDArray[Any]] = {
        "w1": first[:-1, :-1].T,
        "b1": first[:-1, -1],
        "w2": second[:, :-1].T,
        "b2": second[:, -1],
        "sizes": np.array(sizes, np.int64),
        "paths": path_matrix(tree, list(model.modes))[:, : sum(sizes)].T,
    }
    return _session(nodes, weights, first.shape[1] - 1, len(model.modes))


def tree_under_scikit_learn(model: Model) -> Callable[[Array], Any]:
    """One MLPClassifier per node. Answers as `tree_under_onnxruntime` does."""
    networks, paths = _networks(model, "relu", "softmax")
    return lambda window: [
        np.log(np.hstack([each.predict_proba(window) for each in networks]) + _TINY) @ paths
    ]


def sigmoid_tree_under_scikit_learn(model: Model) -> Callable[[Array], Any]:
    """The same for the published trees, where a branch counts relative to its node's strongest."""
    networks, paths = _networks(model, "logistic", "logistic")

    def answer(window: Array) -> Any:
        outputs = [each.predict_proba(window) + _TINY for each in networks]
        scores = np.log(np.hstack([each / each.max() for each in outputs])) @ paths
        return [scores - np.logaddexp.reduce(scores, axis=1)]

    return answer


def mixtures_under_scikit_learn(model: Model, case: int) -> Callable[[NDArray[np.float64]], Any]:
    """One GaussianMixture per layer, from a step's ready features to the modes' probabilities."""
    layers = [_layer(model, name) for name in model.settings["layers"][case]]

    def answer(features: NDArray[np.float64]) -> Any:
        probabilities, left = 0.0, 1.0
        for projection, mixture, outcomes in layers:
            shares = mixture.predict_proba(features[None] @ projection)[0] @ outcomes
            probabilities, left = probabilities + left * shares[:-1], left * shares[-1]
        return probabilities

    return answer


def bare_products(*shapes: tuple[int, ...], dtype: type = np.float32) -> Callable[[Any], None]:
    """A lower bound on the time: one product of a matrix and a vector for each shape, and nothing else."""
    work: list[Any] = [
        (np.ones(shape, dtype).dot, np.ones(shape[1], dtype), np.ones(shape[0], dtype)) for shape in shapes
    ]

    def multiply(_: Any) -> None:
        for dot, vector, result in work:
            dot(vector, result)

    return multiply


def _networks(model: Model, hidden: str, output: str) -> tuple[list[MLPClassifier], Array]:
    (first, second), tree = fused_layers(model), model.settings["nodes"]
    networks, unit, branch = [], 0, 0
    for node in tree:
        units = slice(unit, unit := unit + node["hidden"])
        branches = slice(branch, branch := branch + len(node["branches"]))
        network = MLPClassifier(activation=hidden)
        network.coefs_ = [first[units, :-1].T.copy(), second[branches, units].T.copy()]
        network.intercepts_ = [first[units, -1], second[branches, -1]]
        network.n_layers_, network.n_outputs_, network.out_activation_ = 3, len(node["branches"]), output
        networks.append(network)
    return networks, path_matrix(tree, list(model.modes))[:, :branch].T


def _layer(model: Model, name: str) -> tuple[NDArray[Any], GaussianMixture, NDArray[Any]]:
    """Rebuilds one layer of a model file as a scikit-learn mixture.

    The file has the projection folded into each component, so the first one's whitening serves as the
    projection.
    """
    whitening, offsets, log_weights, outcomes = (
        model.arrays[f"{name}.{part}"] for part in ("whitening", "offsets", "log_weights", "outcomes")
    )
    whitening = whitening.reshape(len(log_weights), -1, whitening.shape[1])
    factors = whitening @ np.linalg.pinv(whitening[0])
    mixture = GaussianMixture(len(log_weights))
    mixture.precisions_cholesky_ = factors.transpose(0, 2, 1)
    mixture.means_ = np.linalg.solve(factors, offsets.reshape(len(factors), -1, 1))[..., 0]
    mixture.weights_ = np.exp(log_weights - np.linalg.slogdet(factors)[1])
    return whitening[0].T, mixture, outcomes


def _session(
    nodes: Sequence[onnx.NodeProto], weights: dict[str, NDArray[Any]], inputs: int, outputs: int
) -> Callable[[Array], Any]:
    graph = make_graph(
        nodes,
        "network",
        [make_tensor_value_info("x", onnx.TensorProto.FLOAT, [1, inputs])],
        [make_tensor_value_info("y", onnx.TensorProto.FLOAT, [1, outputs])],
        [onnx.numpy_helper.from_array(np.ascontiguousarray(array), name) for name, array in weights.items()],
    )
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    data = make_model(graph, opset_imports=[make_opsetid("", 17)], ir_version=8).SerializeToString()
    run, wanted = onnxruntime.InferenceSession(data, options, providers=["CPUExecutionProvider"]).run, ["y"]
    return lambda window: run(wanted, {"x": window})
