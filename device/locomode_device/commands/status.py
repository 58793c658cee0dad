"""`locomode-board status`"""

import argparse
import json
from typing import Any

from locomode_device.commands import options
from locomode_shared.command_line import CommandLine, print_rows
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import NUMPY


def register(commands: CommandLine) -> None:
    parser = commands.add("status", "show the running daemon's model, mode, rates and faults", "--json")
    options.add_home(parser)
    parser.add_argument("--json", action="store_true", help="print it as JSON")
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.home.status_socket import ask_daemon

    status = ask_daemon(arguments.home)
    if arguments.json:
        print(json.dumps(status or {"running": False}, indent=1))
    if not status:
        raise LocomodeError(
            f"no daemon is running in {arguments.home}; start one with `locomode-board run` "
            "or `sudo systemctl start locomode`, or check --home"
        )
    if not arguments.json:
        print_rows(_rows(status))


def _rows(status: dict[str, Any]) -> list[tuple[str, str]]:
    decision = status["problem"] or "no decision"
    if status["status"] == "OK":
        decision = f"{status['mode']}, {status['confidence']:.0%} sure"
    rows = [
        ("status", f"{status['status']}: {decision}{'' if status['live'] else ' (not live)'}"),
        ("daemon", f"locomode {status['version']}, process {status['pid']}, up {status['uptime_s']:.0f} s"),
        ("loop", f"worst tick {status['worst_tick_ms']} ms; {_faults(status)}"),
        ("model", _model(status["model"])),
        ("engine", status.get("engine", NUMPY)),  # a daemon of an older release does not say
    ]
    if status.get("wearer"):
        rows.append(("wearer", status["wearer"]))
    if status.get("allowed"):
        rows.append(("allowed", f"only {', '.join(status['allowed'])}; any other mode is declined"))
    if forced := status.get("forced"):
        rows.append(("forced", f"{forced['mode']}, for {forced['for_s']:g} s more, unless a sensor fails"))
    if status.get("record"):
        rows.append(("recording", status["record_problem"] or status["record"]))
    if status["next_model"]:
        rows.append(("next model", f"{_model(status['next_model'])}; waits for the wearer to be still"))
    if status["model_problem"]:
        rows.append(("not taken", status["model_problem"]))
    for place, sensor in status["sensors"].items():
        rows.append(
            (place, f"{sensor['source']}: {sensor['status']}, {sensor['rate_hz']} Hz; {_faults(sensor)}")
        )
    for name, output in status["outputs"].items():
        state = f"{'open' if output['open'] else 'closed'}, {output['frames']:,} frames"
        rows.append(("output", f"{name}: {state}; {_faults(output)}"))
    return rows


def _model(model: dict[str, Any] | None) -> str:
    return f"{model['fingerprint']}, {model['kind']}: {', '.join(model['modes'])}" if model else "none"


def _faults(part: dict[str, Any]) -> str:
    counts = ", ".join(f"{kind.replace('_', ' ')} {count}" for kind, count in part["faults"].items())
    return (counts or "no faults") + (f" (last: {part['last_fault']})" if part.get("last_fault") else "")
