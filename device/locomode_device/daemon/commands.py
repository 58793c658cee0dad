"""Carries out what comes in on the control socket. This runs on the clients' threads, never on the loop's."""

import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from locomode_device.daemon.loop import Daemon
from locomode_device.outputs.link import Report
from locomode_device.recording.recorder import MAX_WAITING_ROWS
from locomode_device.recording.rows import BLANK, Rows
from locomode_device.recording.run_recorder import RunRecorder
from locomode_shared.errors import LocomodeError

_SEND_EVERY_S = 0.02
_Answer = dict[str, Any]


def carry_out(request: Any, daemon: Daemon, recorder: RunRecorder | None) -> Iterator[_Answer]:
    controls, active, report = daemon.controls, daemon.models.active, daemon.last_report
    if not report:
        raise LocomodeError("the daemon is still starting; try again in a moment")
    match request:
        case {"command": "mark", "text": str(text)}:
            if not recorder:
                raise LocomodeError('the daemon does not record; put record = "recordings" in board.toml')
            if recorder.problem:
                raise LocomodeError(f"the mark cannot be stored, because {recorder.problem}")
            controls.mark(text)
        case {"command": "allow" | "force"} if not active:
            raise LocomodeError("the daemon has no model; put one there with `locomode flash`")
        case {"command": "allow", "modes": list(names)} if active and all(
            isinstance(each, str) for each in names
        ):
            controls.allow(names, active.loaded.model.reported_modes)
        case {"command": "force", "mode": str(name), "seconds": float(seconds) | int(seconds)} if active:
            controls.force(name, seconds, active.loaded.model.reported_modes, daemon.clock.now())
        case {"command": "end_forcing"}:
            controls.end_forcing()
        case {"command": "stream"}:
            yield from _stream_rows(daemon)
        case _:
            raise LocomodeError("the daemon does not know that command; restart it, with this firmware")
    yield {
        "time_s": round(report.time_s, 2),
        "status": report.result.status,
        "allowed": controls.allowed,
        "forced": controls.forcing[0],
    }


def _stream_rows(daemon: Daemon) -> Iterator[_Answer]:
    """The sensors' samples for `record`, until the client goes away. An empty cell travels as null."""
    rows, waiting = Rows(daemon.feeds, ["mode"]), deque[tuple[int, list[float]]](maxlen=MAX_WAITING_ROWS)

    def collect(report: Report) -> None:
        waiting.extend(rows.take_new(report.deadline))

    with daemon.added_sink(collect):
        while True:
            time.sleep(_SEND_EVERY_S)
            taken = [waiting.popleft() for _ in range(len(waiting))]
            yield {
                "columns": rows.columns,
                "rows": [
                    (tick, [None if each is BLANK else each for each in values]) for tick, values in taken
                ],
                "statuses": {feed.sensor.place: feed.status for feed in daemon.feeds},
                "problem": active.problem if (active := daemon.models.active) else "",
            }
