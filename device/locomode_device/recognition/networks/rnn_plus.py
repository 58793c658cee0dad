"""`rnn-plus`, tuned for the board. Read `rnn_plus_reference.py` first: it has the equations, and their names.

A call into numpy costs more than the arithmetic that it does here, so this version makes few calls:

1. All block means come from one product with a pooling matrix.
2. Each bias is an extra row of its weights, which meets a constant 1 in the input vector.
3. Constant factors and subtractions are folded into the weights when the model is loaded.
4. All vectors are views into a few buffers, which are allocated once.
5. What the output does not need, such as storing the new state, waits for the next tick.
6. The two functions that run on each hop are closures, since a variable is quicker to read than an attribute.
7. Where a product costs more than a call, as on 32-bit ARM, the hidden units that are zero are skipped.
"""

import functools
import itertools
import math
import platform
import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy import absolute, arcsinh, maximum, multiply, subtract, tanh
from numpy.typing import NDArray

from locomode_device.recognition.common.log_sum_exp import log_sum_exp
from locomode_device.recognition.networks import swing_path
from locomode_device.recognition.networks.swing_path import ABSENT, PATH, PATH_INPUTS, PathSource
from locomode_shared.models.model_file import Model, require
from locomode_shared.timing import MAX_WINDOW, TICK_S

_Floats = NDArray[np.float32]

# The rows from which the two running means are computed.
_OLD_ACTIVITY, _OLD_BASELINE, _ABS_DETAIL, _LEVEL = 0, 1, 2, -1
# numpy has no vector instructions for products on 32-bit ARM.
HAS_SLOW_PRODUCTS = struct.calcsize("P") == 4 and platform.machine().startswith(("arm", "aarch"))
# In a smaller matrix, finding the zeros takes longer than multiplying by them.
_MIN_WEIGHTS_FOR_SPARSE = 8000
_FLOATS_PER_CACHE_LINE = 16


class FrontEnd:
    """The constant matrices that turn a window of samples into the network's inputs.

    `pooling` is (B + 1) x ticks: asinh(pooling @ window) gives the rows `detail` and then `level`, with the
    oldest sample first in the window. `gains` has the factor of each of the B + 3 rows of inputs. With a
    `path`, the inputs from the swing's path follow those rows.
    """

    def __init__(
        self, edges: Sequence[int], companding: float, hop: int, memory: int, path: PathSource | None = None
    ) -> None:
        require(len(edges) > 1 and edges[0] == 0 and (np.diff(edges) > 0).all(), "bad list of edges")
        require(isinstance(hop, int) and 0 < hop <= edges[-1] <= MAX_WINDOW, "bad hop")
        require(companding > 0 and memory >= 1, "bad front end")
        self.hop, self.length, self.memory, self.path = hop, edges[-1], memory, path
        ages = np.arange(self.length)[::-1]
        blocks = [(ages >= new) & (ages < old) for new, old in itertools.pairwise(edges)]
        mean = np.full(self.length, 1 / self.length)
        rows = [companding * (block / block.sum() - mean) for block in blocks]
        self.pooling = np.array([*rows, mean], np.float32)
        self.gains = np.array([1 / math.asinh(companding)] * len(rows) + [1, 1, 2], np.float32)

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "FrontEnd":
        path = PathSource.of(settings[PATH]) if PATH in settings else None
        return cls(settings["edges"], settings["companding"], settings["hop"], settings["memory"], path)

    def inputs(self, channels: int) -> int:
        return len(self.gains) * channels + PATH_INPUTS * bool(self.path)


class _InputBuffers:
    """The window of samples, and the arrays through which it becomes the dense layer's input."""

    def __init__(self, front: FrontEnd, arrays: Mapping[str, _Floats], width: int) -> None:
        # The window holds raw samples, the oldest first. Its first row is `input_mean`, so the pooling can
        # subtract it. Only `level` needs that: its weights add up to 1, and those of each `detail` to 0.
        self.window = np.tile(arrays["input_mean"].reshape(width), (1 + front.length, 1))
        self.pooling = np.column_stack([-front.pooling.sum(axis=1).round(), front.pooling])
        self.scales = np.tile(1 / arrays["input_scale"].reshape(width), (len(front.pooling), 1))

        # One buffer, in rows of C: old activity, old baseline, |detail[0]|, detail, level, activity,
        # baseline. Then come the path's inputs and the constant 1.
        # From `detail` on, it is the dense layer's input.
        store, in_rows = np.ones(3 * width + front.inputs(width) + 1, np.float32), len(front.gains) * width
        rows, self.dense_inputs = store[: 3 * width + in_rows].reshape(-1, width), store[3 * width :]
        self.path_inputs = self.dense_inputs[in_rows:-1]
        self.old_means, self.abs_detail, self.newest_detail = rows[:2], rows[2], rows[3]
        self.pooled, self.mean_inputs, self.means = rows[3:-2], rows[:-2], rows[-2:]
        self.mean_weights = np.zeros((2, len(self.mean_inputs)), np.float32)

        require(len(arrays["dense_weights"]) == front.inputs(width), "bad layers")
        dense, from_path = np.split(arrays["dense_weights"], [in_rows])
        dense = dense.reshape(len(front.gains), width, -1) * front.gains[:, None, None]
        # The last input row holds `baseline`, so the weights compute `level - baseline`.
        dense[-3], dense[-1] = dense[-3] + dense[-1], -dense[-1]
        self.dense_weights = _with_bias_row(np.vstack([*dense, from_path]), arrays["dense_bias"])


class _UnitBuffers:
    """The hidden units and the state, and the weights between them and the outputs."""

    def __init__(self, arrays: Mapping[str, _Floats]) -> None:
        hidden, states = len(arrays["dense_bias"]), len(arrays["gate_bias"]) // 2
        # One buffer: as many -1 as states, state, change, hidden, and 1. The new state is state + change / 2.
        units = np.ones(3 * states + hidden + 1, np.float32)
        units[:states] = -1
        self.state_and_change = units[states : 3 * states].reshape(2, states)
        self.hidden, self.gate_inputs = units[3 * states : -1], units[3 * states :]
        # Subtracting [-1, state] turns [gate, candidate] into [gate + 1, candidate - state].
        self.gate_offsets = units[: 2 * states]

        # The state's term in the gates is known a hop ahead, so it is added to their biases then.
        from_hidden, from_state = np.split(arrays["gate_weights"], [hidden])
        self.gate_weights = _with_bias_row(from_hidden, arrays["gate_bias"])
        self.recurrent_inputs = units[states - 1 : 2 * states]
        self.recurrent_weights = _aligned(np.vstack([-arrays["gate_bias"], from_state]))

        from_hidden, from_state = np.split(arrays["output_weights"], [hidden])
        self.output_inputs = units[states:]
        output_weights = np.vstack([from_state, from_state / 2, from_hidden])
        self.output_weights = _with_bias_row(output_weights, arrays["output_bias"]).T.copy()


def _make_run(inputs: _InputBuffers, units: _UnitBuffers, hop: int) -> Callable[[], list[float]]:
    """Returns the function that computes a hop's outputs from the full window."""
    window, pool, pooled, scales = inputs.window, inputs.pooling.dot, inputs.pooled, inputs.scales
    samples, hop_bytes = _bytes_of(window[1:]), window[:hop].nbytes
    older_rows, newer_rows = samples[:-hop_bytes], samples[hop_bytes:]
    newest_detail, abs_detail = inputs.newest_detail, inputs.abs_detail
    average, mean_inputs, means = inputs.mean_weights.dot, inputs.mean_inputs, inputs.means
    dense_inputs_times, dense_weights = inputs.dense_inputs.dot, inputs.dense_weights
    hidden, zeros, change = units.hidden, np.zeros_like(units.hidden), units.state_and_change[1]
    skips_zeros = HAS_SLOW_PRODUCTS and units.gate_weights.size >= _MIN_WEIGHTS_FOR_SPARSE
    gate_inputs_times = _sparse_dot(units.gate_inputs) if skips_zeros else units.gate_inputs.dot
    gate_weights, gate_offsets = units.gate_weights, units.gate_offsets
    gates = np.zeros_like(gate_offsets)
    gate, candidate = np.split(gates, 2)
    output_layer, output_inputs = units.output_weights.dot, units.output_inputs
    outputs = np.zeros(len(units.output_weights), np.float32)
    output_list: Callable[[], list[float]] = outputs.tolist

    def run() -> list[float]:
        pool(window, pooled)
        older_rows[:] = newer_rows  # makes room for the next hop's samples
        multiply(pooled, scales, pooled)
        arcsinh(pooled, pooled)  # detail and level
        absolute(newest_detail, abs_detail)
        average(mean_inputs, means)  # activity and baseline
        dense_inputs_times(dense_weights, hidden)
        maximum(hidden, zeros, out=hidden)
        gate_inputs_times(gate_weights, gates)
        tanh(gates, gates)  # gate and candidate
        subtract(gates, gate_offsets, gates)
        multiply(gate, candidate, change)  # (gate + 1) * (candidate - state)
        output_layer(output_inputs, outputs)
        return output_list()

    return run


def _make_prepare(inputs: _InputBuffers, units: _UnitBuffers, memory: int) -> Callable[[], None]:
    """Returns the function that finishes the last hop, and prepares the next."""
    old_means, means, mean_weights = _bytes_of(inputs.old_means), _bytes_of(inputs.means), inputs.mean_weights
    add_half, state_and_change = np.array([1, 0.5], np.float32).dot, units.state_and_change
    new_state = np.zeros_like(state_and_change[0])
    state_bytes, new_state_bytes = _bytes_of(state_and_change[0]), _bytes_of(new_state)
    state_times, recurrent_weights = units.recurrent_inputs.dot, units.recurrent_weights
    gate_biases, hops = units.gate_weights[-1], 0

    def prepare() -> None:
        nonlocal hops
        old_means[:] = means
        add_half(state_and_change, new_state)
        state_bytes[:] = new_state_bytes
        state_times(recurrent_weights, gate_biases)
        if hops < memory:
            hops += 1
            mean_weights[0, _ABS_DETAIL] = mean_weights[1, _LEVEL] = 1 / hops
            mean_weights[0, _OLD_ACTIVITY] = mean_weights[1, _OLD_BASELINE] = 1 - 1 / hops

    return prepare


class _PathInputs:
    """Follows the swing's path, from the newest hop in the window."""

    def __init__(self, path: PathSource, inputs: _InputBuffers, hop: int) -> None:
        width = inputs.window.shape[1]
        require(all(each in range(ABSENT, width) for each in path.positions), "bad channels for the path")
        means = np.tile(np.arange(width) == np.array(path.positions)[:, None], hop) / hop
        self._mean_of, self._samples = means.astype(np.float32).dot, inputs.window[-hop:].reshape(-1)
        self._limits, self._step_s = path.parameters, hop * TICK_S
        self._write = functools.partial(
            struct.Struct(f"{PATH_INPUTS}f").pack_into, _bytes_of(inputs.path_inputs), 0
        )
        self.state: tuple[float, ...] = ()

    def update(self) -> None:
        axes = self._mean_of(self._samples).tolist()
        state = self.state or swing_path.first_state(axes)
        self.state, inputs = swing_path.advance(state, axes, self._step_s, self._limits)
        self._write(*inputs)


class RecurrentNetwork:
    """`push` takes a sample each tick. `outputs` is empty at first, and a new list after each hop."""

    def __init__(
        self, front: FrontEnd, stored: Mapping[str, NDArray[Any]], inputs: int, outputs: int
    ) -> None:
        arrays = {name: each.astype(np.float32) for name, each in stored.items()}
        require((arrays["input_scale"] > 0).all(), "bad front end")
        self._inputs, self._units = _InputBuffers(front, arrays, inputs), _UnitBuffers(arrays)
        require(len(self._units.output_weights) == outputs, "a network has the wrong number of outputs")
        row, window = struct.Struct(f"{inputs}f"), _bytes_of(self._inputs.window)
        self._writers = [
            functools.partial(row.pack_into, window, at * row.size) for at in range(-front.hop, 0)
        ]
        self._run, self._memory = _make_run(self._inputs, self._units, front.hop), front.memory
        self._path = _PathInputs(front.path, self._inputs, front.hop) if front.path else None
        self._last_tick, self._has_samples = front.hop - 1, True
        self.reset()

    def reset(self) -> None:
        if self._has_samples:
            self._inputs.window[1:] = self._inputs.window[0]
            self._units.state_and_change[:] = self._inputs.means[:] = 0
            self._prepare = _make_prepare(self._inputs, self._units, self._memory)
            if self._path:
                self._path.state = ()
        self._has_samples, self._tick = False, 0
        self.outputs: list[float] = []

    def push(self, sample: Sequence[float]) -> None:
        tick = self._tick
        self._writers[tick](*sample)
        if not tick:
            self._has_samples = True
            self._prepare()
        if tick == self._last_tick:
            if self._path:
                self._path.update()
            self._tick, self.outputs = 0, self._run()
        else:
            self._tick = tick + 1


class RnnPlusClassifier:
    """Gives the modes' probabilities. They add up to 1 minus the probability of unfamiliar motion."""

    def __init__(self, model: Model) -> None:
        front = FrontEnd.of(model.settings)
        require(front.hop <= model.window, "bad front end")
        self.network = RecurrentNetwork(front, model.arrays, len(model.channels), len(model.modes) + 1)
        self.push, self.reset = self.network.push, self.network.reset
        self._converted_outputs, self._log_probabilities = self.network.outputs, list[float]()

    def log_probabilities(self) -> Sequence[float]:
        """Returns the same list object until the next hop, so the filter can skip its work."""
        if (logits := self.network.outputs) is not self._converted_outputs:
            total = log_sum_exp(logits)
            self._converted_outputs = logits
            self._log_probabilities = [logit - total for logit in logits[:-1]]
        return self._log_probabilities


def _sparse_dot(vector: _Floats) -> Callable[[_Floats, _Floats], object]:
    """Like `vector.dot`, but skips the vector's zeros. About two in three hidden units are zero."""

    def dot(matrix: _Floats, out: _Floats) -> object:
        (active,) = vector.astype(bool).nonzero()
        return vector[active].dot(matrix.take(active, 0), out)

    return dot


def _bytes_of(array: _Floats) -> memoryview:
    """Copying between two of these takes less than a call into numpy."""
    return array.data.cast("B")


def _with_bias_row(weights: _Floats, bias: _Floats) -> _Floats:
    return _aligned(np.vstack([weights, bias]))


def _aligned(matrix: _Floats) -> _Floats:
    """A copy that begins at a cache line, where a processor's vector loads are quickest."""
    spare = np.zeros(matrix.size + _FLOATS_PER_CACHE_LINE, np.float32)
    start = -spare.ctypes.data // spare.itemsize % _FLOATS_PER_CACHE_LINE
    aligned = spare[start : start + matrix.size].reshape(matrix.shape)
    aligned[:] = matrix
    return aligned
