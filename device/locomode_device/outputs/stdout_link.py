"""`-`: decisions as CSV on standard output."""

import errno
import os
import sys

from locomode_device.address import Address
from locomode_device.outputs.link import Link, LinkEndedError, Report
from locomode_shared.wire.result import OPTIONAL_STAGES, chosen_columns, csv_header, csv_row


class StdoutLink(Link):
    advice = "check the free space"
    max_wait_s = 1.0  # each row states its own time

    def __init__(self, address: Address) -> None:
        self._columns = chosen_columns([name for name in OPTIONAL_STAGES if address.integer(name, 0, 0, 1)])
        self._header = csv_header(self._columns)

    def open(self) -> None:
        self._descriptor = sys.stdout.fileno()

    def send(self, report: Report) -> None:
        row = csv_row(report.time_s, report.result, self._columns)
        try:
            # This bypasses Python's buffer, because a blocked write would still hold its lock at exit.
            os.write(self._descriptor, (self._header + row).encode())
        except OSError as error:
            # Windows reports a closed pipe as an invalid argument.
            if isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == errno.EINVAL):
                raise LinkEndedError from error
            raise
        self._header = ""

    def close(self) -> None:
        """Standard output stays open."""
