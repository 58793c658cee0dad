"""What is wired to the board: a wearer's sensor, and two CAN interfaces. can-utils listens on the first."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path

from locomode_host.emulators.sensors.motion import recorded_motion
from locomode_host.emulators.sensors.witmotion import WitUnit
from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.route import Bout
from locomode_shared.modes import STANDARD_CODES, Status
from locomode_shared.timing import RATE_HZ
from locomode_shared.wire.frame import DEFAULT_ID, Frame, decode_frame
from tools.board.guest import Guest, require, wait_until

BOARD_TOML = b"""\
outputs = ["can:socketcan:can0", "can:socketcan:can1"]
record = "recordings"

[sensors]
right_shank = "bwt901:/dev/ttyUSB0"
"""
_ROUTE = [Bout("STAND", "STAND", 5), Bout("LW", "MLW", 14), Bout("STAND", "STAND", 4)]
_HEARD = "/run/heard.log"
_UNIT = f"""\
[Service]
ExecStartPre=modprobe -a vcan slcan can_raw
ExecStartPre=ip link add can0 type vcan
ExecStart=sh -c 'candump -L any,0:0 > {_HEARD} & exec python3 /opt/guest_devices.py /opt/samples'
CPUSchedulingPolicy=fifo
CPUSchedulingPriority=45

[Install]
WantedBy=multi-user.target
"""


def wire_up(guest: Guest) -> None:
    """Plugs everything in, now and at each boot. It is left to the guide to bring the interfaces up."""
    for name in ("guest_devices.py", "guest_power_cut.py"):
        guest.put(f"/opt/{name}", Path(__file__).with_name(name).read_bytes())
    guest.put("/opt/samples", _sensor_samples())
    guest.put("/etc/systemd/system/bench.service", _UNIT.encode())
    guest.run("sudo systemctl enable --now bench")


def _sensor_samples() -> bytes:
    """A line of hexadecimal for each sample."""
    seconds = sum(bout.seconds for bout in _ROUTE)
    motion = recorded_motion(simulate_wearer(0, 0, seconds, ["right_shank"], route=_ROUTE), "right_shank")
    unit = WitUnit(motion, lambda: 0.0)
    samples = (unit.encode(motion(tick / RATE_HZ)) for tick in range(round(seconds * RATE_HZ)))
    return "\n".join(sample.hex() for sample in samples).encode()


class Controller:
    """The frames on can0, from the moment at which this is made, or else since the boot."""

    def __init__(self, guest: Guest, since_boot: bool = False) -> None:
        self._guest = guest
        self._lines_read = 0 if since_boot else int(guest.run(f"wc -l < {_HEARD}"))
        self.frames: list[Frame] = []

    def listen(self) -> list[Frame]:
        """Reads on, and checks every frame. Returns all of them so far."""
        *lines, _ = self._guest.run(f"tail -n +{self._lines_read + 1} {_HEARD}").split("\n")
        self._lines_read += len(lines)
        for line in (line for line in lines if " can0 " in line):
            found = re.search(f" {DEFAULT_ID:03X}#([0-9A-F]{{16}})$", line)
            frame = decode_frame(bytes.fromhex(found[1]), DEFAULT_ID) if found else None
            require(
                frame and (frame.status is Status.OK or not frame.mode), f"a wrong frame was sent: {line}"
            )
            assert frame
            self.frames.append(frame)
        return self.frames

    def wait_for(self, condition: Callable[[Frame], bool], what: str) -> None:
        """Waits for such a frame, among those not read yet."""
        start = len(self.frames)
        wait_until(lambda: any(map(condition, self.listen()[start:])), f"a frame says {what}")

    def wait_for_mode(self, mode: str) -> None:
        self.wait_for(lambda frame: frame.live and frame.mode == STANDARD_CODES[mode], mode)

    def wait_for_any_mode(self) -> None:
        self.wait_for(lambda frame: frame.live and frame.status is Status.OK, "OK")

    def statuses(self) -> list[Status]:
        """The statuses so far, without repeats."""
        return [status for status, _ in itertools.groupby(frame.status for frame in self.frames)]
