"""`locomode fetch`"""

import argparse
from pathlib import Path

from locomode_host.commands import options
from locomode_shared.command_line import CommandLine
from locomode_shared.files.text import printable


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "fetch", "copy a board's new recordings to this laptop", "pi@raspberrypi.local -o P01/day1"
    )
    options.add_target(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FOLDER",
        help="files that you have changed there are kept",
    )
    parser.add_argument("--wearer", default="", metavar="NAME", help="only the recordings of this wearer")
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_host.flashing.fetching import fetch

    for line in fetch(arguments.target, arguments.output, arguments.wearer, arguments.ssh_option):
        print(printable(line))
