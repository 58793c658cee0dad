"""What `monitor` shows and logs."""

import math
from collections.abc import Collection

from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from locomode_host.monitoring.counting_receiver import SILENT, STRIDE_COLUMNS, CountingReceiver, LinkEvent
from locomode_shared.files.text import csv_cell, printable
from locomode_shared.modes import MODE_TITLES, Status
from locomode_shared.wire.result import COLUMNS

_BAR_WIDTH, _MAX_IDS = 20, 8


def log_header(stages: Collection[str] = ()) -> str:
    optional = "".join(f",{column.name}" for column in COLUMNS if column.stage in stages)
    return f"time_s,mode,confidence,status,live,valid,sample_age_s{optional}\n"


def log_row(event: LinkEvent, stages: Collection[str] = ()) -> str:
    age = "" if event.age_s is None else f"{event.age_s:.3f}"
    decision = f"{csv_cell(event.mode)},{event.confidence:.2f},{event.status}"
    live, valid = ("" if flag is None else int(flag) for flag in (event.live, event.valid))
    values = event.gait._asdict() if event.gait else {}
    values |= zip(STRIDE_COLUMNS, event.stride or (), strict=False)
    optional = "".join(f",{each.cell(values.get(each.name))}" for each in COLUMNS if each.stage in stages)
    return f"{event.time_s:.3f},{decision},{live},{valid},{age}{optional}\n"


def change_line(event: LinkEvent) -> Text:
    sure = f"{event.confidence:.0%}" * (event.status == Status.OK)
    line = (
        f"{event.time_s:9.2f} s  {event.status:<12}  {printable(event.mode):<8} {sure:>4}{_not_live(event)}"
    )
    return Text(line.rstrip(), _style(event))


def errors(receiver: CountingReceiver) -> str:
    of_link = f"{receiver.rejected:,} rejected, {receiver.lost:,} lost, {receiver.silences:,} silences"
    return f"{of_link}, {receiver.faults:,} sensor faults"


def panel(receiver: CountingReceiver, link: str, time_s: float) -> Panel:
    rate_hz, event, grid = receiver.rate_hz(time_s), receiver.now, Table.grid(padding=(0, 2))
    rows = {
        "mode": Text(f"{printable(event.mode)}  {MODE_TITLES.get(event.mode, '')}", f"bold {_style(event)}"),
        "confidence": Text(_bar(event.confidence)),
        "gait": Text(
            f"{_bar(gait.phase)} {'stance' if gait.contact else 'swing'}" if (gait := event.gait) else "none"
        ),
        **(_stride_rows(receiver, time_s) if receiver.expects_strides else {}),
        "status": Text(
            f"{event.status}{_not_live(event)}" if receiver.frames else "no frame yet", _style(event)
        ),
        **({"experimenter": Text(controls, "yellow")} if (controls := _controls(receiver, time_s)) else {}),
        "sample age": Text("" if event.age_s is None else f"{1000 * event.age_s:.0f} ms"),
        "frame rate": Text(f"{rate_hz:.0f} Hz, {receiver.frames:,} frames"),
        "errors": Text(errors(receiver)),
    }
    for name, value in rows.items():
        grid.add_row(Text(name, "dim"), value)
    return Panel(grid, title=Text(printable(link)), subtitle="Ctrl-C ends", width=78)


def why_nothing_was_heard(receiver: CountingReceiver) -> str:
    if receiver.rejected:
        return "what came was damaged; check the sender, ?baud= or ?bitrate=, and that ?id= is the daemon's"
    if receiver.other_ids:
        ids = ", ".join(f"{each:#x}" for each in sorted(receiver.other_ids)[:_MAX_IDS])
        return f"the bus carries only {ids}; give the daemon's id, as in ?id=0x121"
    return "check that the daemon runs, and the cable"


def _controls(receiver: CountingReceiver, time_s: float) -> str:
    forces, restricts = receiver.is_forced(time_s), receiver.is_restricted(time_s)
    return ", ".join(["forces a mode"] * forces + ["allows only some modes"] * restricts)


def _stride_rows(receiver: CountingReceiver, time_s: float) -> dict[str, Text]:
    if stride := receiver.now.stride:
        duration = "" if math.isnan(stride.duration_s) else f", duration {stride.duration_s:.2f} s"
        return {
            "speed, slope": Text(f"{stride.speed_m_s:.2f} m/s, {stride.slope_deg:+.1f} degrees"),
            "stride": Text(f"length {stride.length_m:.2f} m, rise {stride.rise_m:+.2f} m{duration}"),
        }
    is_missing = receiver.now.status != SILENT and receiver.lacks_stride_frames(time_s)
    why = Text("no frames; check that ?stride_id= is the daemon's", "red") if is_missing else Text("none")
    return {"speed, slope": Text("none"), "stride": why}


def _bar(share: float) -> str:
    return f"{'#' * round(_BAR_WIDTH * min(share, 1)):.<{_BAR_WIDTH}} {share:.0%}"


def _not_live(event: LinkEvent) -> str:
    return "  not live" * (event.live is False)


def _style(event: LinkEvent) -> str:
    if event.status == Status.OK:
        return "green" if event.live else "cyan"
    return "yellow" if event.status in (Status.STARTING, Status.UNFAMILIAR) else "red"
