"""A minute of the firmware in real time: an emulated BWT901CL on a pty in, UART and slcan on ptys out."""

import argparse
import contextlib
import os
import select
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from locomode_device.home.status_socket import ask_daemon
from locomode_host.emulators.cable import Cable
from locomode_host.emulators.sensors.motion import recorded_motion
from locomode_host.emulators.sensors.witmotion import WitUnit
from locomode_host.flashing.firmware import build_firmware
from locomode_shared.command_line import add_engine
from locomode_shared.models.ready_made import read_ready_made
from locomode_shared.modes import Status
from locomode_shared.timing import RATE_HZ, TICK_S
from locomode_shared.wire.frame import AGE_UNIT_S, DEFAULT_ID, Frame, decode_frame
from locomode_shared.wire.uart_framing import unwrap_from_uart
from tools.process_memory import memory_mb
from tools.soak.frame_checker import BRIDGED_S
from tools.soak.gait_checker import GaitChecker
from tools.soak.wearer import familiar_wearer

MODEL, PLACE, TOLERANCE = "shank", "right_shank", 0.005
PROBES_PER_S = 1  # of the run's length
START_UP_S = 60  # at most, with building the engine
_PUMP_EVERY_S = 0.0003


class EmulatedPeripherals:
    """The emulated sensor and controller that the daemon is connected to."""

    def __init__(self, home: Path, with_can: bool) -> None:
        motion = recorded_motion(familiar_wearer(MODEL, 0), PLACE, time.monotonic())
        self.unit = WitUnit(motion, time.monotonic)
        self.unit.clock_error = 0.007  # so that samples fall on every phase of a tick
        self._cable, self._partial = Cable(home / "sensor", self.unit), b""
        (self._uart, uart_end), (self._slcan, slcan_end) = os.openpty(), os.openpty()
        for end in (uart_end, slcan_end):
            tty.setraw(end)
        self.flags = [f"--sensor={PLACE}=bwt901:{self._cable.path}", f"--output=uart:{os.ttyname(uart_end)}"]
        if with_can:
            self.flags.append(f"--output=can:slcan:{os.ttyname(slcan_end)}")
        self.can_frames = 0

    def listen(self, seconds: float, until: Status | None = None) -> list[tuple[float, Frame]]:
        """Each UART frame, with the time at which it came."""
        heard: list[tuple[float, Frame]] = []
        end = time.monotonic() + seconds
        while time.monotonic() < end and not (heard and heard[-1][1].status is until):
            self._cable.pump()
            ready = select.select([self._uart, self._slcan], [], [], _PUMP_EVERY_S)[0]
            if self._uart in ready:
                *packets, self._partial = (self._partial + os.read(self._uart, 4096)).split(b"\0")
                frames = (decode_frame(unwrap_from_uart(packet) or b"", DEFAULT_ID) for packet in packets)
                heard += [(time.monotonic(), frame) for frame in frames if frame]
            if self._slcan in ready:
                self.can_frames += os.read(self._slcan, 4096).count(b"t")
        return heard

    def probe_latency_s(self) -> float:
        """Measures the time from a sample to its frame.

        The probe is a sample of zeros, because its SENSOR_FAULT frame can be recognised for certain. The
        model first bridges the zeros for a fixed number of ticks, and that time is taken off.
        """
        self.listen(0.6)  # zeros are bridged only if there were none just before
        self.unit.blank = True
        first_zero_at = self.unit.next_sample_s
        heard = self.listen(1, until=Status.SENSOR_FAULT)
        self.unit.blank = False
        return heard[-1][0] - first_zero_at - BRIDGED_S


def cpu_seconds(pid: int) -> float:
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


@contextlib.contextmanager
def running_firmware(
    python: str, with_can: bool, engine: str
) -> Iterator[tuple[EmulatedPeripherals, Path, int]]:
    """Yields the daemon's peripherals, its home folder and its process id."""
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        (home / "current.lmw").write_bytes(read_ready_made(f"{MODEL}.lmw"))
        (home / "firmware").write_bytes(build_firmware())
        peripherals = EmulatedPeripherals(home, with_can)
        flags = ["--priority=40", f"--engine={engine}", *peripherals.flags]
        with subprocess.Popen([python, home / "firmware", "run", *flags]) as daemon:
            try:
                yield peripherals, home, daemon.pid
            finally:
                daemon.terminate()


def spread(seconds: list[float]) -> str:
    return "median {:.2f}, 99th percentile {:.2f}, worst {:.2f} ms".format(
        *1000 * np.percentile(seconds, [50, 99, 100])
    )


def measure(peripherals: EmulatedPeripherals, home: Path, pid: int, seconds: int) -> str:
    """Prints the figures, and returns what has failed, if anything."""
    peripherals.listen(START_UP_S, until=Status.OK)
    cpu_before, peripherals.can_frames = cpu_seconds(pid), 0
    times, frames = zip(*peripherals.listen(seconds), strict=True)
    cpu, counts = (cpu_seconds(pid) - cpu_before) / seconds, (len(times), peripherals.can_frames)
    ok, gait = sum(frame.status is Status.OK for frame in frames), GaitChecker(transit_s=0)
    broken_rules = {gait.broken_rule(frame, frame.age * AGE_UNIT_S) for frame in frames} - {""}
    print(f"frames in {seconds} s: {counts[1]} on CAN, {counts[0]} on UART ({ok} OK)")
    print(f"gait: in {gait.frames} frames, of {gait.strides} strides")
    print(f"jitter, as each interval's distance from 10 ms: {spread(abs(np.diff(times) - TICK_S).tolist())}")
    print(f"worst tick, from its deadline to its frame: {(ask_daemon(home) or {})['worst_tick_ms']} ms")
    latencies = [peripherals.probe_latency_s() for _ in range(round(PROBES_PER_S * seconds))]
    print(f"sample to frame, {len(latencies)} probes: {spread(latencies)}")
    print(f"CPU: {cpu:.1%} of a core; peak memory: {memory_mb(pid, 'VmHWM'):.0f} MB")
    if any(abs(count / (seconds * RATE_HZ) - 1) > TOLERANCE for count in counts):
        return f"the count of frames is over {TOLERANCE:.1%} off"
    return ", ".join(sorted(broken_rules)) if gait.strides else "no frame had a stride's end"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="the daemon's interpreter")
    parser.add_argument("--seconds", type=int, default=60)
    add_engine(parser)
    arguments = parser.parse_args()
    with running_firmware(arguments.python, with_can=True, engine=arguments.engine) as (
        peripherals,
        home,
        pid,
    ):
        failure = measure(peripherals, home, pid, arguments.seconds)
    if failure:
        sys.exit(f"the soak FAILED: {failure}")


if __name__ == "__main__":
    main()
