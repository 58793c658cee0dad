"""The examples of a manual page, and a way to watch one that runs until it is stopped."""

import contextlib
import os
import re
import signal
import subprocess
import time

from support import ROOT

PATIENCE_S = 90


def example(page, language):
    (text,) = re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / "docs" / page).read_text(), re.M | re.S)
    return text


def wait_until(condition, pause=lambda: time.sleep(0.05)):
    give_up_at = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < give_up_at
        pause()


@contextlib.contextmanager
def running(command, shown, **options):
    """Starts a program, whose output goes to the file `shown`. It is killed if it outlasts the block."""
    with shown.open("w") as file:
        process = subprocess.Popen(
            ["env", "--default-signal=INT", *command],  # a shell turns Ctrl-C off for its background jobs
            stdout=file,
            stderr=file,
            cwd=shown.parent,
            start_new_session=True,
            **options,
        )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        print(shown.read_text()[-2000:])
