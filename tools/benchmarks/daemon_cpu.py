"""Measures the firmware's CPU time with a serial sensor and a UART, beside a loop that only sleeps."""

import subprocess
import sys

from locomode_shared.models.engines import ENGINES
from locomode_shared.modes import Status
from locomode_shared.timing import RATE_HZ, TICK_S
from tools.soak.real_time import START_UP_S, cpu_seconds, running_firmware

SECONDS = 20
_SLEEPING_LOOP = f"import time\nwhile True: time.sleep({TICK_S})"


def measure(python: str, engine: str) -> None:
    with (
        running_firmware(python, with_can=False, engine=engine) as (peripherals, _, pid),
        subprocess.Popen([python, "-c", _SLEEPING_LOOP]) as sleeper,
    ):
        try:
            peripherals.listen(START_UP_S, until=Status.OK)
            before = [cpu_seconds(each) for each in (pid, sleeper.pid)]
            frames = [frame for _, frame in peripherals.listen(SECONDS)]
            daemon, idle = cpu_seconds(pid) - before[0], cpu_seconds(sleeper.pid) - before[1]
        finally:
            sleeper.terminate()
    if sum(frame.status is Status.OK for frame in frames) < 0.9 * SECONDS * RATE_HZ:
        sys.exit("too few frames were OK, so the figure would leave out the model; close other programs")
    print(f"the daemon with shank on {engine}, a BWT901CL and a UART: {daemon / SECONDS:.2%} of a core")
    print(f"a loop that only sleeps: {idle / SECONDS:.2%}; ratio {daemon / idle:.1f}")


def main() -> None:
    for engine in ENGINES:
        measure(sys.argv[1] if sys.argv[1:] else sys.executable, engine)


if __name__ == "__main__":
    main()
