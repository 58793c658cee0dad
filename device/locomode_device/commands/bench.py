"""`locomode-board bench`"""

import argparse
from pathlib import Path

from locomode_device.commands import options
from locomode_shared.command_line import CommandLine, add_engine, bounded, print_rows
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import require_runs_on
from locomode_shared.models.ready_made import NAMES


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "bench", "time a model's step and the daemon's tick on this board, with no sensor or link", "shank"
    )
    parser.add_argument(
        "model",
        type=Path,
        nargs="?",
        metavar="MODEL",
        help=f"a model file, or one of {', '.join(NAMES)} (default: the board's current model)",
    )
    options.add_home(parser)
    add_engine(parser, on_board=True)
    parser.add_argument(
        "--seconds",
        type=bounded(float, 0.1, 600),
        default=10,
        metavar="S",
        help="how long each of the two runs at 100 Hz lasts (default: 10)",
    )
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    import logging

    from locomode_device.clock import MonotonicClock
    from locomode_device.daemon.real_time import tuned_for_real_time
    from locomode_device.diagnostics.bench.report import bench_rows
    from locomode_device.home.config import read_config
    from locomode_device.home.model_slots import Slots
    from locomode_device.home.status_socket import require_no_daemon
    from locomode_device.recognition.model_loader import load_model
    from locomode_device.recognition.recognizer import prepare_engine

    require_no_daemon(arguments.home)  # the two would compete for the processor
    current = Slots(arguments.home).current
    if not (arguments.model or current.exists()):
        raise LocomodeError(f"{arguments.home} has no model; name one, as in `locomode-board bench shank`")
    loaded = load_model(arguments.model or current)
    engine = arguments.engine or read_config(arguments.home).engine
    require_runs_on(engine, loaded.model.kind)
    prepare_engine(engine, arguments.home if arguments.home.is_dir() else None)
    # The log line "running model ..." would mislead here, because no model goes into service.
    logging.getLogger("locomode_device.daemon.changeover").setLevel(logging.WARNING)
    with tuned_for_real_time():
        rows = list(bench_rows(loaded, arguments.seconds, MonotonicClock(), engine=engine))
    print_rows(rows)
