"""`locomode-board allow`, `force`, `mark` and `use`: the experimenter's commands."""

import argparse

from locomode_device.commands import options
from locomode_device.home.paths import MAX_FORCE_S
from locomode_shared.command_line import CommandLine, add_new_modes_flag, bounded
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import printable


def register(commands: CommandLine) -> None:
    parser = commands.add("allow", "decline every mode but these, until `allow all`", "STAND,SIT,LW")
    parser.add_argument("modes", nargs="+", metavar="MODE,...|all", help="LW stands for any speed")
    options.add_home(parser)
    parser.set_defaults(handler=allow)

    parser = commands.add("force", "send this mode for a while, unless a sensor fails", "SA --for 20")
    parser.add_argument("mode", nargs="?", metavar="MODE", help="one of the model's allowed modes")
    how_long = parser.add_mutually_exclusive_group(required=True)
    how_long.add_argument(
        "--for",
        dest="seconds",
        type=bounded(float, 0.01, MAX_FORCE_S),
        metavar="SECONDS",
        help=f"at most {MAX_FORCE_S}",
    )
    how_long.add_argument("--end", action="store_true", help="go back to the model's own mode now")
    options.add_home(parser)
    parser.set_defaults(handler=force)

    parser = commands.add("mark", "put a note into the run file, at this tick", "'caught the toe'")
    parser.add_argument("text", nargs="+", metavar="TEXT", help="the minutes around it are never deleted")
    options.add_home(parser)
    parser.set_defaults(handler=mark)

    parser = commands.add("use", "change to a wearer's own model and calibration", "P01")
    parser.add_argument("name", metavar="NAME", help="as in `locomode flash --wearer NAME`, or none")
    options.add_home(parser)
    add_new_modes_flag(parser)
    parser.set_defaults(handler=use)


def allow(arguments: argparse.Namespace) -> None:
    from locomode_device.home.control_socket import tell_daemon
    from locomode_device.home.status_socket import ask_daemon
    from locomode_device.home.study import change_study

    home = options.existing_home(arguments)
    names = [name.strip() for word in arguments.modes for name in word.split(",") if name.strip()]
    if not names:
        raise LocomodeError("name the modes to allow, or write all")
    names = [] if [name.lower() for name in names] == ["all"] else names
    if ask_daemon(home):
        allowed = tuple(tell_daemon(home, {"command": "allow", "modes": names})["allowed"])
    else:
        from locomode_device.daemon.controls import known_modes
        from locomode_device.home.model_slots import Slots
        from locomode_device.recognition.model_loader import load_model

        allowed = known_modes(names, load_model(Slots(home).current).model.reported_modes) if names else ()
    change_study(home, allowed=allowed)
    print(
        printable(
            f"only {', '.join(allowed)} are sent, until `allow all`" if allowed else "all modes are sent"
        )
    )


def force(arguments: argparse.Namespace) -> None:
    from locomode_device.home.control_socket import tell_daemon

    if arguments.end:
        tell_daemon(arguments.home, {"command": "end_forcing"})
        print("no mode is forced")
        return
    if not arguments.mode:
        raise LocomodeError("name the mode to force, as in `locomode-board force SA --for 20`")
    answer = tell_daemon(
        arguments.home, {"command": "force", "mode": arguments.mode, "seconds": arguments.seconds}
    )
    unless = (
        ""
        if answer["status"] in ("OK", "UNFAMILIAR")
        else f", but no mode is sent while the status is {answer['status']}"
    )
    print(printable(f"{answer['forced']} is forced for {arguments.seconds:g} s{unless}"))


def mark(arguments: argparse.Namespace) -> None:
    from locomode_device.home.control_socket import tell_daemon

    answer = tell_daemon(arguments.home, {"command": "mark", "text": " ".join(arguments.text)})
    print(f"marked at {answer['time_s']:.2f} s")


def use(arguments: argparse.Namespace) -> None:
    from locomode_device.home.model_installer import use_wearer
    from locomode_device.home.study import folder_of, wearer_named
    from locomode_device.mounting.stored_rotations import read_calibrations

    home = options.existing_home(arguments)
    calibrations = read_calibrations(folder_of(home, wearer_named(home, arguments.name)))
    print(printable(use_wearer(home, arguments.name, arguments.allow_new_modes)))
    if not calibrations:
        print(f"{arguments.name} has no calibration, so each sensor's ?axes= counts; `calibrate` stores one")
