"""The `locomode-board` program."""

import os
from collections.abc import Sequence

from locomode_device.commands import (
    adapt,
    bench,
    calibrate,
    controls,
    doctor,
    install,
    record,
    rollback,
    run,
    scan,
    status,
)
from locomode_shared.command_line import CommandLine


def main(argv: Sequence[str] | None = None) -> int:
    # Threads slow down matrix products this small, and would busy-wait on the controller's cores.
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    commands = CommandLine(
        "locomode-board",
        "Recognises locomotion modes on the board and streams them.",
        "run --sensor right_shank=bwt901:/dev/ttyUSB0 --output -",
    )
    for command in (run, status, controls, scan, doctor, bench, calibrate, record, adapt, install, rollback):
        command.register(commands)
    return commands.run(argv)
