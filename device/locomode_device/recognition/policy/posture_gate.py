"""Lets `SIT` through only on evidence, for a model that reads only the lower leg. See docs/outputs.md.

A still shank looks much the same sitting and standing, and a knee that takes standing for sitting gives way.
`State` lists what the gate can believe and what it then reports. `_next_state` has the transitions.
"""

import dataclasses
import math
from collections.abc import Sequence
from enum import Enum, auto

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_shared.channels import find_imus, is_lower_leg
from locomode_shared.models.model_file import Model
from locomode_shared.modes import STILL_MODES, UNKNOWN, Status


@dataclasses.dataclass(frozen=True, slots=True)
class PostureGateParameters(Parameters):
    """Angles are in radians."""

    # Estimate: to sit down, a wearer first stands for a second. The rest takes up to two.
    min_standing_ticks: int = 100
    sitting_down_ticks: int = 200
    # Estimate: the shank then leans forward, and hardly tips sideways, as it would in a weight shift.
    min_lean: float = math.radians(3)
    min_lean_ticks: int = 40
    max_sideways: float = math.radians(8)
    # Estimate: a lean is over when the shank has not leaned further for this long.
    lean_ends_after_ticks: int = 100
    # Estimate: when the seat takes the weight, the shank comes back. A knee that is only relaxed stays bent.
    min_return: float = math.radians(4)
    # Estimate: how far from a calibrated upright a shank must lean, either way, to count as seated.
    seated_tilt: float = math.radians(6)
    # Estimate: the evidence outlasts a fidget of this length.
    fidget_ticks: int = 100
    # Estimate: SIT becomes suspected when it is about as likely as STAND, and ceases to be well below that.
    suspected_above: float = 0.5
    cleared_below: float = 0.2
    # Estimate: the probabilities that SIT needs to begin, and to go on. A wrong SIT is the harmful error.
    sure_above: float = 0.93
    kept_above: float = 0.6
    # Estimate: the weights of the newest sample in the tilt's two means, which span 0.1 s and 1.5 s.
    fast_weight: float = 0.1
    slow_weight: float = 0.007
    # Estimate: without evidence of sitting, a shank within this angle of upright is STAND. For a seated
    # wearer, that is the harmless error. Some sensors sit 35° off upright. At 0, such a shank gets no mode.
    stands_within: float = 0.0


class State(Enum):
    # The filter's mode is neither STAND nor SIT. It is reported as it is.
    WALKING = auto()
    UNFAMILIAR = auto()
    # The network does not suspect SIT, so STAND is reported.
    STANDING = auto()
    PROBABLY_STANDING = auto()  # the wearer has not been seen to walk or to rise
    # The network suspects SIT.
    STILL_ON_FEET = auto()  # STAND: they were last on their feet, and no lean has made the network sure
    GOING_DOWN = auto()  # STAND: the shank is leaning, and the filter has not changed its mode yet
    SEATED = auto()  # SIT: the network is sure, and the shank has shown it
    UNDECIDED = auto()  # STAND if the shank is upright and has shown no sitting, and else no mode


# These aliases save time on every tick: in Python 3.11, looking up an enum member costs a call.
WALKING, UNFAMILIAR, STANDING, PROBABLY_STANDING, STILL_ON_FEET, GOING_DOWN, SEATED, UNDECIDED = State
_MOVING = WALKING, UNFAMILIAR
_ON_FEET = WALKING, STANDING, STILL_ON_FEET
_SUSPECTING = STILL_ON_FEET, GOING_DOWN, SEATED, UNDECIDED


def is_posture_ambiguous(channels: Sequence[str], modes: Sequence[str]) -> bool:
    """Whether a model has to tell SIT from STAND by a shank, with no sensor on or above the knee."""
    return set(STILL_MODES) <= set(modes) and is_lower_leg(channels) and bool(watched_shank(channels))


def watched_shank(channels: Sequence[str]) -> str:
    """The place of the first shank whose tilt can be measured, or ""."""
    places = (place for place in find_imus(channels) if place.endswith("shank"))
    return next((place for place in places if {f"{place}_acc_x", f"{place}_acc_z"} <= set(channels)), "")


class PostureGate(Stage):
    name, defaults = "posture_gate", PostureGateParameters()
    parameters: PostureGateParameters

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        place, channels = watched_shank(model.channels), model.channels
        self._x, self._z = (channels.index(f"{place}_acc_{axis}") for axis in "xz")
        self._y = channels.index(name) if (name := f"{place}_acc_y") in channels else None
        self._sit, self._is_calibrated = list(model.modes).index("SIT"), place in sensors.calibrated_places

    def interrupt(self, record: Record) -> None:
        self.state, self._was_sure = PROBABLY_STANDING, False
        self._tick = self._standing_ticks = self._lean_ticks = 0
        self._means: tuple[float, ...] = ()
        # The last tick at which each of these was seen.
        self._leaned_at = self._returned_at = self._seated_at = -math.inf
        self._deepest_lean = -math.inf

    def update(self, record: Record) -> None:
        if not record.decides:
            return
        self._tick += 1
        if record.mode not in STILL_MODES:
            self.state = UNFAMILIAR if record.mode == UNKNOWN else WALKING
            return
        if self.state in _MOVING:
            # Stopping counts as half a lean, since a wearer may sit down straight from a walk.
            self._leaned_at = self._tick - 1 - self.parameters.sitting_down_ticks // 2
            self._means, self._standing_ticks, self._lean_ticks = (), 0, 0
        self.state = state = self._next_state(record, self._watch_shank(record))
        if state is UNDECIDED and not self._may_stand():
            record.withhold_mode(Status.UNFAMILIAR)
        elif state is UNDECIDED or (state is STILL_ON_FEET and record.mode == "SIT"):
            record.mode, record.confidence = "STAND", 0.5

    def _may_stand(self) -> bool:
        limits, (pitch, roll, *_) = self.parameters, self._means
        was_seated = self._tick - self._seated_at <= limits.fidget_ticks
        return not was_seated and max(abs(pitch), abs(roll)) < limits.stands_within

    def _next_state(self, record: Record, tilt: float) -> State:
        """For a tick on which the filter says STAND or SIT."""
        limits, tick, says_sit = self.parameters, self._tick, record.mode == "SIT"
        sit = math.exp(record.log_probabilities[self._sit])
        is_leaning = tick - self._leaned_at < limits.sitting_down_ticks
        was_on_feet, is_sure = self.state in _ON_FEET, sit > limits.sure_above

        suspected_above = limits.cleared_below if self.state in _SUSPECTING else limits.suspected_above
        if not (says_sit or sit > suspected_above):
            self._standing_ticks, self._was_sure = self._standing_ticks + 1, False
            return STANDING if was_on_feet or is_leaning else PROBABLY_STANDING

        was_seated = tick - self._seated_at <= limits.fidget_ticks
        if says_sit and (was_seated or (is_sure and self._shows_sitting(tilt, record.has_stepped))):
            self._seated_at, self._standing_ticks = tick, 0
            self._was_sure = sit > limits.kept_above if self._was_sure else is_sure
            return SEATED if self._was_sure else UNDECIDED

        if was_on_feet and not (is_leaning and is_sure):
            self._standing_ticks += 1
            return STILL_ON_FEET
        return GOING_DOWN if not says_sit and is_leaning and self._standing_ticks else UNDECIDED

    def _shows_sitting(self, tilt: float, has_stepped: bool) -> bool:
        """Whether the wearer was seen to sit down, or a calibrated shank is tilted as on a seat."""
        limits = self.parameters
        is_tilted = self._is_calibrated and abs(tilt) > limits.seated_tilt
        if self._standing_ticks >= limits.min_standing_ticks:
            seen_at = self._leaned_at if is_tilted else self._returned_at
            return self._tick - seen_at < limits.sitting_down_ticks
        return is_tilted and not has_stepped

    def _watch_shank(self, record: Record) -> float:
        """Notes how the shank moves, and returns its forward tilt in radians."""
        limits, tick, sample = self.parameters, self._tick, record.sample
        x, y, z = sample[self._x], 0.0 if self._y is None else sample[self._y], sample[self._z]
        pitch, roll = math.atan2(-x, z), math.atan2(y, z)
        fast_pitch, fast_roll, slow_pitch, slow_roll = self._means or (pitch, roll, pitch, roll)
        fast_pitch += limits.fast_weight * (pitch - fast_pitch)
        fast_roll += limits.fast_weight * (roll - fast_roll)
        slow_pitch += limits.slow_weight * (fast_pitch - slow_pitch)
        slow_roll += limits.slow_weight * (fast_roll - slow_roll)
        self._means = fast_pitch, fast_roll, slow_pitch, slow_roll
        if fast_pitch - slow_pitch > limits.min_lean:
            self._deepest_lean = max(self._deepest_lean, fast_pitch) if self._lean_ticks else fast_pitch
            self._leaned_at, self._lean_ticks = tick, self._lean_ticks + 1
        elif tick - self._leaned_at > limits.lean_ends_after_ticks:
            self._lean_ticks = 0
        if self._lean_ticks >= limits.min_lean_ticks and self._deepest_lean - fast_pitch > limits.min_return:
            self._returned_at = tick
        if record.is_stepping or abs(fast_roll - slow_roll) > limits.max_sideways:
            self._standing_ticks = 0
        return fast_pitch
