"""`locomode label`"""

import argparse
import dataclasses
from pathlib import Path

from locomode_host.commands import options
from locomode_shared.command_line import CommandLine, bounded
from locomode_shared.errors import LocomodeError


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "label",
        "label a recording from a table of times, or draft its labels with a model",
        "walk.csv --table times.csv --snap -o wearer1/walk.csv",
    )
    parser.add_argument("recording", type=Path, metavar="RECORDING", help="CSV, plain or gzipped")
    options.add_recording_output(parser)
    parser.add_argument(
        "--table",
        type=Path,
        metavar="FILE",
        help="start, end and mode in seconds, or an export of BORIS, ELAN or Audacity",
    )
    parser.add_argument(
        "--offset",
        type=options.video_offset,
        metavar="SECONDS",
        help=f"if the table has a video's times: {options.VIDEO_OFFSET_HELP}",
    )
    parser.add_argument(
        "--model", type=Path, metavar="MODEL", help="draft the other rows, and mark them as model-labelled"
    )
    snapping = parser.add_argument_group("heel strikes")
    snapping.add_argument("--snap", action="store_true", help="move each change of mode to the nearest one")
    snapping.add_argument(
        "--contact", action="store_true", help="add each foot's true contact, from its forces"
    )
    source = snapping.add_mutually_exclusive_group()
    source.add_argument("--leg", choices=("left", "right"), default="", help="default: either")
    source.add_argument(
        "--force",
        type=options.comma_list,
        metavar="COLUMN,...",
        help="default: those with heel or toe in their names; without any, a gyroscope is used",
    )
    snapping.add_argument(
        "--threshold",
        type=bounded(float, -1e9, 1e9),
        metavar="FORCE",
        help="a foot is down above this (default: a fifth of each channel's range)",
    )
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_host.recordings.labelling.foot_contact import contact_columns
    from locomode_host.recordings.labelling.label_writer import with_labels
    from locomode_host.recordings.labelling.labeller import Request, label
    from locomode_host.recordings.overwrite_guard import require_nothing_lost
    from locomode_host.recordings.survey import seconds_per_label
    from locomode_shared.files.text import decode_text, printable
    from locomode_shared.recordings.csv_file import parse_recording, read_decompressed, write_text
    from locomode_shared.recordings.plausibility import warn_if_implausible

    path, output = arguments.recording, arguments.output
    if not arguments.contact:
        arguments.snap |= bool(arguments.leg or arguments.force or arguments.threshold is not None)
    if not (arguments.table or arguments.model or arguments.snap or arguments.contact):
        raise LocomodeError("say where the labels come from, with --table or --model, or --snap those it has")
    options.require_recording_output_path(output, [path, *filter(None, [arguments.table])])
    require_nothing_lost(output, brings_labels=True)
    recording = parse_recording(text := decode_text(read_decompressed(path), path), path)
    labels = label(recording, Request(*(getattr(arguments, field) for field in Request._fields)))
    warn_if_implausible(labelled := dataclasses.replace(recording, labels=labels.modes))
    contacts = {}
    if arguments.contact:
        contacts = contact_columns(recording, arguments.leg, arguments.force or (), arguments.threshold)
    write_text(output, with_labels(text, path, labels, contacts), keep_old=True)
    shares = (
        f"{mode or 'unlabelled'} {seconds:.1f} s" for mode, seconds in seconds_per_label(labelled).items()
    )
    drafted = f"; {labels.by_model.mean():.0%} of it is model-labelled" * bool(labels.by_model.any())
    print(printable(f"{output}: {', '.join(shares)}{drafted}"))
