"""`locomode train`"""

import argparse
import os
from pathlib import Path

from locomode_host.commands import options
from locomode_shared.command_line import CommandLine, bounded
from locomode_shared.errors import LocomodeError


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "train", "train a model on labelled recordings", "recordings/ --sensors right_shank -o leg.lmw"
    )
    options.add_data(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL", help="the file to write")
    parser.add_argument("--model", default="dts-b-plus", metavar="KIND", help="default: %(default)s")
    parser.add_argument(
        "--sensors",
        type=options.comma_list,
        action="extend",
        metavar="PLACE,...",
        help="keep these places or columns (default: every channel that all the recordings have)",
    )
    parser.add_argument(
        "--epochs",
        type=bounded(int, 1, 100_000),
        metavar="N",
        help="passes over the data (default: to suit it)",
    )
    options.add_seed(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_host.data import choose_channels, find_recordings, open_recording
    from locomode_host.progress import map_with_progress, progress_of
    from locomode_host.training import find_trainer, train_model
    from locomode_shared.channels import summarise
    from locomode_shared.files import make_folder, write_whole
    from locomode_shared.model_file import decode_model, fingerprint

    find_trainer(arguments.model)
    paths, output = find_recordings(arguments.data), arguments.output
    _check_output(output)
    recordings = map_with_progress("reading", open_recording, paths)
    channels = choose_channels(recordings, [place.lower() for place in arguments.sensors or ()])
    with progress_of("training") as progress:
        data = train_model(recordings, channels, arguments.model, arguments.seed, arguments.epochs, progress)
    make_folder(output.parent)
    write_whole({output: data})
    model = decode_model(data, output)
    print(
        f"{output}: model {fingerprint(data)}, {len(data) / 1000:.1f} kB; {', '.join(model.modes)} "
        f"from {summarise(channels)}{'; trained on SIMULATED data' if model.simulated else ''}"
    )


def _check_output(output: Path) -> None:
    """Before the training, not after it."""
    if output.name.lower().endswith((".csv", ".gz")) or (output.exists() and not output.is_file()):
        raise LocomodeError(f"{output} is no place for a model; give -o a file name such as leg.lmw")
    folder = next(parent for parent in output.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise LocomodeError(f"cannot write {output}: {folder} is not a folder that you may write in")
