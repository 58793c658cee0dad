"""`locomode predict`"""

import argparse
import sys
from pathlib import Path

from locomode_host.commands import options
from locomode_shared.command_line import CommandLine, add_engine, add_model, add_stage_flags, bounded
from locomode_shared.errors import LocomodeError
from locomode_shared.timing import (
    BLUETOOTH_AGE_LIMIT_S,
    DEFAULT_AGE_LIMIT_S,
    MAX_AGE_LIMIT_S,
    MIN_AGE_LIMIT_S,
)

_ROWS_AT_ONCE = 10_000


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "predict", "write the board's decision for every 10 ms of a recording, as CSV", "leg.lmw walk.csv"
    )
    add_model(parser)
    parser.add_argument("recording", type=Path, metavar="RECORDING", help="CSV, plain or gzipped")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE.csv", help="write this file (default: print the rows)"
    )
    add_stage_flags(parser, "--", "add {} to the columns")
    options.add_calibrated(parser)
    add_engine(parser)
    parser.add_argument(
        "--age-limit",
        type=_age_limit,
        action="append",
        default=[],
        metavar="PLACE=SECONDS",
        help=f"how long that sensor's last sample is held (default: {DEFAULT_AGE_LIMIT_S}; "
        f"the daemon takes {BLUETOOTH_AGE_LIMIT_S} over Bluetooth)",
    )
    parser.set_defaults(handler=run)


def _age_limit(text: str) -> tuple[str, float]:
    place, equals, seconds = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"must be like right_shank={BLUETOOTH_AGE_LIMIT_S}, not {text!r}")
    return place.strip().lower(), bounded(float, MIN_AGE_LIMIT_S, MAX_AGE_LIMIT_S)(seconds)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.recognition.model_loader import load_model
    from locomode_host.recordings.fast_reader import open_recording
    from locomode_host.scoring.playback import predict_ticks
    from locomode_shared.channels import channels_at, summarise
    from locomode_shared.recordings.csv_file import write_text
    from locomode_shared.wire.result import chosen_columns, csv_header, csv_rows

    if output := arguments.output:
        options.require_recording_output_path(output, [arguments.recording], "the decisions")
    loaded, recording = load_model(arguments.model), open_recording(arguments.recording)
    for place, _ in arguments.age_limit:
        if not channels_at(place, recording.columns):
            raise LocomodeError(
                f"--age-limit names {place}, and {recording.path} has {summarise(recording.columns)}; "
                "check the place's spelling"
            )
    said = predict_ticks(
        loaded, recording, arguments.stages, arguments.calibrated, dict(arguments.age_limit), arguments.engine
    )
    times, columns = recording.ticks()[0], chosen_columns(arguments.stages)
    header = csv_header(columns)
    blocks = (slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(times), _ROWS_AT_ONCE))
    rows = (csv_rows(times[block], {name: said[name][block] for name in said}, columns) for block in blocks)
    if output:
        write_text(output, header + "".join(rows), keep_old=True)
        print(f"{output}: {len(times):,} decisions")
    else:
        sys.stdout.write(header)
        sys.stdout.writelines(rows)
