"""The record that passes through the chain, and the base class of the stages that fill it in."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from locomode_device.recognition.common.parameters import Parameters
from locomode_shared.models.model_file import Model
from locomode_shared.modes import UNKNOWN, Status
from locomode_shared.timing import DEFAULT_AGE_LIMIT_S
from locomode_shared.wire.result import Result


class Outage(NamedTuple):
    """Why a tick has no usable sample. After an outage, the model's window must fill again."""

    status: Status
    problem: str = ""  # for people
    is_bad_value: bool = False  # the cause is a single sample, which may be dropped


@dataclasses.dataclass(slots=True)
class Record(Result):
    """The `Result`, and what the stages tell each other. A field keeps its value until a stage changes it."""

    new_sample: Sequence[float] | None = None  # this tick's input
    mean_sample: Sequence[float] | None = None  # if several samples came within this tick
    outage: Outage | None = None  # a stage sets this to end the tick

    # From the health stage.
    sample: Sequence[float] = ()  # the newest usable one
    warm_up_ticks: int = 0  # since the last outage, up to the length of the window
    unchanged_ticks: int = 0  # of the IMU that has not changed for longest
    dropped_samples: int = 0  # the isolated bad ones, since the start
    last_dropped: str = ""  # what was wrong with the last of them
    decides: bool = False  # false while the window fills, and while a stale sample keeps the last decision
    angular_rate: float = 0.0  # in rad/s, of the IMU that turns fastest

    # From the stage for an early return.
    unsettled_ticks: int = 0  # since the last tick with a full window, also those that the caller skipped
    early_ticks: int = 0  # of warm-up, from which a tick decides. At 0, the window must be full

    # From the motion stage.
    quiet_ticks: int = 0
    is_at_rest: bool = False
    is_stepping: bool = False
    has_stepped: bool = False  # since the last outage

    # From the set-up checks, the modes' network, and the stages for gait and strides.
    setup_problem: str = ""
    log_probabilities: Sequence[float] = ()  # one for each mode, or empty if the network has no answer
    ticks_since_contact_changed: int = 0
    recovery_ticks: int = 0  # that are left after a stumble
    slope_error_deg: float = 0.0  # the expected one

    def drop(self, problem: str) -> None:
        """Counts a bad sample that the last sound one stands in for."""
        self.dropped_samples, self.last_dropped = self.dropped_samples + 1, problem

    def withhold_mode(self, status: Status) -> None:
        self.mode, self.confidence, self.status = UNKNOWN, 0.0, status


class Sensors(NamedTuple):
    """What the caller knows about its sensors, and a model file cannot."""

    age_limit_s: float = DEFAULT_AGE_LIMIT_S
    own_limits_s: Mapping[str, float] = {}  # for the places whose sensors have a shorter age limit
    calibrated_places: Collection[str] = ()  # the IMUs whose z is known to point up while this wearer stands


class Stage(ABC):
    """One part of the chain. It reads what earlier stages wrote into the record, and writes its own part."""

    name: ClassVar[str]  # in model files, and in the C runtime
    defaults: ClassVar[Parameters] = Parameters()  # for the values that a model file lacks

    def __init__(self, model: Model, sensors: Sensors) -> None:
        self.parameters = self.parameters_of(model)

    @classmethod
    def parameters_of(cls, model: Model) -> Any:
        return cls.defaults.with_values(model.stages.get(cls.name, {}))

    @classmethod
    def is_implied(cls, model: Model) -> bool:
        """Whether the stage runs for a model whose file does not name it."""
        return False

    def verify(self, model: Model) -> None:  # noqa: B027
        """Runs the stage's check vectors, if it has any. Raises an error unless they match the trainer's."""

    @abstractmethod
    def update(self, record: Record) -> None:
        """Called once a tick, unless an earlier stage has found an outage."""

    def interrupt(self, record: Record) -> None:  # noqa: B027
        """Forgets the samples so far. Called before the first tick, and for another stage's outage."""

    def reset(self) -> None:  # noqa: B027
        """Also forgets what outlasts an outage. `interrupt` follows."""
