"""`locomode-board doctor`"""

import argparse

from locomode_device.commands import options
from locomode_shared.command_line import CommandLine, add_engine, print_rows
from locomode_shared.errors import LocomodeError


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "doctor", "check sensors, links and model, with the wearer standing still", "--home board"
    )
    options.add_home(parser)
    options.add_sensors(parser)
    options.add_outputs(parser)
    add_engine(parser, on_board=True)
    parser.add_argument(
        "--walk",
        action="store_true",
        help="also check each IMU's place, axes and scale, while the wearer walks",
    )
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    import logging

    from locomode_device.clock import MonotonicClock
    from locomode_device.commands.linux_only import require_available
    from locomode_device.diagnostics.doctor.checkup import examine
    from locomode_device.diagnostics.doctor.finding import Verdict
    from locomode_device.home.config import read_config
    from locomode_device.home.status_socket import require_no_daemon

    config = read_config(arguments.home, arguments.sensor, arguments.output, arguments.engine)
    require_available([*config.sensors.values(), *config.outputs])
    require_no_daemon(arguments.home)
    logging.getLogger("locomode_device.fault_log").setLevel(logging.ERROR)  # the findings say the same
    if arguments.walk:
        logging.getLogger(__name__).info("walk straight ahead on level ground, for about ten seconds")
    findings = list(examine(arguments.home, config, MonotonicClock(), walk=arguments.walk))
    print_rows([(f"{finding.verdict:5} {finding.subject}", finding.text) for finding in findings])
    if failures := sum(finding.verdict is Verdict.FAIL for finding in findings):
        raise LocomodeError(f"{failures} of {len(findings)} checks failed; each names its remedy above")
