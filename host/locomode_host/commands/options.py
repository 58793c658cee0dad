"""Arguments that several commands share."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from locomode_shared.command_line import bounded
from locomode_shared.errors import LocomodeError
from locomode_shared.files.safe_io import require_writable

rate = bounded(float, 0.1, 10_000)
video_offset = bounded(float, -24 * 3600, 24 * 3600)
VIDEO_OFFSET_HELP = "from the first sample to the video's first frame; negative if the camera started first"


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, nargs="+", metavar="DATA", help="recordings, or folders of them")


def add_recording_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="RECORDING", help=".csv or .csv.gz"
    )


def add_target(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "target", metavar="TARGET", help="a board's home folder, or user@host[:folder] over SSH"
    )
    parser.add_argument(
        "--ssh-option", action="append", default=[], metavar="OPTION", help="for ssh's -o, as in Port=2222"
    )


def add_calibrated(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--calibrated",
        action="store_true",
        help="`calibrate` or `--axes auto` found the axes on this wearer, so a shank's tilt may show SIT",
    )


def add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page with plots")


def add_plot(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", type=Path, metavar="PICTURE", help=f"draw {what}: .png, .svg or .pdf")


def require_picture_path(output: Path) -> None:
    require_output_path(output, "--plot", ".png", ".svg", ".pdf")


def require_output_path(output: Path, flag: str, *endings: str) -> None:
    """Refuses an output path that cannot be written, or that has none of the `endings`.

    The check of the ending keeps a typing mistake from overwriting a recording or a model.
    """
    if not output.name.lower().endswith(endings) or output.is_dir():
        raise LocomodeError(f"{flag} cannot write {output}; give a name that ends in {' or '.join(endings)}")
    require_writable(output)


def require_recording_output_path(output: Path, inputs: Sequence[Path], what: str = "a recording") -> None:
    """Refuses an output path that is no CSV file, is also an input, or cannot be written."""
    if not output.name.lower().endswith((".csv", ".csv.gz")) or output.is_dir():
        raise LocomodeError(f"cannot save {what} as {output}; give -o a name that ends in .csv or .csv.gz")
    if output.exists() and any(path.exists() and path.samefile(output) for path in inputs):
        raise LocomodeError(f"{output} is also the input, and would be lost; give -o another name")
    require_writable(output)


def comma_list(text: str) -> list[str]:
    if names := [name.strip() for name in text.split(",") if name.strip()]:
        return names
    raise argparse.ArgumentTypeError("needs at least one name")
