"""The demo's terminal view: what the controller hears, beside the truth."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.text import Text

from locomode_shared.modes import MODE_TITLES, Gait, Stride
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.landing_metrics import MEANINGS, LandingAccumulator
from locomode_shared.scoring.metrics import MetricsAccumulator
from locomode_shared.wire.receiver import Reading

_COLUMNS = "{:>7}  {:<18}{:<18}{:>4}  {:<10}  {}"
_SHOWN = ("first_step", "first_stair_up", "first_stair_down", "steady_landings", "switches_under_load")


class ReceivedFrame(NamedTuple):
    """The receiver's state after one frame."""

    time_s: float
    reading: Reading
    gait: Gait | None
    stride: Stride | None
    rejected: int


class DemoView:
    """Prints the demo's progress and its received frames."""

    def __init__(self) -> None:
        self._console = Console(highlight=False, markup=False, soft_wrap=True)

    def say(self, line: str) -> None:
        self._console.print(line)

    def follow(self, frames: Iterable[ReceivedFrame], wearer: Recording, place: str) -> None:
        """Prints a line for each change of the reported mode and for each landing, and then the scores."""
        assert wearer.labels is not None
        self._console.print(
            "\n" + _COLUMNS.format("time", "truth", "controller hears", "sure", "gait", "speed, slope"),
            style="bold",
        )
        times, truths, modes, shown, rejected, was_in_swing = [], [], [], None, 0, False
        with Live(console=self._console, transient=True, refresh_per_second=10) as live:
            for heard in frames:
                truth = wearer.labels[int(wearer.time_s.searchsorted(heard.time_s, "right")) - 1]
                lands = was_in_swing and bool(heard.gait and heard.gait.contact)
                was_in_swing = bool(heard.gait and not heard.gait.contact)
                live.update(line := _line(heard, truth, lands))
                if shown != (shown := (heard.reading.mode, heard.reading.status)) or lands:
                    self._console.print(line)
                times.append(heard.time_s)
                truths.append(truth)
                modes.append(heard.reading.mode)
                rejected = heard.rejected
        metrics, landings = MetricsAccumulator(), LandingAccumulator()
        rows = np.array(times), np.array(truths, object), np.array(modes, object)
        metrics.add(wearer.wearer, *rows)
        landings.add_rows(
            *rows, wearer.columns[f"{place}_gyro_y"][wearer.time_s.searchsorted(times, "right") - 1]
        )
        figures = metrics.figures()
        self.say(f"\n{len(times):,} frames heard, {rejected} rejected.")
        self.say(f"Right {figures['steady_accuracy']:.1%} of the time, over 0.5 s from a change of mode.")
        self.say("A leg needs the right mode as its foot lands, and no change while it bears weight:")
        for name, (share, count) in landings.figures().items():
            if name in _SHOWN:
                self.say(f"  {round(share * count)} of {count:g} {MEANINGS[name]}")
        self.say("That is a simulated wearer. For your own recordings: locomode train --help")


def _line(heard: ReceivedFrame, truth: str, lands: bool) -> Text:
    reading = heard.reading
    hears = _named(reading.mode) if reading.valid else f"({reading.status or 'nothing yet'})"
    sure = f"{reading.confidence:.0%}" if reading.valid else ""
    cells = (
        f"{heard.time_s:.2f} s",
        _named(truth) if truth else "(sitting down)",
        hears,
        sure,
        "foot lands" if lands else _gait_text(heard.gait),
        f"{heard.stride.speed_m_s:.1f} m/s {heard.stride.slope_deg:+3.0f}\N{DEGREE SIGN}"
        if heard.stride
        else "",
    )
    return Text(
        _COLUMNS.format(*cells), "green" if reading.mode == truth else "yellow" if reading.valid else "dim"
    )


def _gait_text(gait: Gait | None) -> str:
    return f"{gait.phase:3.0%} {'stance' if gait.contact else 'swing'}" if gait else ""


def _named(mode: str) -> str:
    return f"{mode:<5} {MODE_TITLES[mode]}"
