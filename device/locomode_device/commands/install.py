"""`locomode-board install`"""

import argparse

from locomode_device.commands import options
from locomode_shared.command_line import CommandLine, add_model, add_new_modes_flag, add_wearer_flag


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "install", "flash a ready-made model, or a file that is already on the board", "/media/stick/leg.lmw"
    )
    add_model(parser)
    options.add_home(parser)
    add_wearer_flag(parser)
    add_new_modes_flag(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.home.model_installer import install
    from locomode_device.recognition.model_loader import load_model

    print(install(load_model(arguments.model), arguments.home, arguments.allow_new_modes, arguments.wearer))
