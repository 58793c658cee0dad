"""The monitor's loop."""

import contextlib
import time
from collections.abc import Callable, Sequence
from typing import TextIO

import can
from rich.console import Console
from rich.live import Live

from locomode_host.monitoring import view
from locomode_host.monitoring.counting_receiver import CountingReceiver, LinkEvent
from locomode_host.monitoring.listeners import Listener
from locomode_shared.errors import LocomodeError, describe

_REDRAW_S = 0.1


class Monitor:
    """Receives frames from a listener, shows them in the terminal, and writes them to the CSV log."""

    def __init__(
        self,
        listener: Listener,
        link: str,
        custom_modes: Sequence[str],
        log: TextIO | None,
        clock: Callable[[], float] = time.perf_counter,  # on Windows, `monotonic` moves in steps of 16 ms
        logged_stages: Sequence[str] = (),
    ) -> None:
        self._logged_stages = logged_stages
        self._listener, self._link, self._log, self._clock = listener, link, log, clock
        self._console = Console(highlight=False, markup=False, soft_wrap=True)
        self._unshown: list[LinkEvent] = []
        self._shown: tuple[str, str, bool | None] | None = None
        self._receiver = CountingReceiver(
            listener.frame_id, custom_modes, self._unshown.append, listener.stride_id
        )

    def run(self, seconds: float) -> None:
        """Runs until the time is up, the link ends, or the user presses Ctrl-C."""
        began, redraw_at = self._clock(), 0.0

        def now() -> float:
            return self._clock() - began

        try:
            with (
                contextlib.suppress(KeyboardInterrupt, EOFError),
                Live(console=self._console, transient=True, auto_refresh=False) as live,
            ):
                while (time_s := now()) < seconds:
                    self._listen(now)
                    if time_s >= redraw_at:
                        redraw_at = time_s + _REDRAW_S
                        live.update(view.panel(self._receiver, self._link, time_s), refresh=True)
                        self._show()
        finally:
            self._show()
            self._console.print(
                f"{self._receiver.frames:,} frames in {now():.1f} s; {view.errors(self._receiver)}"
            )
        if not self._receiver.frames:
            raise LocomodeError(
                f"no frame came on {self._link}: {view.why_nothing_was_heard(self._receiver)}"
            )

    def _listen(self, now: Callable[[], float]) -> None:
        try:
            self._listener.listen(self._receiver, now)
        except (OSError, can.CanError) as error:
            raise LocomodeError(
                f"{self._link} is gone: {describe(error)}; {self._listener.advice}"
            ) from error

    def _show(self) -> None:
        batch, self._unshown[:] = self._unshown[:], []
        if self._log:
            self._log.writelines(view.log_row(event, self._logged_stages) for event in batch)
            self._log.flush()
        for event in batch:
            if self._shown != (state := (event.mode, event.status, event.live)):
                self._shown = state
                self._console.print(view.change_line(event))
