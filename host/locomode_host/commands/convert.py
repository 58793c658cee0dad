"""`locomode convert`"""

import argparse
import logging
from pathlib import Path

from locomode_host.commands import options
from locomode_shared.command_line import CommandLine

log = logging.getLogger(__name__)


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "convert",
        "make a recording from what a sensor's own software saved",
        "export.txt -o wearer1/walk.csv --place right_shank --axes auto",
    )
    parser.add_argument(
        "files", type=Path, nargs="+", metavar="FILE", help="what a sensor's software saved, or a recording"
    )
    options.add_recording_output(parser)
    for flag, metavar, meaning in (
        (
            "--place",
            "[DEVICE=]PLACE",
            "where a device was worn; DEVICE is the end of its name, or of its file's",
        ),
        ("--axes", "[PLACE=]X,Y,Z", "the sensor's signed axes that point forward, left and up, or auto"),
        (
            "--column",
            "NAME=COLUMN[:UNIT]",
            "if the headings do not tell, as in time=millis:ms or acc=2,3,4:g; acc=:g gives only the unit",
        ),
        ("--offset", "DEVICE=SECONDS", "how long after the others a device started, if their clocks differ"),
    ):
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=meaning)
    parser.add_argument("--rate", type=options.rate, metavar="HZ", help="for a file with no clock")
    parser.add_argument("--no-gyro", action="store_true", help="accept a sensor without a gyroscope")
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.recognition.setup.offline import setup_problems
    from locomode_host.recordings.conversion import Request, convert
    from locomode_host.recordings.overwrite_guard import require_nothing_lost
    from locomode_shared.channels import summarise
    from locomode_shared.recordings.csv_file import write_recording
    from locomode_shared.recordings.plausibility import warn_if_implausible

    options.require_recording_output_path(arguments.output, arguments.files)
    recording = convert(Request(*(getattr(arguments, field) for field in Request._fields)))
    require_nothing_lost(recording.path, brings_labels=recording.labels is not None)
    warn_if_implausible(recording)
    if arguments.axes:  # the axes should now be right, so what is left may be a wrong place
        for problem in setup_problems(recording):
            log.warning("%s", problem)
    write_recording(recording, keep_old=True)
    rows, seconds = len(recording.time_s), recording.time_s[-1] - recording.time_s[0]
    print(
        f"{recording.path}: {rows:,} rows, {seconds:.2f} s "
        f"at {(rows - 1) / seconds if seconds else 0:.1f} Hz; {summarise(recording.columns)}"
    )
