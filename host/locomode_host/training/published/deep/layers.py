"""The four networks. A window is laid out as an image one pixel high, which PyTorch convolves fastest."""

import math

import torch
from torch import Tensor, nn

from locomode_host.training.common.recipe import Recipe
from locomode_host.training.published.deep.task import Preprocessing, Task

RNN_UNITS, LSTM_UNITS = 30, 64
CNN_FILTERS, DDLMI_FILTERS = (64, 64, 64), (32, 32, 64, 64)
KERNEL = 5
DROPOUT = 0.5


class PreprocessingLayer(nn.Module):
    """Applies the fixed preprocessing: from (batch, ticks, columns) to (batch, inputs, 1, length)."""

    def __init__(self, preprocessing: Preprocessing, window: int) -> None:
        super().__init__()
        self.weights, self.bias = (
            torch.from_numpy(preprocessing.weights)[:, :, None],
            torch.from_numpy(preprocessing.bias),
        )
        self.stride = preprocessing.stride
        # Ticks that fit no whole stride are dropped at the old end.
        strides, self.skipped = divmod(window - preprocessing.weights.shape[2], preprocessing.stride)
        self.length = strides + 1

    def forward(self, windows: Tensor) -> Tensor:
        image = windows[:, None, self.skipped :].permute(0, 3, 1, 2)
        return nn.functional.conv2d(image, self.weights, self.bias, (1, self.stride))


class LastState(nn.Module):
    """Runs a recurrent layer over the window, from a state of zeros."""

    def __init__(self, cell: "nn.LSTM | SigmoidRnn") -> None:
        super().__init__()
        self.cell = cell

    def forward(self, image: Tensor) -> Tensor:
        _, (state, *_) = self.cell(image[:, :, 0].permute(2, 0, 1))
        last: Tensor = state[0]
        return last


class SigmoidRnn(nn.Module):
    """A simple recurrent layer with sigmoid units. PyTorch's own has only tanh and ReLU."""

    def __init__(self, inputs: int, units: int) -> None:
        super().__init__()
        self.hidden_size = units
        self.incoming, self.recurrent = nn.Linear(inputs, units), nn.Linear(units, units, bias=False)
        # A sigmoid's slope is 1/4, so a gain of 4 keeps the state from fading at once. The bias centres the
        # units.
        nn.init.orthogonal_(self.recurrent.weight, 4)
        with torch.no_grad():
            self.incoming.bias.copy_(-self.recurrent.weight.sum(dim=1) / 2)

    def forward(self, ticks: Tensor) -> tuple[None, tuple[Tensor]]:
        state, weights = ticks.new_zeros(ticks.shape[1], self.hidden_size), self.recurrent.weight.T
        for incoming in self.incoming(ticks):
            state = torch.addmm(incoming, state, weights).sigmoid()
        return None, (state[None],)


class SeededDropout(nn.Module):
    """Dropout with its own random generator, so that trainings in other threads cannot change its draws."""

    def __init__(self, seed: int) -> None:
        super().__init__()
        self._generator = torch.Generator().manual_seed(seed)

    def forward(self, values: Tensor) -> Tensor:
        if not self.training:
            return values
        return values * (torch.rand(values.shape, generator=self._generator) >= DROPOUT) / (1 - DROPOUT)


def build(recipe: Recipe, task: Task) -> nn.Sequential:
    """Returns the untrained network, which maps (batch, ticks, columns) to logits of (batch, classes)."""
    preprocessing = PreprocessingLayer(task.preprocessing, recipe.window)
    width, length = len(task.preprocessing.bias), preprocessing.length
    body: list[nn.Module] = []
    if recipe.kind in ("rnn", "lstm"):
        cell, units = (nn.LSTM, LSTM_UNITS) if recipe.kind == "lstm" else (SigmoidRnn, RNN_UNITS)
        (units,) = recipe.hidden or (units,)
        body, width, length = [LastState(cell(width, units))], units, 1
    elif recipe.kind == "cnn":
        for filters in CNN_FILTERS:
            # Pooling before the ReLU gives the same result for less work. Rounding up keeps the newest tick.
            pool = nn.MaxPool2d((1, 2), ceil_mode=True)
            body += [_convolution(width, filters, 1), nn.BatchNorm2d(filters), pool, nn.ReLU()]
            width, length = filters, math.ceil(length / 2)
    else:
        for filters in DDLMI_FILTERS:
            # With no batch norm, the usual start would shrink the signal in every layer.
            nn.init.kaiming_normal_((convolution := _convolution(width, filters, 2)).weight)
            body += [convolution, nn.ReLU()]
            width, length = filters, math.ceil(length / 2)
        body.append(SeededDropout(recipe.seed))
    return nn.Sequential(preprocessing, *body, nn.Flatten(), nn.Linear(width * length, len(task.classes)))


def _convolution(inputs: int, filters: int, stride: int) -> nn.Conv2d:
    layer = nn.Conv2d(inputs, filters, (1, KERNEL), (1, stride), (0, KERNEL // 2))
    layer.weight.data = layer.weight.data.contiguous(memory_format=torch.channels_last)
    return layer
