"""The flags that shape a training, for `train` and `compare`."""

import argparse
import re
from collections.abc import Sequence

from locomode_host.commands import options
from locomode_host.training.common.recipe import INPUTS, MIN_WINDOW, STARTS, Recipe
from locomode_shared.command_line import add_seed, bounded
from locomode_shared.timing import MAX_WINDOW, RATE_HZ, TIME_TOLERANCE_S

MAX_AHEAD, MAX_HIDDEN = 2 * RATE_HZ, 1024
_DURATION = re.compile(r"\s*(?P<number>\d+\.?\d*|\.\d+)\s*(?P<unit>ms|s)?\s*", re.IGNORECASE)

epochs = bounded(int, 1, 100_000)
imu_height = bounded(float, 0.01, 0.5)


def add_training_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sensors",
        type=options.comma_list,
        action="extend",
        metavar="PLACE,...",
        help="keep these places or columns (default: every channel that all the recordings have)",
    )
    parser.add_argument(
        "--ahead",
        type=ahead,
        default=0,
        metavar="SECONDS",
        help="learn the mode this far in the future",
    )
    parser.add_argument(
        "--epochs",
        type=epochs,
        metavar="N",
        help="passes over the data (default: the kind's own)",
    )
    parser.add_argument(
        "--no-mirror",
        action="store_true",
        help="do not learn from the other leg and from mirror images",
    )
    parser.add_argument("--no-gait", action="store_true", help="leave out gait phase and foot contact")
    parser.add_argument(
        "--no-hold",
        action="store_true",
        help="let the walking mode change while the leg bears weight",
    )
    add_seed(parser)


def add_options_of_other_kinds(parser: argparse._ActionsContainer) -> None:
    """Each command adds the kind, the window and the input itself: `compare` takes a list of each."""
    parser.add_argument(
        "--filter",
        action=argparse.BooleanOptionalAction,
        help="steady the decisions with the decision filter (default: for rnn-plus and dts-b-plus)",
    )
    parser.add_argument(
        "--window-step",
        type=window_step,
        default=0,
        metavar="SECONDS",
        help="the time between training windows (default: as published)",
    )
    # The flag's former name, which gait researchers take to mean a gait cycle.
    parser.add_argument("--stride", dest="window_step", type=window_step, default=0, help=argparse.SUPPRESS)
    parser.add_argument(
        "--hidden",
        type=hidden,
        default=(),
        metavar="N,...",
        help="hidden units of rnn, lstm and the ibpnn family; for a tree, one number or five",
    )
    parser.add_argument(
        "--start",
        type=start,
        metavar="{random,bees}",
        help="the ibpnn family's starting weights (default: bees for abc-dts-b only)",
    )


def recipe_from(arguments: argparse.Namespace, kind: str, window: int, input_name: str) -> Recipe:
    return Recipe(
        kind=kind.lower(),
        seed=arguments.seed,
        epochs=arguments.epochs,
        window=window,
        stride=arguments.window_step,
        ahead=arguments.ahead,
        filtered=arguments.filter,
        input=input_name,
        hidden=arguments.hidden,
        start=arguments.start or "",
        no_mirror=arguments.no_mirror,
        no_gait=arguments.no_gait,
        no_hold=arguments.no_hold,
    )


def window(text: str) -> int:
    """Parses a window length such as `0.2` or `200ms`, and returns it in ticks."""
    return _ticks(text, MIN_WINDOW, MAX_WINDOW)


def window_step(text: str) -> int:
    return _ticks(text, 1, MAX_WINDOW)


def ahead(text: str) -> int:
    return _ticks(text, 0, MAX_AHEAD)


def hidden(text: str) -> tuple[int, ...]:
    return tuple(int(bounded(int, 1, MAX_HIDDEN)(size)) for size in options.comma_list(text))


def input_name(text: str) -> str:
    return _one_of(INPUTS, text)


def start(text: str) -> str:
    return _one_of(STARTS, text)


def _one_of(choices: Sequence[str], text: str) -> str:
    if text.lower() not in choices:
        raise argparse.ArgumentTypeError(f"must be {' or '.join(choices)}, not {text!r}")
    return text.lower()


def _ticks(text: str, lowest: int, highest: int) -> int:
    if match := _DURATION.fullmatch(text):
        seconds = float(match["number"]) / (1000 if (match["unit"] or "").lower() == "ms" else 1)
        ticks = round(min(seconds * RATE_HZ, highest))
        if ticks >= lowest and abs(seconds - ticks / RATE_HZ) < TIME_TOLERANCE_S:
            return ticks
    raise argparse.ArgumentTypeError(
        f"must be from {lowest / RATE_HZ:g} to {highest / RATE_HZ:g} seconds in steps of 10 ms, "
        f"such as 0.2 or 200ms, not {text!r}"
    )
