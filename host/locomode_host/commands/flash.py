"""`locomode flash`"""

import argparse
from pathlib import Path

from locomode_host.commands import options
from locomode_shared.command_line import CommandLine, add_new_modes_flag


def register(commands: CommandLine) -> None:
    parser = commands.add("flash", "put a model on a board, keeping the one before", "leg.lmw board/")
    options.add_model(parser)
    parser.add_argument("target", metavar="TARGET", help="the board's home folder")
    add_new_modes_flag(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.installing import install
    from locomode_device.loading import load_model

    print(install(load_model(arguments.model), Path(arguments.target), arguments.allow_new_modes))
