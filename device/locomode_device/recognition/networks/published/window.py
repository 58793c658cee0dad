"""The base class of the classifiers whose only state is the last window of samples."""

from locomode_device.recognition.networks.published.ring_buffer import RingBuffer
from locomode_shared.models.model_file import Model


class WindowClassifier:
    def __init__(self, model: Model) -> None:
        self._ring = RingBuffer(model.window, len(model.channels))
        self.push = self._ring.push

    def reset(self) -> None:
        """The next window replaces all that came before, so there is nothing to forget."""
