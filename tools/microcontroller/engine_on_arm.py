"""Holds the engine "c" on 32-bit ARM with NEON, under qemu-user, to the numpy engine on this machine."""

import functools
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

from tools.arm.emulator import arm_python
from tools.microcontroller.parity import measure, models, report
from tools.microcontroller.player import ANSWER, Answers, Settings, Ticks
from tools.shared_data import hugadb_or_skip

# The emulated processor is slow, so it gets only one recording in this many.
EVERY = 5
_ROOT = Path(__file__).parents[2]
# It answers one run after the other. Arrays travel as bytes, since the two sides have different numpys.
_ON_ARM = f"""
import pathlib, pickle, sys
sys.path[:0] = {[str(_ROOT / folder) for folder in ("shared", "device", "host", "")]!r}
import numpy as np
from locomode_device.recognition.compiled.library import NEON_FLAGS, processor_flags
from locomode_shared.models.model_file import decode_model
from tools.microcontroller.player import Settings, play_in_python

assert processor_flags() == NEON_FLAGS
while sys.stdin.buffer.peek(1):
    data, layout, ticks, settings = pickle.load(sys.stdin.buffer)
    model = decode_model(data, pathlib.Path())
    said = play_in_python(model, np.frombuffer(ticks, layout), Settings(*settings), "c")
    pickle.dump(said.tobytes(), sys.stdout.buffer)
    sys.stdout.flush()
"""


def play_on(arm: "subprocess.Popen[bytes]", model: bytes, ticks: Ticks, settings: Settings) -> Answers:
    assert arm.stdin
    assert arm.stdout
    pickle.dump((model, ticks.dtype.descr, ticks.tobytes(), tuple(settings)), arm.stdin)
    arm.stdin.flush()
    return np.frombuffer(pickle.load(arm.stdout), ANSWER)


def main() -> None:
    hugadb, results = hugadb_or_skip("the parity of the engine on ARM"), []
    command = [*arm_python(Path(sys.argv[1]).absolute()), "-B", "-c", _ON_ARM]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as arm:
        for name, loaded in models(hugadb):
            players = {"engine on ARM": functools.partial(play_on, arm, loaded.data)}
            results += measure(name, loaded.model, players, EVERY)
    report(results)


if __name__ == "__main__":
    main()
