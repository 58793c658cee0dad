"""Runs the classifier of a model's kind."""

import pkgutil
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_shared.errors import LocomodeError
from locomode_shared.models.kinds import KINDS
from locomode_shared.models.model_file import Model, require

# In probability: far above the rounding of any processor, far below a change of decision.
CHECK_TOLERANCE = 1e-3


class Classifier(Protocol):
    """Turns a 100 Hz stream of samples into the probability of each mode."""

    @property
    def push(self) -> Callable[[Sequence[float]], None]:
        """Takes one tick's sample: one value per channel, in the model's order."""

    @property
    def reset(self) -> Callable[[], None]:
        """Forgets the samples so far, after a break in them."""

    def log_probabilities(self) -> Sequence[float]:
        """One natural logarithm per mode, or empty if it has no answer. Push a whole window first."""


# All runtimes are imported now, because a later import would block the daemon's loop.
CLASSIFIERS: dict[str, Callable[[Model], Classifier]] = {
    name: pkgutil.resolve_name(f"{__package__}.{kind.runtime}") for name, kind in KINDS.items()
}


class NetworkStage(Stage):
    """It has no parameters. The model's `kind`, `settings` and `arrays` describe the classifier."""

    name = "network"

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        if model.kind not in CLASSIFIERS:
            raise LocomodeError(
                f"this locomode cannot run a model of the kind {model.kind!r}; upgrade locomode"
            )
        self._classifier = CLASSIFIERS[model.kind](model)
        self._push = self._classifier.push

    @classmethod
    def is_implied(cls, model: Model) -> bool:
        return True

    def verify(self, model: Model) -> None:
        samples, expected = model.arrays["check_samples"], model.arrays["check_probabilities"]
        require(samples.shape == (model.window - 1 + len(expected), len(model.channels)), "bad check vectors")
        require(len(expected) and expected.shape[1:] == (len(model.modes),), "bad check vectors")
        computed = []
        for count, sample in enumerate(samples.tolist(), 1):
            self._push(sample)
            if count >= model.window:
                computed.append(self._classifier.log_probabilities() or [-np.inf] * len(model.modes))
        error = np.abs(np.exp(computed) - expected).max()
        require(error <= CHECK_TOLERANCE, f"on this processor it misses its check vectors by {error:.2g}")

    def update(self, record: Record) -> None:
        self._push(record.sample)
        if record.decides:
            record.log_probabilities = self._classifier.log_probabilities()

    def interrupt(self, record: Record) -> None:
        self._classifier.reset()
        record.log_probabilities = ()
