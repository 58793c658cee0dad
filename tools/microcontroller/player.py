"""Plays the same ticks to an exported model and to the Python recognizer, and compares what they say."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.model_loader import LoadedModel
from locomode_device.recognition.recognizer import Recognizer
from locomode_host.c_export.folder import write_export
from locomode_host.c_export.sources import c_sources
from locomode_shared.channels import find_imus
from locomode_shared.models.engines import NUMPY
from locomode_shared.models.model_file import Model
from locomode_shared.modes import Status
from locomode_shared.wire.frame import DEFAULT_ID
from tools.microcontroller.targets import C_FOLDER, Target

# Structured arrays with a row for each tick, in the layouts of c/player.c.
Ticks = NDArray[Any]
Answers = NDArray[Any]

ANSWER = np.dtype(
    [
        *((name, "u1") for name in ("mode", "status", "has_gait", "contact")),
        *((name, "<f4") for name in ("confidence", "phase")),
        *((name, "<u4") for name in ("sample_age_ms", "cost", "stack", "has_stride", "dropped")),
        ("stride", "<f4", 6),  # the fields of `Stride`, and its age
        *(("frame", "u1", 8), ("packet", "u1", 12), ("problem", "S40")),
    ]
)
STATUS_CODES = {status: code for code, status in enumerate(Status)}
MIN_AGREEMENT = 0.999
# The frame carries both in whole per cent.
CONFIDENCE_TOLERANCE = PHASE_TOLERANCE = 0.005
# In the order of a stride's fields. Each is about a tenth of the estimate's own error.
STRIDE_TOLERANCES = (0.005, 0.1, 0.005, 0.002, 0.002, 0.002)
# The microsecond counter wraps early in each run.
_CLOCK_START_US = 2**32 - 3_000_000


class Settings(NamedTuple):
    age_limit_ms: int = 100
    calibrated: bool = False
    is_timed: bool = False  # whether each step is given its time
    frame_id: int = DEFAULT_ID


DEFAULTS = Settings()


def ticks_of(samples: Iterable[Sequence[float] | None], channels: int) -> Ticks:
    """A run that starts with a reset, and has a step every 10 ms."""
    rows = list(samples)
    layout = [("resets", "<u4"), ("has_sample", "<u4"), ("time_us", "<i4"), ("sample", "<f4", (channels,))]
    ticks = np.zeros(len(rows), layout)
    ticks["has_sample"] = has_sample = [row is not None for row in rows]
    ticks["sample"][has_sample] = [row for row in rows if row is not None]
    ticks["resets"][0], ticks["time_us"] = 1, np.arange(len(rows)) * 10_000
    return ticks


class Player:
    """An export of a model in `folder`, built for one target."""

    def __init__(self, loaded: LoadedModel, target: Target, folder: Path) -> None:
        self.model, self.folder, self._target = loaded.model, folder, target
        write_export(folder, c_sources(loaded))
        target.build(folder, [*sorted(folder.glob("locomode_*.c")), C_FOLDER / "player.c"])

    def play(self, ticks: Ticks, settings: Settings = DEFAULTS) -> Answers:
        """Runs the self-test first, and raises an error if that fails."""
        sent = ticks.copy()
        sent["time_us"] = (ticks["time_us"].astype(np.int64) + _CLOCK_START_US).astype(np.int32)
        data = np.array(settings, "<u4").tobytes() + sent.tobytes()
        return np.frombuffer(self._target.run(self.folder, data), ANSWER)


def play_in_python(model: Model, ticks: Ticks, settings: Settings = DEFAULTS, engine: str = NUMPY) -> Answers:
    calibrated_places = find_imus(model.channels) if settings.calibrated else ()
    recognizer = Recognizer(
        model, settings.age_limit_ms / 1000, calibrated_places=calibrated_places, engine=engine
    )
    rows, codes = [], model.reported_modes
    with np.errstate(all="ignore"):
        for resets, has_sample, time_us, sample in zip(
            *(ticks[name].tolist() for name in ticks.dtype.names or ()), strict=True
        ):
            if resets:
                recognizer.reset()
            time_s = time_us / 1e6 if settings.is_timed else None
            mode, confidence, status = recognizer.step(sample if has_sample else None, time_s)
            phase, contact = (gait := recognizer.gait) or (0, False)
            said = codes.get(mode, 0), STATUS_CODES[status], bool(gait), contact, confidence, phase
            stride = (result := recognizer.chain.result()).stride
            values = (*stride, result.stride_age_s) if stride else 0
            dropped = recognizer.dropped_samples
            rows.append((*said, 0, 0, 0, bool(stride), dropped, values, 0, 0, recognizer.problem.encode()))
    return np.array(rows, ANSWER)


class Agreement(NamedTuple):
    """Counts of ticks: all of them, and those on which C and Python differ."""

    ticks: int
    mode_or_status: int
    confidence: int
    gait: int
    stride: int

    @property
    def is_enough(self) -> bool:
        return max(self[1:]) <= (1 - MIN_AGREEMENT) * self.ticks


def _drops_differ(in_c: Answers, in_python: Answers) -> NDArray[np.bool_]:
    return np.asarray(np.diff(in_c["dropped"].astype(int) - in_python["dropped"], prepend=0) != 0)


def compare(in_c: Answers, in_python: Answers) -> Agreement:
    def differ(*names: str) -> NDArray[np.bool_]:
        return np.asarray(np.any([in_c[name] != in_python[name] for name in names], axis=0))

    def apart(name: str, tolerance: float | Sequence[float]) -> NDArray[np.bool_]:
        return np.asarray(~(np.abs(in_c[name] - in_python[name]) <= tolerance))

    return Agreement(
        len(in_python),
        int((differ("mode", "status") | _drops_differ(in_c, in_python)).sum()),
        int(apart("confidence", CONFIDENCE_TOLERANCE).sum()),
        int((differ("has_gait", "contact") | apart("phase", PHASE_TOLERANCE)).sum()),
        int((differ("has_stride") | apart("stride", STRIDE_TOLERANCES).any(axis=1)).sum()),
    )
