"""How both programs report: logs to stderr, and one message for a user's mistake."""

import argparse
import contextlib
import io
import logging
import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from locomode_shared import __version__
from locomode_shared.errors import LocomodeError, describe
from locomode_shared.files import windows_console
from locomode_shared.files.text import printable
from locomode_shared.models.engines import ENGINES, NUMPY
from locomode_shared.models.ready_made import NAMES
from locomode_shared.wire.result import OPTIONAL_STAGES

_INTERRUPTED = 130
_BROKEN_PIPE = 141
_PLAIN_LINES = 4
_CLEAR_LINE = "\x1b[K"
_ON_WINDOWS = sys.platform == "win32"


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        return prefix + printable(record.getMessage())


class _StderrHandler(logging.Handler):
    """Looks up stderr for each line, so that a progress bar can keep the line above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            # On a terminal, the line may hold a status that `record` is showing.
            print(_CLEAR_LINE * sys.stderr.isatty() + self.format(record), file=sys.stderr, flush=True)
        except OSError:
            self.handleError(record)


class CommandLine:
    """A program with subcommands. `run` calls the chosen one, and turns errors into an exit status."""

    def __init__(self, program: str, description: str, example: str, foreign: Mapping[str, str] = {}) -> None:
        """`foreign` names the program that takes a flag, for flags that users give to the wrong one."""
        self._foreign = foreign
        self._parser = argparse.ArgumentParser(program, **_help(description, f"{program} {example}"))
        self._parser.add_argument("--version", action="version", version=f"locomode {__version__}")
        self._commands = self._parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(self, name: str, summary: str, example: str) -> argparse.ArgumentParser:
        """A subcommand's parser. Give it a `handler` default, which is called with the arguments."""
        description, command = f"{summary[0].upper()}{summary[1:]}.", f"{self._parser.prog} {name} {example}"
        return self._commands.add_parser(name, help=summary, **_help(description, command))

    def run(self, argv: Sequence[str] | None) -> int:
        words = sys.argv[1:] if argv is None else argv
        if _ON_WINDOWS and argv is None:
            windows_console.prepare_streams()
            words = list(windows_console.expand_arguments(words))
        self._refuse_foreign_flags(words)
        self._require_command_first(words)
        arguments = self._parser.parse_args(_with_signed_values(words))
        _log_to_stderr()
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # a label may not fit the terminal's encoding
        try:
            arguments.handler(arguments)
            sys.stdout.flush()
        except KeyboardInterrupt:
            return _INTERRUPTED
        except (LocomodeError, OSError) as error:
            if isinstance(error, BrokenPipeError) or (_ON_WINDOWS and windows_console.is_closed_pipe(error)):
                # The reader has left, as `head` does. Keep the flush at exit from complaining.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                return _BROKEN_PIPE
            where = f"{error.filename}: " if isinstance(error, OSError) and error.filename else ""
            print(f"{self._parser.prog}: error: {printable(where + describe(error))}", file=sys.stderr)
            return 1
        return 0

    def _refuse_foreign_flags(self, words: Sequence[str]) -> None:
        for word in words:
            if owner := self._foreign.get(flag := word.partition("=")[0]):
                self._parser.error(f"{flag} is a flag of {owner}, as in: {owner} COMMAND {flag} ...")

    def _require_command_first(self, words: Sequence[str]) -> None:
        """In `--home DIR run`, argparse would complain that DIR is no command."""
        if not words or not words[0].startswith("-") or words[0] in ("-h", "--help", "--version", "--"):
            return
        # A word that directly follows a flag is more likely its value, as in `--home run status`.
        commands = [at for at, word in enumerate(words) if word in self._commands.choices]
        at = min(
            commands, key=lambda at: words[at - 1].startswith("-") and "=" not in words[at - 1], default=0
        )
        ordered = [*words[at:], *words[:at]] if commands else ["COMMAND", *words]
        example = " ".join(f'"{word}"' if " " in word else word for word in [self._parser.prog, *ordered])
        flag = words[0].partition("=")[0]
        self._parser.error(printable(f"the command comes first, and {flag} after it, as in: {example}"))


def _help(description: str, example: str) -> dict[str, Any]:
    return {
        "description": description,
        "epilog": f"example:\n  {example}".rstrip(),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,  # an abbreviation would break when a later flag shares it
    }


def _with_signed_values(words: Sequence[str]) -> list[str]:
    """argparse would take the value in `--axes -x,y,-z` or `--output -?gait=1` for a flag."""
    joined: list[str] = []
    for word in words:
        if (joined[-1:] == ["--axes"] and "," in word) or (joined[-1:] == ["--output"] and word[:2] == "-?"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", type=Path, metavar="MODEL", help=f"a model file, or one of {', '.join(NAMES)}"
    )


def add_engine(parser: argparse.ArgumentParser, on_board: bool = False) -> None:
    default = f"the one in board.toml, else {NUMPY}" if on_board else NUMPY
    parser.add_argument(
        "--engine",
        type=str.lower,
        choices=ENGINES,
        default=None if on_board else NUMPY,
        help=f"c is faster, and needs a C compiler (default: {default})",
    )


def parse_seed(text: str) -> int:
    return int(bounded(int, 0, 2**63)(text))


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed",
        type=parse_seed,
        default=0,
        metavar="N",
        help="same seed, same result (default: 0)",
    )


def print_progress(task: str, done: int, total: int) -> None:
    """Prints a line on stderr each time that another quarter of the task is done."""
    if done and total >= _PLAIN_LINES and _PLAIN_LINES * done // total > _PLAIN_LINES * (done - 1) // total:
        print(f"{task}: {done / total:.0%}", file=sys.stderr, flush=True)


def add_wearer_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--wearer", metavar="NAME", help="keep the model under this name, for `locomode-board use NAME`"
    )


def add_new_modes_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--allow-new-modes",
        action="store_true",
        help="accept a model whose modes differ from those that the controller hears now",
    )


def _log_to_stderr() -> None:
    root = logging.getLogger()
    if not any(isinstance(handler, _StderrHandler) for handler in root.handlers):
        handler = _StderrHandler()
        handler.setFormatter(_Formatter())
        handler.addFilter(lambda record: record.name.startswith("locomode"))
        root.addHandler(handler)
    for package in ("locomode_shared", "locomode_device", "locomode_host"):
        logging.getLogger(package).setLevel(logging.INFO)


def print_rows(rows: Sequence[tuple[str, str]]) -> None:
    """Two aligned columns on stdout."""
    width = max(len(name) for name, _ in rows) + 2
    columns = max(shutil.get_terminal_size().columns, width + 40) if sys.stdout.isatty() else sys.maxsize
    for name, value in rows:
        lines = textwrap.wrap(
            printable(value), columns - width, break_long_words=False, break_on_hyphens=False
        )
        print(printable(name).ljust(width) + f"\n{' ' * width}".join(lines))


def add_stage_flags(parser: argparse.ArgumentParser, prefix: str, help: str) -> None:
    """Adds a flag for each stage that has optional columns. `arguments.stages` lists the chosen stages."""
    for stage, columns in OPTIONAL_STAGES.items():
        flag, text = prefix + stage.replace("_", "-"), help.format(columns)
        parser.add_argument(flag, dest="stages", action="append_const", const=stage, default=[], help=text)


def bounded(convert: Callable[[str], float], lowest: float, highest: float) -> Callable[[str], float]:
    """An argparse type for a number within limits."""

    def parse(text: str) -> float:
        with contextlib.suppress(ValueError):
            if lowest <= (value := convert(text)) <= highest:
                return value
        kind = "a whole number" if convert is int else "a number"
        raise argparse.ArgumentTypeError(f"must be {kind} from {lowest} to {highest}, not {text!r}")

    return parse
