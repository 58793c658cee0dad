"""`locomode simulate`"""

import argparse
import dataclasses
from collections.abc import Collection
from pathlib import Path

from locomode_host.commands import options
from locomode_shared.command_line import CommandLine, add_seed, bounded
from locomode_shared.errors import LocomodeError


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "simulate", "write labelled recordings of simulated wearers", "-o simulated --wearers 8"
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FOLDER", help="gets a folder per wearer"
    )
    parser.add_argument("--wearers", type=bounded(int, 1, 1000), default=8, metavar="N", help="default: 8")
    parser.add_argument("--minutes", type=bounded(float, 0.1, 120), default=3, help="per wearer (default: 3)")
    parser.add_argument(
        "--sensors",
        type=options.comma_list,
        metavar="PLACE,...",
        help="default: both thighs, shanks and feet",
    )
    parser.add_argument(
        "--modes", type=options.comma_list, metavar="MODE,...", help="default: all nine; LW is any speed"
    )
    parser.add_argument(
        "--strides", action="store_true", help="add the true speed and slope: meta_speed_m_s, meta_slope_deg"
    )
    add_seed(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_host.progress import map_with_progress
    from locomode_host.simulation import simulate_wearer
    from locomode_host.simulation.route import NINE_MODES
    from locomode_shared.channels import LEG_PLACES
    from locomode_shared.modes import STANDARD_CODES
    from locomode_shared.recordings.csv_file import write_recording

    places = _among([place.lower() for place in arguments.sensors or LEG_PLACES], LEG_PLACES)
    modes = _among([mode.upper() for mode in arguments.modes or NINE_MODES], STANDARD_CODES)

    def write_wearer(number: int) -> None:
        recording = simulate_wearer(
            arguments.seed, number, 60 * arguments.minutes, places, modes, strides=arguments.strides
        )
        write_recording(dataclasses.replace(recording, path=arguments.output / recording.path), keep_old=True)

    map_with_progress("simulating", write_wearer, range(1, arguments.wearers + 1))
    print(f"{arguments.output}: {arguments.wearers} SIMULATED wearers, {arguments.minutes:g} minutes each")


def _among(names: list[str], known: Collection[str]) -> list[str]:
    for name in names:
        if name not in known:
            raise LocomodeError(f"{name} cannot be simulated; choose from {', '.join(known)}")
    return list(dict.fromkeys(names))
