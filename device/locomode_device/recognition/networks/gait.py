"""Gait phase and foot contact, from one IMU of a leg. See docs/outputs.md.

A small network of its own runs once per hop of 4 ticks. It estimates the phase, the stride's length, whether
the leg is stepping, and the contact at each tick until its next run. Its estimate of the phase is noisy, and
a torque must not be. So the reported phase is an oscillator that follows it:

    at first contact:  phase = 0
    on other ticks:    phase += 1 / stride + gain * (estimate - phase), within limits that keep it rising
"""

import dataclasses
from collections.abc import Mapping
from math import atan2, exp, log, tau
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.schedule import GAIT_DELAY_TICKS, HOP
from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_device.recognition.networks.rnn_plus import FrontEnd, RecurrentNetwork
from locomode_device.recognition.networks.stage import CHECK_TOLERANCE
from locomode_shared.models.model_file import Model, require
from locomode_shared.timing import RATE_HZ

# The name of the stage and of its network's settings, and the start of its arrays' names.
GAIT, ARRAY_PREFIX = "gait", "gait_"
# The network's outputs: cosine and sine of the phase, ln(stride in s), logits of stepping and of contact.
COSINE, SINE, LOG_STRIDE, STEPPING, CONTACT = range(5)
OUTPUTS = CONTACT + HOP
_LONG_AGO = 10**9  # ticks

# The phase, the contact, and the ticks since the contact last changed.
_State = tuple[float, bool, int]


@dataclasses.dataclass(frozen=True, slots=True)
class GaitParameters(Parameters):
    # Estimate: the logits of stepping at which gait appears and vanishes. The gap keeps it from flickering.
    starts_above: float = 0.5
    stops_below: float = -1.0
    # Estimate, informed by the scores of test wearers: the logit of contact at which a foot lands. Stance
    # begins a little late rather than too soon.
    lands_above: float = 0.7
    # Estimate: the oscillator removes an error in about five ticks.
    gain: float = 0.2
    # Estimate: the limits of the phase's rise in one tick, which the manual promises. The lowest holds only
    # while a late first contact is awaited.
    max_rise: float = 0.025
    min_rise: float = 0.001
    lowest_rise: float = 0.0002
    # Estimate: near its end, the phase takes this share of the remaining way to `last_phase` in a tick.
    braking: float = 0.5
    last_phase: float = 0.99
    # Estimate: the earliest phases at which a foot leaves the ground and a stride ends; the shortest swing.
    earliest_toe_off: float = 0.35
    earliest_landing: float = 0.87
    min_swing_ticks: int = 10
    # Estimate: if the network is this far into the next stride, that began with no swing: a foot is dragged.
    next_stride: float = 0.15
    # Estimate: beyond the fastest and the slowest strides in the training data.
    shortest_stride_s: float = 0.5
    longest_stride_s: float = 4.0

    def __post_init__(self) -> None:
        # Otherwise the phase could leave the range that the frame has for it.
        rises = 0, self.lowest_rise, self.min_rise, self.max_rise, self.last_phase, 1
        is_in_range = list(rises) == sorted(set(rises)) and 0 < self.braking <= 1
        require(is_in_range and 0.01 < self.shortest_stride_s < self.longest_stride_s, "bad limits for gait")


def gait_side(model: Model) -> str:
    """The leg whose gait a model gives: "right" or "left"."""
    name: str = model.channels[model.settings[GAIT]["channels"][0]]
    return name.partition("_")[0]


def pitch_rate_position(model: Model) -> int:
    """The position in a sample of that leg's gyro_y."""
    position: int = model.settings[GAIT]["channels"][-1]
    return position


def gait_arrays(arrays: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """The gait network's arrays out of a model's, without their prefix."""
    return {
        name.removeprefix(ARRAY_PREFIX): each
        for name, each in arrays.items()
        if name.startswith(ARRAY_PREFIX)
    }


class GaitStage(Stage):
    """Nothing new is known between two runs of the network, so each run plans the gait for a whole hop."""

    name, defaults = GAIT, GaitParameters()

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        front, positions = FrontEnd.of(model.settings[GAIT]), model.settings[GAIT]["channels"]
        require(front.hop == HOP, "bad hop")
        require(all(index in range(len(model.channels)) for index in positions), "bad channels for gait")
        require(len(positions) > 1 and gait_side(model) in ("right", "left"), "gait is not for a leg")
        self._network = RecurrentNetwork(front, gait_arrays(model.arrays), len(positions), OUTPUTS)
        self._select = itemgetter(*positions)
        self._log_strides = log(self.parameters.shortest_stride_s), log(self.parameters.longest_stride_s)

    def verify(self, model: Model) -> None:
        arrays, computed = gait_arrays(model.arrays), []
        samples, expected = arrays["check_samples"], arrays["check_outputs"]
        require(samples.shape == (HOP * len(expected), len(arrays["input_mean"])), "bad check vectors")
        for sample in samples.tolist():
            self._network.push(sample)
            computed.append(self._network.outputs)
        error = np.abs(computed[HOP - 1 :: HOP] - expected).max()
        require(
            error <= CHECK_TOLERANCE, f"on this processor its gait misses the check vectors by {error:.2g}"
        )

    def interrupt(self, record: Record) -> None:
        self._network.reset()
        self._ticks_since_run = -GAIT_DELAY_TICKS
        # The oscillator's state after each tick of this hop. The list ends early where the stepping does.
        self._plan: list[_State] = []

    def update(self, record: Record) -> None:
        self._ticks_since_run = age = self._ticks_since_run + 1
        if age > 0:
            self._network.push(self._select(record.sample))
            if age == HOP:
                self._ticks_since_run = age = 0
                self._plan_hop(self._network.outputs)
        if 0 <= age < len(self._plan):
            record.phase, record.contact, record.ticks_since_contact_changed = self._plan[age]
        else:
            record.phase = record.contact = None

    def _plan_hop(self, outputs: list[float]) -> None:
        limits, was_stepping, last_plan = self.parameters, len(self._plan) == HOP, self._plan
        self._plan = plan = []
        if not outputs[STEPPING] > (limits.stops_below if was_stepping else limits.starts_above):
            return
        estimate, (shortest, longest) = atan2(outputs[SINE], outputs[COSINE]) / tau % 1.0, self._log_strides
        if not shortest < (log_stride := outputs[LOG_STRIDE]) < longest:
            log_stride = min(max(log_stride, shortest), longest)
        rate = exp(-log_stride) / RATE_HZ

        if was_stepping:
            phase, contact, ticks = last_plan[-1]
        else:
            phase, contact, ticks = min(estimate, limits.last_phase), outputs[CONTACT] > 0, _LONG_AGO
            plan.append((phase, contact, ticks))
            estimate += rate

        for contact_logit in outputs[CONTACT + len(plan) :]:
            error = (estimate - phase + 0.5) % 1.0 - 0.5
            estimate, ticks, is_new_stride = estimate + rate, ticks + 1, False
            if not contact:
                if contact_logit > limits.lands_above and ticks >= limits.min_swing_ticks:
                    contact, ticks, is_new_stride = True, 0, phase + error > limits.earliest_landing
            elif not contact_logit > 0.0 and phase + error > limits.earliest_toe_off:
                contact, ticks = False, 0
            else:
                is_new_stride = phase + error > 1.0 + limits.next_stride
            # Comparisons take a fraction of the time of `min` and `max`.
            if not limits.min_rise < (rise := rate + limits.gain * (error - rate)) < limits.max_rise:
                rise = limits.max_rise if rise >= limits.max_rise else limits.min_rise
            if rise > (braked := limits.braking * (limits.last_phase - phase)):
                rise = braked if braked > limits.lowest_rise else limits.lowest_rise
                if phase + rise >= 1.0 - limits.lowest_rise and not is_new_stride:
                    return  # the landing never came
            phase = 0.0 if is_new_stride else phase + rise
            plan.append((phase, contact, ticks))
