"""Writes a trained network as ONNX, layer by layer.

PyTorch's exporter would unroll the sigmoid RNN, and its operators change with its version. These few run
on every onnxruntime that a board may have.
"""

from typing import Any

import numpy as np
from onnx import TensorProto, checker, helper, numpy_helper
from torch import Tensor, nn

from locomode_device.recognition.networks.published.deep import INPUT, OUTPUT
from locomode_host.training.published.deep.layers import (
    LastState,
    PreprocessingLayer,
    SeededDropout,
    SigmoidRnn,
)
from locomode_host.training.published.deep.task import Task

_OPSET, _IR_VERSION = 13, 7
_ONNX_GATE_ORDER = [0, 3, 1, 2]  # input, output, forget, cell
_LEAST_PROBABILITY = np.float32(1e-30)


class _Chain:
    """A graph in which each operator reads the one before, and constants."""

    def __init__(self) -> None:
        self.nodes: list[Any] = []
        self.constants: list[Any] = []
        self.last = INPUT

    def add(self, operator: str, *constants: Any, skipped_outputs: int = 0, **attributes: Any) -> None:
        inputs = [self.last]
        for value in constants:
            array = value.detach().numpy() if isinstance(value, Tensor) else np.asarray(value)
            inputs.append(f"constant{len(self.constants)}")
            array = array.astype(np.int64 if array.dtype.kind == "i" else np.float32)
            self.constants.append(numpy_helper.from_array(array, inputs[-1]))
        self.last = f"value{len(self.nodes)}"
        self.nodes.append(
            helper.make_node(operator, inputs, [""] * skipped_outputs + [self.last], **attributes)
        )


def to_onnx(network: nn.Sequential, window: int, task: Task) -> bytes:
    chain, columns = _Chain(), task.samples.shape[1]
    chain.add("Reshape", [1, window, columns])
    for layer in network:
        _add_layer(chain, layer)
    chain.add("Softmax")
    chain.add("MatMul", task.mode_of_class)
    chain.add("Clip", _LEAST_PROBABILITY, np.float32(1))
    chain.add("Log")
    chain.add("Reshape", [-1])
    chain.nodes[-1].output[0] = OUTPUT
    inputs = [helper.make_tensor_value_info(INPUT, TensorProto.FLOAT, [window * columns])]
    outputs = [helper.make_tensor_value_info(OUTPUT, TensorProto.FLOAT, [task.mode_of_class.shape[1]])]
    graph = helper.make_graph(chain.nodes, "locomode", inputs, outputs, chain.constants)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION)
    checker.check_model(model)
    return bytes(model.SerializeToString())


def _add_layer(chain: _Chain, layer: nn.Module) -> None:
    match layer:
        case PreprocessingLayer():
            chain.add("Slice", [layer.skipped], [np.iinfo(np.int32).max], [1])
            chain.add("Transpose", perm=[0, 2, 1])
            chain.add("Conv", layer.weights[:, :, 0], layer.bias, strides=[layer.stride])
        case nn.Conv2d():
            pads = [layer.padding[1]] * 2
            chain.add("Conv", layer.weight[:, :, 0], layer.bias, strides=layer.stride[1:], pads=pads)
        case nn.BatchNorm2d():
            statistics = layer.running_mean, layer.running_var
            chain.add("BatchNormalization", layer.weight, layer.bias, *statistics, epsilon=layer.eps)
        case nn.MaxPool2d():
            chain.add("MaxPool", kernel_shape=[2], strides=[2], ceil_mode=1)
        case nn.ReLU():
            chain.add("Relu")
        case LastState():
            chain.add("Transpose", perm=[2, 0, 1])
            _add_recurrence(chain, layer.cell)
        case nn.Flatten():
            chain.add("Flatten")
        case nn.Linear():
            chain.add("Gemm", layer.weight, layer.bias, transB=1)
        case _:
            assert isinstance(layer, SeededDropout)  # which acts only in training


def _add_recurrence(chain: _Chain, cell: nn.LSTM | SigmoidRnn) -> None:
    units, attributes = cell.hidden_size, {}
    if isinstance(cell, SigmoidRnn):
        operator, attributes = "RNN", {"activations": ["Sigmoid"]}
        parts = [cell.incoming.weight, cell.recurrent.weight, cell.incoming.bias, 0 * cell.incoming.bias]
    else:
        operator = "LSTM"
        parts = [part.reshape(4, units, -1)[_ONNX_GATE_ORDER].flatten(0, 1) for part in cell.parameters()]
    incoming, recurrent, *biases = (part.detach().numpy() for part in parts)
    constants = incoming[None], recurrent[None], np.concatenate(biases).reshape(1, -1)
    chain.add(operator, *constants, skipped_outputs=1, hidden_size=units, **attributes)
