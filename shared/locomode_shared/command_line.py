"""How both programs report: logs to stderr, and one message for a user's mistake."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence

from locomode_shared import __version__
from locomode_shared.errors import LocomodeError, describe
from locomode_shared.text import printable

_INTERRUPTED = 130
_BROKEN_PIPE = 141


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        return prefix + printable(record.getMessage())


class _StderrHandler(logging.Handler):
    """Looks up stderr for each line, so that a progress bar can keep the line above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            print(self.format(record), file=sys.stderr, flush=True)
        except OSError:
            self.handleError(record)


class CommandLine:
    def __init__(self, program: str, description: str) -> None:
        self._parser = argparse.ArgumentParser(prog=program, description=description, allow_abbrev=False)
        self._parser.add_argument("--version", action="version", version=f"locomode {__version__}")
        self._commands = self._parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(self, name: str, summary: str, example: str) -> argparse.ArgumentParser:
        """A subcommand's parser. Give it a `handler` default, which is called with the arguments."""
        return self._commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"example:\n  {self._parser.prog} {name} {example}".rstrip(),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # an abbreviation would break when a later flag shares it
        )

    def run(self, argv: Sequence[str] | None) -> int:
        arguments = self._parser.parse_args(argv)
        _log_to_stderr()
        try:
            arguments.handler(arguments)
            sys.stdout.flush()
        except KeyboardInterrupt:
            return _INTERRUPTED
        except BrokenPipeError:
            # The reader has left, as `head` does. Keep the flush at exit from complaining.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _BROKEN_PIPE
        except (LocomodeError, OSError) as error:
            where = f"{error.filename}: " if isinstance(error, OSError) and error.filename else ""
            print(f"{self._parser.prog}: error: {printable(where + describe(error))}", file=sys.stderr)
            return 1
        return 0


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
