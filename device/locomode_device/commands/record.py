"""`locomode-board record`"""

import argparse
import io
import math
import os
import sys
from pathlib import Path

from locomode_device.commands import options
from locomode_shared.command_line import CommandLine, bounded
from locomode_shared.errors import LocomodeError


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "record",
        "record the sensors, labelled from the keyboard as the wearer moves",
        "-o wearer1/stairs.csv",
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="RECORDING", help="a new .csv file"
    )
    options.add_home(parser)
    options.add_sensors(parser)
    parser.add_argument("--label", default="", metavar="MODE", help="the label to start with (default: none)")
    parser.add_argument(
        "--key",
        action="append",
        default=[],
        metavar="KEY=MODE",
        help="a key for a label of your own, as in k=KNEEL",
    )
    parser.add_argument(
        "--seconds",
        type=bounded(float, 0.1, 86_400),
        default=math.inf,
        metavar="S",
        help="stop after this long",
    )
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.clock import MonotonicClock
    from locomode_device.daemon.real_time import stop_on_signals, tuned_for_real_time
    from locomode_device.home.config import read_config
    from locomode_device.home.status_socket import ask_daemon, require_no_daemon
    from locomode_device.recording.keyboard import KEYS
    from locomode_device.recording.session import DaemonSession, SensorSession
    from locomode_device.recording.stores import SingleFile
    from locomode_device.sampling.feed import open_feeds
    from locomode_shared.recordings.labels import parse_label

    sys.stdin = sys.stdin or io.StringIO()  # it may be closed
    home, path, clock = arguments.home, arguments.output, MonotonicClock()
    keys, label = KEYS | dict(map(_parse_custom_key, arguments.key)), parse_label(arguments.label, "--label")
    # A running daemon has the sensors open, and passes its samples on.
    sensors, store = [], SingleFile(path)
    if arguments.sensor or not ask_daemon(home):
        sensors = options.make_sensors(read_config(home, arguments.sensor).sensors, home)
        require_no_daemon(home, "leave out --sensor to record its sensors, or stop it first")
    _prepare_output(path)
    with open_feeds(sensors, clock) as feeds, tuned_for_real_time():
        session = SensorSession(feeds, store, label) if sensors else DaemonSession(home, store, label)
        stop_on_signals(session.stop)
        session.record_with_keyboard(clock, arguments.seconds, keys)
    if session.recorder.problem:
        raise LocomodeError(session.recorder.problem)
    if not path.exists():
        raise LocomodeError("no sample came, so nothing was written; try `locomode-board doctor`")
    print(f"{path}: {store.seconds:.1f} s")


def _parse_custom_key(text: str) -> tuple[str, str]:
    from locomode_device.recording.keyboard import QUIT
    from locomode_shared.recordings.labels import parse_label

    if text[1:2] != "=" or not text[2:].strip() or text[0].lower() == QUIT:
        raise LocomodeError(
            f"--key {text}: write one key other than {QUIT}, then = and the label, as in k=KNEEL"
        )
    return text[0].lower(), parse_label(text[2:], "--key")


def _prepare_output(path: Path) -> None:
    from locomode_shared.files.safe_io import make_folder

    if path.suffix.lower() != ".csv":
        raise LocomodeError(
            f"{path} must end in .csv: only plain text survives a power cut. Gzip it afterwards"
        )
    if path.exists():
        raise LocomodeError(f"{path} exists, and a recording is never replaced; choose another name")
    make_folder(path.parent)
    if not os.access(path.parent, os.W_OK):
        raise LocomodeError(f"cannot write {path}: you may not write in {path.parent}; choose another folder")
