"""Sets the daemon's process up so that nothing holds the loop back."""

import contextlib
import gc
import logging
import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator

_THREAD_SWITCH_S = 0.001
_MAX_WAITING_LINES = 1000
_LOG_PATIENCE_S = 1.0


def stop_on_signals(stop: Callable[[], None]) -> None:
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN or number == signal.SIGTERM:  # as under nohup
            signal.signal(number, lambda *_: stop())


@contextlib.contextmanager
def tuned_for_real_time() -> Iterator[None]:
    sys.setswitchinterval(_THREAD_SWITCH_S)
    gc.freeze()  # a collection then has only new objects to look at
    root = logging.getLogger()
    handlers, lines = root.handlers, queue.Queue[logging.LogRecord | None](_MAX_WAITING_LINES)

    def write_log() -> None:
        while record := lines.get():
            for handler in handlers:
                handler.handle(record)

    writer = threading.Thread(target=write_log, name="log", daemon=True)
    writer.start()
    root.handlers = [_DroppingHandler(lines)]
    try:
        yield
    finally:
        root.handlers = handlers
        with contextlib.suppress(queue.Full):
            lines.put_nowait(None)
        writer.join(_LOG_PATIENCE_S)


class _DroppingHandler(logging.Handler):
    """A blocked stderr costs log lines, never frames."""

    def __init__(self, lines: "queue.Queue[logging.LogRecord | None]") -> None:
        super().__init__()
        self._lines = lines

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(record)
