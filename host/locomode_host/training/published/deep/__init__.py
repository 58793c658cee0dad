"""Trains `rnn`, `lstm` and `cnn` (Vu et al. 2022) and `ddlmi` (Zhu et al. 2020) with PyTorch.

Only this folder imports PyTorch and onnx. It may import `training.common`.

The papers give the RNN's 30 sigmoid units, the CNN's three blocks, the four convolutions of `ddlmi`, and the
epochs of all but the RNN. The other sizes, the padding and the schedule of the learning rate are our choices.
"""

import logging
import math
import threading
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from locomode_host.training.common.trainer_interface import Fitted, Job
from locomode_host.training.common.windows import map_windows, windows_at
from locomode_host.training.published.deep import ddlmi, layers
from locomode_host.training.published.deep.export import to_onnx
from locomode_host.training.published.deep.task import Task, plain_task
from locomode_shared.errors import LocomodeError
from locomode_shared.models.model_file import pack_bytes

log = logging.getLogger(__name__)

WARM_UP_SHARE, MAX_GRADIENT = 0.05, 1.0


class Schedule(NamedTuple):
    """A kind's number of epochs, batch size and peak learning rate."""

    epochs: int
    batch: int
    rate: float


SCHEDULES = {
    "rnn": Schedule(70, 256, 2e-2),
    "lstm": Schedule(70, 128, 8e-3),
    "cnn": Schedule(160, 256, 4e-3),
    "ddlmi": Schedule(200, 600, 2e-3),
}
# PyTorch draws starting weights from one generator for all threads, and a cluster's worker has several.
_SEEDING = threading.Lock()


def fit(job: Job) -> Fitted:
    window = job.recipe.window
    task = ddlmi.task(job.dataset) if job.recipe.kind == "ddlmi" else plain_task(job.dataset)
    with _SEEDING, torch.random.fork_rng(devices=[]):
        torch.manual_seed(job.recipe.seed)
        network = layers.build(job.recipe, task)
    torch.set_num_threads(job.threads)
    losses = _learn(network, task, job)
    network.eval()

    def probabilities(windows: NDArray[np.float32]) -> NDArray[Any]:
        with torch.no_grad():
            return np.asarray(network(torch.from_numpy(windows)).softmax(dim=1).numpy() @ task.mode_of_class)

    return Fitted(
        job.dataset.modes,
        {"angles": task.angles, "classes": task.classes},
        {"onnx": pack_bytes(to_onnx(network, window, task))},
        sum(parameter.numel() for parameter in network.parameters()),
        {"losses": np.round(losses, 5).tolist()},
        lambda samples: map_windows(probabilities, task.extend(samples), window),
    )


def _learn(network: torch.nn.Module, task: Task, job: Job) -> list[float]:
    schedule, ends, random = (
        SCHEDULES[job.recipe.kind],
        job.dataset.ends,
        np.random.default_rng(job.recipe.seed),
    )
    epochs, batches = job.recipe.epochs or schedule.epochs, math.ceil(len(ends) / schedule.batch)
    if not job.recipe.epochs:
        log.info("%d epochs of %d windows, as published; --epochs N shortens this", epochs, len(ends))
    optimiser = torch.optim.Adam(network.parameters(), fused=True)
    losses = []
    for epoch in range(epochs):
        total = 0.0
        for batch, rows in enumerate(np.array_split(random.permutation(len(ends)), batches), 1):
            done = (epoch * batches + batch - 0.5) / (epochs * batches)
            rate = schedule.rate * min(done / WARM_UP_SHARE, 1) * (1 + math.cos(math.pi * done)) / 2
            optimiser.param_groups[0]["lr"] = rate
            windows = torch.from_numpy(windows_at(task.samples, ends[rows], job.recipe.window))
            loss = torch.nn.functional.cross_entropy(network(windows), torch.from_numpy(task.targets[rows]))
            optimiser.zero_grad()
            torch.autograd.backward(loss)
            torch.nn.utils.clip_grad_norm_(network.parameters(), MAX_GRADIENT)
            optimiser.step()
            total += loss.item() * len(rows)
            job.progress(epoch * batches + batch, epochs * batches)
        if not math.isfinite(total):
            raise LocomodeError(f"the training of {job.recipe.kind} diverged; try another --seed")
        losses.append(total / len(ends))
    return losses
