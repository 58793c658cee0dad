"""`locomode monitor`"""

import argparse
import contextlib
import math
import signal
from pathlib import Path

from locomode_host.commands import options
from locomode_shared.command_line import CommandLine, add_stage_flags, bounded
from locomode_shared.errors import LocomodeError


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "monitor", "show what a controller hears on a link", "uart:/dev/ttyUSB0 --log heard.csv"
    )
    parser.add_argument("link", metavar="LINK", help="can:INTERFACE:CHANNEL, uart:PORT, or - for a pipe")
    parser.add_argument("--log", type=Path, metavar="FILE.csv", help="a new file, with a row for each frame")
    add_stage_flags(parser, "--", "add the columns {} to the log")
    parser.add_argument("--model", type=Path, metavar="MODEL", help="names the modes of your own")
    parser.add_argument(
        "--seconds", type=bounded(float, 0.1, 1e9), default=math.inf, help="default: until Ctrl-C"
    )
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.commands.linux_only import require_available
    from locomode_device.recognition.model_loader import load_model
    from locomode_host.monitoring.listeners import PipeListener, listening_to
    from locomode_host.monitoring.session import Monitor
    from locomode_host.monitoring.view import log_header
    from locomode_shared.files.safe_io import make_folder
    from locomode_shared.modes import CUSTOM_CODES

    require_available([arguments.link])
    modes = load_model(arguments.model).model.reported_modes if arguments.model else {}
    own = sorted((mode for mode in modes if modes[mode] in CUSTOM_CODES), key=modes.__getitem__)
    if path := arguments.log:
        options.require_output_path(path, "--log", ".csv")
        if path.exists():
            raise LocomodeError(f"{path} exists, and a log is never replaced; choose another name")
    with listening_to(arguments.link) as listener, contextlib.ExitStack() as stack:
        can_have_strides = listener.stride_id is not None or isinstance(listener, PipeListener)
        if "strides" in arguments.stages and not can_have_strides:
            raise LocomodeError("--strides needs the daemon's stride_id on the link, as in ?stride_id=0x130")
        log = None
        if path:
            make_folder(path.parent)
            log = stack.enter_context(path.open("x", encoding="utf-8", newline="\n"))
            log.write(log_header(arguments.stages))
        # SIGTERM, and Ctrl-Break on Windows, end the monitor in the same way as Ctrl-C.
        for number in {signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGTERM)}:
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        Monitor(listener, arguments.link, own, log, logged_stages=arguments.stages).run(arguments.seconds)
