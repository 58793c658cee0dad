"""`locomode flash`"""

import argparse
import logging
from pathlib import Path

from locomode_host.commands import options
from locomode_shared.command_line import CommandLine, add_model, add_new_modes_flag, add_wearer_flag
from locomode_shared.files.text import printable

log = logging.getLogger(__name__)


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "flash", "put a model on a board, keeping the one before", "leg.lmw pi@raspberrypi.local --firmware"
    )
    add_model(parser)
    options.add_target(parser)
    parser.add_argument("--firmware", action="store_true", help="also install or update the board's side")
    add_wearer_flag(parser)
    add_new_modes_flag(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.home.model_installer import install
    from locomode_device.recognition.model_loader import load_model
    from locomode_host.flashing.firmware import build_firmware
    from locomode_host.flashing.ssh import flash_remote, parse_remote
    from locomode_host.training.advice import flicker_warning

    loaded = load_model(arguments.model)
    if warning := flicker_warning(loaded.model):
        log.warning("%s", warning)
    if remote := parse_remote(arguments.target):
        flash_remote(
            loaded,
            remote,
            arguments.firmware,
            arguments.allow_new_modes,
            arguments.ssh_option,
            arguments.wearer,
        )
        return
    home = Path(arguments.target)
    print(printable(install(loaded, home, arguments.allow_new_modes, arguments.wearer)))
    if arguments.firmware:
        from locomode_device.provision.firmware import install_firmware

        for line in install_firmware(build_firmware(), home, enable_service=False):
            print(printable(line))
