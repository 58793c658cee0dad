"""The deep networks, which travel as ONNX inside the model file and run on onnxruntime."""

import importlib.util
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from locomode_device.recognition.networks.published.angles import SegmentAngles
from locomode_device.recognition.networks.published.ring_buffer import RingBuffer
from locomode_shared.errors import LocomodeError
from locomode_shared.models.model_file import Model, require, unpack_bytes

INPUT, OUTPUT = "window", "log_probabilities"
_FATAL_ONLY = 4


class DeepClassifier:
    """Runs an ONNX graph on the last window.

    The input is flat, of shape (window * (channels + angles),), oldest tick first. Each tick holds the
    channels, and then the segment angles that the model's settings name.
    """

    def __init__(self, model: Model) -> None:
        places = model.settings["angles"]
        self._angles = SegmentAngles(model.channels, places)
        self._ring = RingBuffer(model.window, len(model.channels) + len(places))
        self.push = self._push_with_angles if places else self._ring.push
        self.reset = self._angles.reset
        self._run = _open_session(model, self._ring).run

    def _push_with_angles(self, sample: Sequence[float]) -> None:
        self._ring.push([*sample, *self._angles.update(sample)])

    def log_probabilities(self) -> Sequence[float]:
        result: list[float] = self._run((OUTPUT,), {INPUT: self._ring.window})[0].tolist()
        return result


def needs_runtime(model: Model) -> bool:
    """Whether the model needs onnxruntime."""
    return "onnx" in model.arrays


def has_loaded_runtime() -> bool:
    return "onnxruntime" in sys.modules


def has_runtime() -> bool:
    return importlib.util.find_spec("onnxruntime") is not None


def missing_runtime(model: Model) -> LocomodeError:
    return LocomodeError(
        f"a model of the kind {model.kind} needs onnxruntime, which this board lacks. On Debian 13, `sudo "
        "apt install python3-onnxruntime`; on a 64-bit Debian 12, `sudo pip install --break-system-packages "
        "onnxruntime`; on a 32-bit one, use a kind that needs only numpy, such as dts-b-plus"
    )


def _open_session(model: Model, ring: RingBuffer) -> Any:
    try:
        import onnxruntime
    except ImportError as error:
        raise missing_runtime(model) from error
    graph = unpack_bytes(model.arrays["onnx"])
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = _FATAL_ONLY
    try:
        session = onnxruntime.InferenceSession(
            graph, options, ["CPUExecutionProvider"], enable_fallback=False
        )
        (result,) = session.run((OUTPUT,), {INPUT: ring.window})
    except Exception as error:  # its errors have no base class of their own
        raise ValueError(f"onnxruntime {onnxruntime.__version__} cannot run its network: {error}") from error
    require(np.shape(result) == (len(model.modes),), "its network does not give one output per mode")
    return session
