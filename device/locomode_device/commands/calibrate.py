"""`locomode-board calibrate`"""

import argparse

from locomode_device.commands import options
from locomode_device.home.paths import CALIBRATION_NAME
from locomode_shared.command_line import CommandLine, print_rows


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "calibrate", "find how each sensor is mounted, as the wearer stands and then walks", "--home board"
    )
    options.add_home(parser)
    options.add_sensors(parser)
    parser.add_argument("--forget", action="store_true", help="delete the stored calibration instead")
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.clock import MonotonicClock
    from locomode_device.home.config import read_config
    from locomode_device.home.status_socket import require_no_daemon
    from locomode_device.home.study import folder_of
    from locomode_device.mounting.calibration_wizard import calibrate
    from locomode_device.mounting.stored_rotations import read_calibrations, write_calibrations
    from locomode_shared.axes import describe_rotation
    from locomode_shared.files.safe_io import make_folder, require_writable

    home, folder = arguments.home, folder_of(arguments.home)
    path = folder / CALIBRATION_NAME
    require_no_daemon(home)
    if arguments.forget:
        options.existing_home(arguments)
        path.unlink(missing_ok=True)
        print(f"{folder} has no calibration now")
        return
    sensors = options.make_sensors(read_config(home, arguments.sensor).sensors, home, with_calibration=False)
    stored = read_calibrations(folder)
    require_writable(path)
    found = calibrate(sensors, MonotonicClock())
    make_folder(folder)
    write_calibrations(folder, stored | found)
    rows = [(place, describe_rotation(each.rotation)) for place, each in found.items()]
    print_rows([*rows, ("stored in", str(path))])
