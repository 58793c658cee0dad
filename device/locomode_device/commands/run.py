"""`locomode-board run`"""

import argparse
import contextlib
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from locomode_device.commands import options
from locomode_device.home.paths import DEFAULT_RECORD_MB, MAX_RECORD_MB
from locomode_shared.command_line import CommandLine, add_engine, add_stage_flags, bounded
from locomode_shared.errors import LocomodeError


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "run",
        "read the sensors and stream the wearer's mode, 100 times a second",
        "--home board --sensor right_shank=mpu6000:/dev/spidev0.0 --output can:socketcan:can0",
    )
    options.add_home(parser)
    options.add_sensors(parser)
    options.add_outputs(parser)
    add_engine(parser, on_board=True)
    parser.add_argument(
        "--record", type=Path, metavar="FOLDER", help="keep the newest samples and decisions here"
    )
    parser.add_argument(
        "--record-mb",
        type=bounded(int, 1, MAX_RECORD_MB),
        metavar="MB",
        help=f"the most that they may take (default: {DEFAULT_RECORD_MB})",
    )
    add_stage_flags(parser, "--record-", "keep {} too")
    parser.add_argument(
        "--priority", type=bounded(int, 1, 99), metavar="N", help="run at this real-time priority"
    )
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.commands.linux_only import require_available
    from locomode_device.daemon.assembly import assemble
    from locomode_device.daemon.real_time import raise_priority, stop_on_signals, tuned_for_real_time
    from locomode_device.daemon.watchdog import Watchdog
    from locomode_device.home.config import read_config
    from locomode_device.outputs import make_link
    from locomode_device.outputs.link import Report
    from locomode_device.recording.run_recorder import RunRecorder
    from locomode_device.recording.stores import CappedFolder
    from locomode_device.sampling.feed import Feed

    home = options.existing_home(arguments)
    config = read_config(home, arguments.sensor, arguments.output, arguments.engine)
    sensors = options.make_sensors(config.sensors, home)
    if not config.outputs:
        raise LocomodeError(f"no output is given; add --output LINK, or outputs in {home}/board.toml")
    require_available(config.outputs)
    links = {text: make_link(text) for text in config.outputs}
    folder, max_bytes = arguments.record or config.record, (arguments.record_mb or config.record_mb) * 10**6

    def make_sinks(feeds: Sequence[Feed]) -> list[Callable[[Report], None]]:
        if not folder:
            return [Watchdog(os.environ)]
        stages = [*arguments.stages, *config.recorded_stages]
        recorder = RunRecorder(feeds, CappedFolder(folder, max_bytes), stages)
        recording.enter_context(recorder.writing_in_background())
        return [Watchdog(os.environ), recorder]

    with (
        contextlib.ExitStack() as recording,
        assemble(home, sensors, links, make_sinks, config.engine) as daemon,
        tuned_for_real_time(),
    ):
        stop_on_signals(daemon.stop)
        if arguments.priority:
            raise_priority(arguments.priority)
        daemon.run()
