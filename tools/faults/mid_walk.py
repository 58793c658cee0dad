"""Adds simulated faults to real walks of the test wearers, after the sensor has long been sound."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_device import Recognizer, Status
from locomode_shared.axes import rotations_about
from locomode_shared.channels import GRAVITY
from locomode_shared.modes import UNKNOWN
from locomode_shared.timing import RATE_HZ
from tools.accuracy.laboratories import ready_made
from tools.accuracy.tasks import recordings
from tools.shared_data import real_set
from tools.tables import percent, print_table, publish_table

Samples = NDArray[Any]  # ticks x the six channels of an IMU
Fault = Callable[[Samples], Samples]  # takes and gives the samples from the fault's start on

DATA_SETS = "stroke", "exoboot", "ncsu"
SOUND_TICKS, FAULTY_TICKS, WALKS_PER_SET = 20 * RATE_HZ, 10 * RATE_HZ, 8
OUTAGE_EVERY_TICKS, _SCORED = 503, ("STAND", "LW", "SA", "SD")
_CROOKED = np.kron(np.eye(2), rotations_about(np.array([[0.3, 0.5, 0.4]]))[0])


def stuck(axis: int, mounting: Samples | None = None) -> Fault:
    """`mounting` turns the chip's axes into the body's, as a calibration does."""
    rotation = np.eye(6) if mounting is None else mounting

    def stick(samples: Samples) -> Samples:
        on_chip = samples @ rotation.T
        on_chip[:, axis] = on_chip[0, axis]
        return np.asarray(on_chip @ rotation)

    return stick


def looping(length: int, rate_hz: float = RATE_HZ) -> Fault:
    return lambda samples: samples[(np.arange(len(samples)) * rate_hz / RATE_HZ).astype(int) % length]


def flipped_bits(share: float, axes: range, size: float) -> Fault:
    def flip(samples: Samples) -> Samples:
        random, samples = np.random.default_rng(0), samples.copy()
        rows = np.flatnonzero(random.random(len(samples)) < share)
        hit = rows, random.choice(axes, len(rows))
        samples[hit] -= np.copysign(size, samples[hit])
        return samples

    return flip


def not_a_number(every_ticks: int) -> Fault:
    return lambda samples: np.where(np.arange(len(samples))[:, None] % every_ticks, samples, math.nan)


LASTING: dict[str, list[Fault]] = {
    "one axis sticks": [stuck(axis) for axis in range(6)],
    "one axis sticks, behind a calibration": [stuck(axis, _CROOKED) for axis in range(6)],
    "2 samples loop": [looping(2)],
    "16 samples loop": [looping(16)],
    "50 samples loop": [looping(50)],
    "16 samples loop, at 60 or 128 Hz": [looping(16, 60), looping(16, 128)],
    "the sensor turns to the side of the leg": [lambda x: x[:, [1, 0, 2, 4, 3, 5]] * [-1, 1, 1, -1, 1, 1]],
    "the rates become 8 times too small": [lambda x: x / [1, 1, 1, 8, 8, 8]],
    "the accelerations are halved": [lambda x: x / [2, 2, 2, 1, 1, 1]],
}
ISOLATED: dict[str, Fault] = {
    "a NaN every 2.5 s": not_a_number(250),
    "the top bit flips in 2% of the rates, at 2000°/s": flipped_bits(0.02, range(3, 6), math.radians(2000)),
    "the same at 500°/s": flipped_bits(0.02, range(3, 6), math.radians(500)),
    "the same in the accelerations, at 16 g": flipped_bits(0.02, range(3), 16 * GRAVITY),
}


def walks(channels: Sequence[str]) -> Iterator[Samples]:
    """Stretches of unbroken level walking, on the 100 Hz ticks."""
    length = SOUND_TICKS + FAULTY_TICKS
    for data_set in DATA_SETS:
        found = []
        for each in recordings(data_set, "test"):
            assert each.labels is not None
            rows = each.ticks()[1]
            pieces = rows[: len(rows) // length * length].reshape(-1, length)
            found += [each.samples(channels)[piece] for piece in pieces if (each.labels[piece] == "LW").all()]
        yield from found[:: math.ceil(len(found) / WALKS_PER_SET)]


def decisions_under(name: str, fault: Fault, walk: Samples) -> list[Any]:
    """The decisions from the fault's start on."""
    recognizer = Recognizer(ready_made(name))
    samples = np.vstack([walk[:SOUND_TICKS], fault(walk[SOUND_TICKS:])]).astype(np.float32)
    return list(map(recognizer.step, samples))[SOUND_TICKS:]


def seconds_with_a_mode(name: str, fault: Fault, walk: Samples) -> float:
    """From the fault's start until the last tick whose status is OK."""
    is_ok = [each.status is Status.OK for each in decisions_under(name, fault, walk)]
    return int(np.flatnonzero([True, *is_ok])[-1]) / RATE_HZ


def kept_share(name: str, fault: Fault, data: Sequence[Samples]) -> float:
    """The share of the ticks whose mode is the one without the fault."""
    faulty, sound = (
        np.array([decision.mode for walk in data for decision in decisions_under(name, each, walk)])
        for each in (fault, np.copy)
    )
    return float(np.mean(faulty == sound))


def return_row(data_set: str, lost_ticks: int) -> list[str]:
    """Samples are lost every few seconds. The errors are of all labelled rows, changes of mode included."""
    model, waits, counts = ready_made("shank"), [], np.zeros((2, 2))
    for each in recordings(data_set, "test"):
        assert each.labels is not None
        samples, labels = list(each.tick_samples(model.channels)), each.labels[each.ticks()[1]]
        ends = np.arange(OUTAGE_EVERY_TICKS, len(samples) - model.window, OUTAGE_EVERY_TICKS)
        for end in ends:
            samples[end - lost_ticks : end] = [None] * lost_ticks
        modes = np.array([decision.mode for decision in map(Recognizer(model).step, samples)])
        is_early, is_scored = np.zeros(len(modes), bool), (modes != UNKNOWN) & np.isin(labels, _SCORED)
        for end in ends[np.isin(labels[ends], _SCORED)]:
            is_early[end : end + model.window - 1] = True
            waits.append(np.argmax([*(modes[end : end + model.window - 1] != UNKNOWN), True]) / RATE_HZ)
        counts += [
            [(rows & (modes != labels)).sum(), rows.sum()]
            for rows in (is_scored & is_early, is_scored & ~is_early)
        ]
    seconds = (f"{wait:.2f}" for wait in np.quantile(waits, [0.25, 0.5, 0.75]))
    return [data_set, f"{lost_ticks / RATE_HZ:g}", *seconds, *map(percent, counts[:, 0] / counts[:, 1])]


def main() -> None:
    if not all(real_set(name, "the faults in mid-walk") for name in (*DATA_SETS, "hugadb")):
        return
    data, rows = list(walks(ready_made("shank").channels)), []
    for title, faults in LASTING.items():
        seconds = [seconds_with_a_mode("shank", fault, walk) for fault in faults for walk in data]
        rows.append([title, f"{np.median(seconds):.2f}", f"{max(seconds):.2f}"])
    publish_table("faults in mid-walk", ["Fault", "Median in s", "Longest in s"], rows)
    rows = [[title, percent(kept_share("shank", fault, data))] for title, fault in ISOLATED.items()]
    print_table("Per cent of the modes that stay the same", ["Fault", "Kept"], rows)
    rows = [return_row(data_set, ticks) for data_set in ("hugadb", "ncsu") for ticks in (15, 80)]
    header = ["Data", "Lost for s", "25%", "Median", "75%", "Wrong early", "Wrong later"]
    print_table("Seconds until the mode returns, and the per cent of modes that are wrong", header, rows)


if __name__ == "__main__":
    main()
