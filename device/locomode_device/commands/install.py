"""`locomode-board install`"""

import argparse
from pathlib import Path

from locomode_device.commands import options
from locomode_shared.command_line import CommandLine, add_new_modes_flag


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "install", "flash a model file that is already on the board", "/media/stick/leg.lmw"
    )
    parser.add_argument("model", type=Path, metavar="MODEL", help="a model file")
    options.add_home(parser)
    add_new_modes_flag(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.installing import install
    from locomode_device.loading import load_model

    print(install(load_model(arguments.model), arguments.home, arguments.allow_new_modes))
