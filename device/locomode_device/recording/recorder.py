"""Collects rows in the 100 Hz loop and writes them on another thread, since a card can stall for seconds."""

import contextlib
import threading
from collections import deque
from collections.abc import Iterator, Sequence

from locomode_device.recording.rows import Row
from locomode_device.recording.stores import CappedFolder, SingleFile
from locomode_shared.errors import describe
from locomode_shared.timing import RATE_HZ

# A row may also wait up to 0.5 s for a late sensor. So a power cut loses under a second of data.
WRITE_EVERY_S = 0.4
MAX_WAITING_ROWS = 60 * RATE_HZ
_CLOSE_TIMEOUT_S = 10.0


class RowWriter:
    """A queue of rows between the thread that calls `put`, and the one that calls `write`."""

    def __init__(self, store: SingleFile | CappedFolder) -> None:
        self._store, self._waiting = store, deque[Row](maxlen=MAX_WAITING_ROWS)
        self._first_tick: int | None = None
        self.columns: Sequence[str] = ()  # set these before the first row
        self.problem = ""  # why the recording has ended

    def put(self, tick: int, values: Sequence[float], texts: Sequence[str]) -> None:
        """Time counts from the first row."""
        self._first_tick = tick if self._first_tick is None else self._first_tick
        if not self.problem:
            self._waiting.append(((tick - self._first_tick) / RATE_HZ, values, texts))

    def write(self) -> None:
        rows = [self._waiting.popleft() for _ in range(len(self._waiting))]
        if rows and not self.problem:
            try:
                self._store_rows(rows)
            except OSError as error:
                self._end(
                    f"recording to {self._store.path} has ended: {describe(error)}; what was written is kept"
                )

    def _store_rows(self, rows: list[Row]) -> None:
        self._store.write(self.columns, rows)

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
