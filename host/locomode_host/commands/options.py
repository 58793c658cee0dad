"""Arguments that several commands share."""

import argparse
from pathlib import Path

from locomode_shared.command_line import bounded


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a model file")


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, nargs="+", metavar="DATA", help="recordings, or folders of them")


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed",
        type=bounded(int, 0, 2**63),
        default=0,
        metavar="N",
        help="same seed, same result (default: 0)",
    )


def comma_list(text: str) -> list[str]:
    if names := [name.strip() for name in text.split(",") if name.strip()]:
        return names
    raise argparse.ArgumentTypeError("needs at least one name")
