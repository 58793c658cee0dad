import importlib.util
from collections import Counter

import numpy as np
import onnx
import pytest
import torch

from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.route import Bout
from locomode_host.training.common.dataset import build_dataset
from locomode_host.training.common.recipe import Recipe, complete
from locomode_host.training.published.deep import ddlmi, layers
from locomode_shared.models.model_file import unpack_bytes
from support import WALK_FILE, runs
from wearers import channels_of, model_of


def there_and_back():
    modes = ["LW", "SA", "LW", "SD", "LW", "RA", "LW", "RD", "LW", "STAND", "SA", "SD"]
    walk = simulate_wearer(0, 1, 48, route=[Bout(mode, mode.replace("LW", "MLW"), 4) for mode in modes])
    return build_dataset([walk], channels_of("ddlmi"), 203)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("rnn", {"RNN": 1}),
        ("lstm", {"LSTM": 1}),
        ("cnn", {"Conv": 1 + 3, "BatchNormalization": 3, "Relu": 3, "MaxPool": 3}),
        ("ddlmi", {"Conv": 1 + 4, "Relu": 4, "Gemm": 1}),
    ],
)
def test_the_file_holds_the_published_layers_as_onnx(kind, expected):
    graph = onnx.load_from_string(unpack_bytes(model_of(kind).arrays["onnx"])).graph
    counts = Counter(node.op_type for node in graph.node)
    assert {name: counts[name] for name in expected} == expected


def test_ddlmi_has_five_steady_classes_and_eight_transitions_that_report_their_new_mode():
    dataset = there_and_back()
    task = ddlmi.task(dataset)
    assert len(task.classes) == 13 + 1  # and STAND
    order = [(task.classes[target], ticks) for target, ticks in runs(task.targets)]
    assert order[1:5] == [("LW to SA", 100), ("SA", 300), ("SA to LW", 100), ("LW", 300)]
    assert [name for name, _ in order[-3:]] == ["STAND", "SA", "SD"]
    assert (task.mode_of_class.argmax(axis=1)[task.targets] == dataset.targets).all()


def test_ddlmi_reads_twenty_channels_as_a_hundred_trailing_means_between_minus_and_plus_one():
    task = ddlmi.task(there_and_back())
    front = layers.build(complete(Recipe("ddlmi")), task)[0]
    inputs = front(torch.from_numpy(task.samples[None, 1000:1203]))[0, :, 0].numpy()
    assert inputs.shape == (20, 100)
    assert np.abs(inputs).max() <= 1
    first = task.samples[:, 0]
    mean = first[[1198, 1200, 1202]].mean()
    assert inputs[0, -1] == pytest.approx(2 * (mean - first.min()) / np.ptp(first) - 1, abs=1e-5)


def test_without_pytorch_the_extra_is_named_before_any_work(locomode, monkeypatch, tmp_path):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    status, _, err = locomode("train", "--no-score", WALK_FILE, "--model", "cnn", "-o", tmp_path / "leg.lmw")
    assert (status, "[deep]" in err) == (1, True)
