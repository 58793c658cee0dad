"""A device that sends each sample as bytes, by its own clock, over a link that can misbehave."""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from locomode_host.emulators.sensors.motion import Motion


class Transmitter(ABC):
    """The base of the emulated serial and Bluetooth sensors. Set a public attribute to inject a fault."""

    def __init__(self, motion: Motion, now: Callable[[], float], rate_hz: float) -> None:
        self._motion, self._now, self.rate_hz = motion, now, rate_hz
        self.clock_error = 0.0
        self.stuck = self.blank = False
        self.silent = False  # samples are lost
        self.delayed = False  # samples pile up, and come later
        self.batch = 1  # samples that are sent together
        self.most_at_once = 1e6  # samples that the link can carry per delivery, on average
        self._room = 0.0
        self.loss = self.corruption = 0.0  # chances per sample
        self._random = random.Random(0)
        self._sampled_at, self._measured = now(), motion(now())
        self._queued: list[bytes] = []

    @property
    def next_sample_s(self) -> float:
        return self._sampled_at + 1 / self.rate_hz / (1 + self.clock_error)

    @abstractmethod
    def encode(self, values: Sequence[float]) -> bytes: ...

    @abstractmethod
    def corrupt(self, data: bytes) -> bytes: ...

    def receive(self, data: bytes) -> None:  # noqa: B027
        """Bytes from the board."""

    def deliver(self) -> bytes:
        """Takes the samples that are due, and returns the bytes that reach the board now."""
        while self.next_sample_s <= self._now():
            self._sampled_at = self.next_sample_s
            if not self.stuck:
                self._measured = [0.0] * len(self._measured) if self.blank else self._motion(self._sampled_at)
            if not self.silent and self._random.random() >= self.loss:
                data = self.encode(self._measured)
                self._queued.append(self.corrupt(data) if self._random.random() < self.corruption else data)
        whole, self._room = divmod(self._room + self.most_at_once, 1)
        count = 0 if self.delayed else min(len(self._queued) // self.batch * self.batch, int(whole))
        sent, self._queued = self._queued[:count], self._queued[count:]
        return b"".join(sent)
