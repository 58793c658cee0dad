"""Our gait phase beside that of the package `adaptive-oscillator`, in error and in time.

The peer is given every help: the shank's angle, a start at a usual cadence, and the offset from its phase to
heel strike that fits the scored recordings best. It needs several strides to lock on, so the long walks
of `stroke` are scored too, against the heel strikes that a rule finds.
"""

import cmath
import importlib
import importlib.util
import math
import sys
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.networks.published.angles import SegmentAngles
from locomode_device.recognition.recognizer import Recognizer
from locomode_host.scoring.gait_metrics import WARM_UP_S, phase_error, true_phase
from locomode_host.training.gait.swings import contact_by_rule
from locomode_shared.models.model_file import Model
from locomode_shared.timing import RATE_HZ, TICK_S
from tools.accuracy.laboratories import ready_made
from tools.accuracy.tasks import recordings
from tools.tables import print_table

_Numbers = NDArray[np.float64]

# `make accuracy` installs it here, without the many packages that only its plots need.
FOLDER = "build/peers"
USUAL_STRIDE_S, LOCKED_AFTER_S = 1.2, 4.0


def _peer_phases(model: Model, samples: Sequence[list[float]]) -> tuple[list[float], float]:
    """The phase at each tick, and the seconds that the peer's own calls took."""
    parameters = importlib.import_module("adaptive_oscillator.definitions").AOParameters
    estimator = importlib.import_module("adaptive_oscillator.oscillator").GaitPhaseEstimator(
        parameters(omega_init=math.tau / USUAL_STRIDE_S)
    )
    angles = list(map(SegmentAngles(model.channels, ["right_shank"]).update, samples))
    estimator.ao.alpha[0], phases, started = 0.4, [], time.perf_counter()
    for tick, ((angle,), (*_, rate)) in enumerate(zip(angles, samples, strict=True), 1):
        estimator.update(tick * TICK_S, angle, -rate)
        phases.append(estimator.phi_gp / math.tau)
    return phases, time.perf_counter() - started


def _own_phases(model: Model, samples: Sequence[list[float]]) -> tuple[list[float], float]:
    recognizer, phases, started = Recognizer(model), [], time.perf_counter()
    for sample in samples:
        recognizer.step(sample)
        phases.append(gait.phase if (gait := recognizer.gait) else math.nan)
    return phases, time.perf_counter() - started


def _rows(model: Model, data_set: str) -> list[list[str]]:
    walks = []
    for recording in recordings(data_set, "test"):
        (time_s, rows), contact = recording.ticks(), recording.contact("right")
        samples = recording.samples(model.channels)[rows]
        contact = (
            contact_by_rule(samples[:, -1], np.zeros(len(rows), bool)) if contact is None else contact[rows]
        )
        walks.append(
            (
                samples.tolist(),
                true_phase(time_s, contact.astype(float)),
            )
        )
    truth = np.concatenate([true for _, true in walks])
    elapsed_s = np.concatenate([np.arange(len(true)) / RATE_HZ for _, true in walks])
    table = []
    for name, estimate in (("locomode", _own_phases), ("adaptive-oscillator", _peer_phases)):
        phases, seconds = zip(*(estimate(model, samples) for samples, _ in walks), strict=True)
        errors, cells = phase_error(np.concatenate(phases), truth), []
        for after_s in (WARM_UP_S, LOCKED_AFTER_S):
            own = errors[(elapsed_s >= after_s) & ~np.isnan(errors)]
            offset = (
                cmath.phase(np.exp(1j * math.tau * own).mean()) / math.tau if estimate is _peer_phases else 0
            )
            cells.append(f"{np.sqrt(np.mean(phase_error(own, np.full(1, offset)) ** 2)):.3f}")
        table.append([data_set, name, *cells, f"{1e6 * sum(seconds) / len(truth):.0f}"])
    return table


def report_peer(name: str) -> None:
    sys.path.append(FOLDER)
    if not importlib.util.find_spec("adaptive_oscillator"):
        print(f"skipped the peer: adaptive-oscillator is not in {FOLDER}")
        return
    importlib.import_module("loguru").logger.remove()  # it logs on every call
    header = [
        "Data",
        "Phase from",
        f"Error from {WARM_UP_S} s on",
        f"From {LOCKED_AFTER_S:g} s on",
        "µs a tick",
    ]
    rows = [row for data_set in ("bliss", "bath", "stroke") for row in _rows(ready_made(name), data_set)]
    print_table("Beside an adaptive oscillator", header, rows)
