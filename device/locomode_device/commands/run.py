"""`locomode-board run`"""

import argparse

from locomode_device.commands import options
from locomode_shared.command_line import CommandLine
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
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.config import read_config
    from locomode_device.outputs import make_link
    from locomode_device.process import stop_on_signals, tuned_for_real_time
    from locomode_device.service import assemble

    home = options.existing_home(arguments)
    config = read_config(home, arguments.sensor, arguments.output)
    sensors = options.make_sensors(config.sensors, home)
    if not config.outputs:
        raise LocomodeError(f"no output is given; add --output LINK, or outputs in {home}/board.toml")
    links = {text: make_link(text) for text in config.outputs}
    with assemble(home, sensors, links) as daemon, tuned_for_real_time():
        stop_on_signals(daemon.stop)
        daemon.run()
