"""A model's weights under other runtimes, and the published network, to time against."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray
from onnx.helper import make_graph, make_model, make_node, make_opsetid, make_tensor_value_info
from sklearn.neural_network import MLPClassifier

from locomode_device.inference.tree import fused_layers, path_matrix
from locomode_shared.model_file import Model

Array = NDArray[np.float32]
PUBLISHED_SHAPE = (120, 170, 13)


def published_under_onnxruntime() -> Callable[[Array], Any]:
    """Its weights are not public, and do not matter to the time."""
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
    (first, second), tree = fused_layers(model), model.settings["nodes"]
    networks, unit, branch = [], 0, 0
    for node in tree:
        units = slice(unit, unit := unit + node["hidden"])
        branches = slice(branch, branch := branch + len(node["branches"]))
        network = MLPClassifier()
        network.coefs_ = [first[units, :-1].T.copy(), second[branches, units].T.copy()]
        network.intercepts_ = [first[units, -1], second[branches, -1]]
        network.n_layers_, network.n_outputs_, network.out_activation_ = 3, len(node["branches"]), "softmax"
        networks.append(network)
    paths = path_matrix(tree, list(model.modes))[:, :branch].T
    tiny = np.finfo(np.float32).tiny
    return lambda window: [
        np.log(np.hstack([each.predict_proba(window) for each in networks]) + tiny) @ paths
    ]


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
