"""`locomode-board adapt`"""

import argparse
import functools
from pathlib import Path

from locomode_device.commands import options
from locomode_shared.command_line import CommandLine, add_new_modes_flag, add_seed, print_progress
from locomode_shared.errors import LocomodeError
from locomode_shared.models.ready_made import is_ready_made


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "adapt", "fit the board's model to its wearer, from a few labelled minutes", "wearer1/ --home board"
    )
    parser.add_argument(
        "paths",
        type=Path,
        nargs="+",
        metavar="[MODEL] DATA",
        help="recordings or folders; before them a .lmw file or ready-made name, if not the current model",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="MODEL",
        help="write this file, and leave the board's model alone",
    )
    options.add_home(parser)
    add_new_modes_flag(parser)
    add_seed(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.home.model_installer import install, model_for_board
    from locomode_device.home.model_slots import ModelChangedError, Slots
    from locomode_device.home.study import NOBODY
    from locomode_device.learning.adaptation import adapt_to_files, describe_output
    from locomode_device.recognition.model_loader import load_model
    from locomode_shared.files.old_files import write_keeping_old
    from locomode_shared.models.model_file import require_place_for_model

    (model, *data), slots = arguments.paths, Slots(arguments.home)
    is_named = data and (model.suffix.lower() == ".lmw" or (is_ready_made(model) and not model.is_dir()))
    if not is_named:
        options.existing_home(arguments)
        model, data = slots.current, arguments.paths
    progress = functools.partial(print_progress, "adapting")
    version, loaded = slots.version(), load_model(model)
    if arguments.output:
        require_place_for_model(arguments.output)
    else:
        loaded = model_for_board(loaded, arguments.home, arguments.allow_new_modes)
    adaptation = adapt_to_files(loaded, data, arguments.seed, progress)
    print(adaptation.comparison)
    if arguments.output:
        write_keeping_old(arguments.output, adaptation.best.data)
        print(describe_output(adaptation, arguments.output, model))
        return
    try:
        print(
            install(
                adaptation.best, arguments.home, arguments.allow_new_modes, slots.wearer or NOBODY, version
            )
        )
    except ModelChangedError:
        write_keeping_old(kept := slots.folder / "adapted.lmw", adaptation.best.data)
        raise LocomodeError(
            "the board got another model or wearer while this ran, and keeps that. The result is in "
            f"{kept}; to use it all the same, give that to `locomode-board install`"
        ) from None
