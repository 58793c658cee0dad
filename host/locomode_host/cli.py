"""The `locomode` program."""

from collections.abc import Sequence

from locomode_host.commands import evaluate, flash, inspect, predict, train
from locomode_shared.command_line import CommandLine


def main(argv: Sequence[str] | None = None) -> int:
    commands = CommandLine("locomode", "Trains, scores and flashes locomotion mode recognizers.")
    for command in (train, evaluate, predict, inspect, flash):
        command.register(commands)
    return commands.run(argv)
