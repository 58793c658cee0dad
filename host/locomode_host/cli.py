"""The `locomode` program."""

from collections.abc import Sequence

from locomode_host.commands import (
    adapt,
    compare,
    convert,
    demo,
    evaluate,
    export,
    fetch,
    flash,
    import_set,
    inspect,
    label,
    monitor,
    predict,
    receiver,
    simulate,
    train,
    view,
)
from locomode_shared.command_line import CommandLine

# In the order of use.
_COMMANDS = (
    *(demo, convert, import_set, simulate, view, label, inspect),
    *(train, evaluate, compare, adapt, predict, flash, fetch, export, receiver, monitor),
)


def main(argv: Sequence[str] | None = None) -> int:
    commands = CommandLine(
        "locomode",
        "Trains, scores and flashes locomotion mode recognizers.",
        "demo",
        {"--home": "locomode-board"},
    )
    for command in _COMMANDS:
        command.register(commands)
    return commands.run(argv)
