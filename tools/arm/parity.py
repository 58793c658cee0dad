"""Runs the firmware archive under qemu-user, on Debian's 32-bit ARM Python, and compares its decisions."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from locomode_device.recognition.recognizer import Recognizer
from locomode_host.flashing.firmware import build_firmware
from locomode_host.simulation import simulate_wearer
from locomode_host.training.common.recipe import Recipe, is_deep
from locomode_host.training.model_builder import train
from locomode_shared.channels import imu_channels
from locomode_shared.models.kinds import DEFAULT_KIND, KINDS
from locomode_shared.recordings.csv_file import read_recording, write_recording
from locomode_shared.recordings.recording import Recording
from tools.arm.emulator import arm_python

PLACE, SECONDS, OTHER_KINDS_SECONDS, CONFIDENCE_TOLERANCE = "right_shank", 180, 20, 1e-3
# The daemon's own loop, on a clock that waits for the emulated processor.
_REPLAY = """
import json, pathlib, platform, struct, sys
sys.path.insert(0, "firmware")
import numpy
from locomode_device.daemon.loop import Daemon
from locomode_device.sampling.feed import Feed
from locomode_device.daemon.model_watcher import ModelWatcher
from locomode_device.sensors import make_sensor
from locomode_device.home.model_slots import Slots

class Clock:
    time_s = 0.0
    def now(self): return self.time_s
    def sleep(self, seconds): self.time_s += seconds

print(f"{platform.machine()}, {8 * struct.calcsize('P')} bits, Python {platform.python_version()}, "
      f"numpy {numpy.__version__}")
feeds = [Feed(make_sensor(place, "replay:walk.csv")) for place in sys.argv[1:]]
watcher = ModelWatcher(Slots(pathlib.Path()), feeds)
def show(report): print(json.dumps([*report.result.decision, report.result.gait]))
Daemon(feeds, watcher, [show], Clock()).run()
"""


def write_walk(path: Path, seconds: float) -> Recording:
    walk = simulate_wearer(0, 99, seconds)
    write_recording(Recording(path, walk.time_s, walk.columns))
    return read_recording(path)


def agrees(kind: str, python: list[str], home: Path) -> bool:
    places, is_default = KINDS[kind].places or (PLACE,), kind == DEFAULT_KIND
    wearers = [simulate_wearer(0, number, 60, places) for number in range(16)]
    channels = [name for place in places for name in imu_channels(place)]
    recipe = Recipe(kind, epochs=2, stride=100 * (kind == "forest"))
    (home / "current.lmw").write_bytes(train(wearers, channels, recipe).data)
    walk = write_walk(home / "walk.csv", SECONDS if is_default else OTHER_KINDS_SECONDS)
    leg = Recognizer.load(home / "current.lmw")
    here = [(leg.step(sample), leg.gait) for sample in walk.tick_samples(leg.channels)]
    replayed = subprocess.check_output([*python, "-c", _REPLAY, *places], cwd=home, text=True)
    processor, *lines, _stopped = replayed.splitlines()
    pairs = list(zip(here, map(json.loads, lines), strict=True))
    differing = sum([ours.mode, ours.status] != theirs[::2] for (ours, _), theirs in pairs)
    differing += sum(
        not np.allclose(gait or -1, theirs[3] or -1, atol=CONFIDENCE_TOLERANCE) for (_, gait), theirs in pairs
    )
    furthest = max(abs(ours.confidence - theirs[1]) for (ours, _), theirs in pairs)
    modes = {decision.mode for decision, _ in here if decision.confidence}
    print(f"{kind} on {processor}, under qemu-user as a Cortex-A8")
    print(f"  {len(pairs):,} ticks of a simulated walk, in {len(modes)} modes: {differing} answers differ")
    print(f"  confidences differ by at most {furthest:.1g}", flush=True)
    return not differing and furthest <= CONFIDENCE_TOLERANCE and "32 bits" in processor


def runs_in_real_time(python: list[str], home: Path) -> bool:
    write_walk(home / "short.csv", 5)
    run = [*python, "firmware", "run", f"--sensor={PLACE}=replay:short.csv", "--output=-"]
    rows = subprocess.check_output(run, cwd=home, text=True).splitlines()
    ok_rows = sum(row.endswith(",OK") for row in rows)
    print(f"`run` in real time: {len(rows) - 1} rows, {ok_rows} of them OK, and the last is {rows[-1]}")
    return ok_rows > 0


def main() -> None:
    python = arm_python(Path(sys.argv[1]).absolute())
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        (home / "firmware").write_bytes(build_firmware())
        passed = [agrees(DEFAULT_KIND, python, home), runs_in_real_time(python, home)]
        passed += [agrees(kind, python, home) for kind in KINDS if kind != DEFAULT_KIND and not is_deep(kind)]
    if not all(passed):
        sys.exit("the ARM check FAILED")


if __name__ == "__main__":
    main()
