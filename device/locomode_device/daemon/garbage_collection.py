"""Moves garbage collection out of the ticks, into the pause between two of them."""

import contextlib
import gc
import threading
from collections.abc import Iterator

from locomode_device.clock import Clock, MonotonicClock
from locomode_shared.timing import TICK_S

# A normal tick leaves no garbage, but failures and changes of model do. More than this is collected.
MAX_NEW_OBJECTS = 1000
_LOOK_EVERY_S = 1.0
# A collection starts this long after a deadline. The frame is sent by then, and the next read is 5 ms away.
_AFTER_TICK_S = 0.003


@contextlib.contextmanager
def collect_between_ticks() -> Iterator[None]:
    """Inside this block, a background thread replaces Python's automatic garbage collection."""

    def collection_loop() -> None:
        while not done.wait(_LOOK_EVERY_S):
            collect_if_due(MonotonicClock())

    gc.disable()
    gc.freeze()  # a collection then has only new objects to look at
    done = threading.Event()
    (collector := threading.Thread(target=collection_loop, name="collector", daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        collector.join()
        gc.unfreeze()
        gc.enable()


def collect_if_due(clock: Clock) -> None:
    if gc.get_count()[0] > MAX_NEW_OBJECTS:
        clock.sleep((_AFTER_TICK_S - clock.now()) % TICK_S)
        gc.collect()
