"""Collects rows in the 100 Hz loop and writes them on another thread, since a card can stall for seconds."""

import contextlib
import threading
from collections import deque
from collections.abc import Iterator, Sequence

from locomode_device.recording.rows import Row, Rows
from locomode_device.recording.stores import CappedFolder, SingleFile
from locomode_device.sampling.feed import Feed
from locomode_shared.errors import describe
from locomode_shared.timing import RATE_HZ

# A row may also wait up to 0.5 s for a late sensor. So a power cut loses under a second of data.
WRITE_EVERY_S = 0.4
MAX_WAITING_ROWS = 60 * RATE_HZ
_CLOSE_TIMEOUT_S = 10.0


class Recorder:
    """A queue of rows between the loop, which calls `take`, and the thread that calls `write`."""

    def __init__(
        self, feeds: Sequence[Feed], store: SingleFile | CappedFolder, text_columns: Sequence[str]
    ) -> None:
        self._rows, self._store, self._text_columns = Rows(feeds, text_columns), store, text_columns
        self._waiting: deque[Row] = deque(maxlen=MAX_WAITING_ROWS)
        self._first_tick: int | None = None
        self.problem = ""  # why the recording has ended

    def take(self, deadline: float, texts: Sequence[str]) -> None:
        """Queues a row for each tick up to `deadline` that has a new sample. Time counts from the first."""
        for tick, values, is_new in self._rows.take(deadline):
            if is_new and self._rows.has_sample(values) and not self.problem:
                self._first_tick = tick if self._first_tick is None else self._first_tick
                self._waiting.append(((tick - self._first_tick) / RATE_HZ, values, texts))

    def write(self) -> None:
        rows = [self._waiting.popleft() for _ in range(len(self._waiting))]
        if rows and not self.problem:
            try:
                self._store.write([*self._rows.columns, *self._text_columns], rows)
            except OSError as error:
                self._end(
                    f"recording to {self._store.path} has ended: {describe(error)}; what was written is kept"
                )

    def _end(self, problem: str) -> None:
        self.problem = problem

    @contextlib.contextmanager
    def writing_in_background(self) -> Iterator[None]:
        def write_loop() -> None:
            while not done.wait(WRITE_EVERY_S):
                self.write()
            self.write()
            self._store.close()

        done, thread = threading.Event(), threading.Thread(target=write_loop, name="recorder", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join(_CLOSE_TIMEOUT_S)
