"""`locomode export`"""

import argparse
import logging
from pathlib import Path

from locomode_shared.command_line import CommandLine, add_model, print_rows

log = logging.getLogger(__name__)


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "export", "write a model as C, for a microcontroller", "leg.lmw -o firmware/locomode"
    )
    add_model(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FOLDER", help="your own files in it are kept"
    )
    parser.add_argument(
        "--arduino", action="store_true", help="as a library for Arduino and PlatformIO, with a sketch"
    )
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.recognition.model_loader import load_model
    from locomode_host.c_export.arduino import SKETCH, arduino_library, sketch_reads_all_channels
    from locomode_host.c_export.folder import write_export
    from locomode_host.c_export.sources import c_sources, count_weights, require_exportable
    from locomode_shared.models.model_file import decode_model, read_model_bytes

    path, folder = arguments.model, arguments.output
    # The kind comes first, because another kind may need a library just to load.
    require_exportable(model := decode_model(data := read_model_bytes(path), path), path)
    sources = c_sources(loaded := load_model(path, data))
    if arguments.arduino:
        write_export(folder, arduino_library(loaded, sources), editable=[SKETCH])
        if not sketch_reads_all_channels(model):
            log.warning("the sketch reads at most two IMUs and no other sensor; extend its read_sample")
    else:
        write_export(folder, sources)
    if model.simulated:
        log.warning("this model was trained on simulated data, so its frames are marked as not live")
    weights = count_weights(model)
    print_rows(
        [
            ("model", f"{model.kind} {loaded.fingerprint}"),
            ("sample", ", ".join(model.channels)),
            ("modes", ", ".join(f"{code} {name}" for name, code in model.reported_modes.items())),
            ("weights", f"{weights:,} in all networks, which take {4 * weights / 1000:.0f} kB of flash"),
            ("start at", str(folder / (SKETCH if arguments.arduino else "locomode_model.h"))),
        ]
    )
