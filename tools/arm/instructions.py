"""Counts the ARM instructions of each step and tick under qemu, and estimates a BeagleBone's time."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.step_time import STEP_BUDGET_US
from locomode_host.flashing.firmware import build_firmware
from locomode_host.simulation import simulate_wearer
from locomode_shared.channels import imu_channels
from locomode_shared.models.engines import COMPILED, NUMPY
from locomode_shared.models.ready_made import read_ready_made
from locomode_shared.timing import RATE_HZ
from tools.arm.emulator import OPENBLAS, REFERENCE_BLAS, arm_python
from tools.tables import print_table

PLACE, WARM_UP_TICKS, COUNTED_TICKS = "right_shank", 10 * RATE_HZ, 10 * RATE_HZ
# Assumed of a BeagleBone Black, at best and at worst. Its Cortex-A8 runs an interpreter from small caches,
# and its scalar floating-point unit is not pipelined. NEON's is, but its weights come from the second-level
# cache, so its instructions are given the same cost.
CLOCK_MHZ, CYCLES_PER_INSTRUCTION, CYCLES_PER_ARITHMETIC = 1000, (1.5, 4), (10, 20)

# This runs on the emulated processor. Its timer is the system call at which the plugin prints its totals.
_WORK = f"""
import gc, json, os, pathlib, sys
sys.path.insert(0, "firmware")
from locomode_device.diagnostics.bench.tick_time import time_ticks
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.recognizer import Recognizer
from locomode_device.recognition.step_time import call_times_s, no_pause

gc.disable()
loaded, samples = load_model(pathlib.Path("shank.lmw")), json.loads(pathlib.Path("walk.json").read_text())
leg = Recognizer(loaded.model, engine=sys.argv[1])
call_times_s(leg.step, samples[:{WARM_UP_TICKS}])
call_times_s(leg.step, samples[{WARM_UP_TICKS}:], timer=os.getppid)
assert leg.gait, "the walk gave no gait"
time_ticks(loaded, {COUNTED_TICKS}, no_pause, os.getppid, sys.argv[1])
"""

Counts = NDArray[np.int64]  # a row for each step or tick: all instructions, and the arithmetic among them


def prepare(folder: Path) -> None:
    seconds = (WARM_UP_TICKS + COUNTED_TICKS) / RATE_HZ
    walk = simulate_wearer(0, 99, seconds, [PLACE], ("LW", "SA", "SD")).samples(imu_channels(PLACE))
    (folder / "walk.json").write_text(json.dumps(walk[: WARM_UP_TICKS + COUNTED_TICKS].tolist()))
    (folder / "firmware").write_bytes(build_firmware())
    (folder / "shank.lmw").write_bytes(read_ready_made("shank.lmw"))
    source = Path(__file__).with_name("count_instructions.c")
    subprocess.run(["gcc", "-O2", "-shared", "-fPIC", source, "-o", folder / "count.so"], check=True)


def count(root: Path, blas: Sequence[str], engine: str, folder: Path) -> tuple[Counts, Counts]:
    """The counts of the steps, and those of the daemon's ticks."""
    python = arm_python(root, blas, ["qemu-arm", "-plugin", str(folder / "count.so")])
    printed = subprocess.check_output([*python, "-c", _WORK, engine], cwd=folder, text=True)
    totals = np.array(printed.split(), np.int64).reshape(-1, 2)[: 4 * COUNTED_TICKS]
    counts = totals[1::2] - totals[::2]
    if not counts[:, 1].all():
        sys.exit("no floating-point instruction was seen: this qemu-arm has no disassembler")
    return counts[:COUNTED_TICKS], counts[COUNTED_TICKS:]


def estimates_us(counts: Counts) -> NDArray[np.float64]:
    """For each row of counts: the time at best, in the middle and at worst."""
    others, arithmetic = counts[:, 0] - counts[:, 1], counts[:, 1]
    cycles = np.outer(others, CYCLES_PER_INSTRUCTION) + np.outer(arithmetic, CYCLES_PER_ARITHMETIC)
    best, worst = cycles.T / CLOCK_MHZ
    return np.column_stack([best, (best + worst) / 2, worst])


def rows(name: str, counts: Counts) -> list[list[str]]:
    figures = np.column_stack([counts, estimates_us(counts)])
    chosen = {"mean": figures.mean(axis=0), "slowest": figures[figures[:, 3].argmax()]}
    return [[f"{which} {name}", *(f"{each:,.0f}" for each in row)] for which, row in chosen.items()]


def main() -> None:
    root = Path(sys.argv[1]).absolute()
    print(f"shank, on simulated walking. The times are ESTIMATES; a step's budget is {STEP_BUDGET_US} us")
    with tempfile.TemporaryDirectory() as name:
        prepare(Path(name))
        for title, blas, engine in (
            ("the engine c", OPENBLAS, COMPILED),
            ("numpy and OpenBLAS", OPENBLAS, NUMPY),
            ("numpy and the reference BLAS", REFERENCE_BLAS, NUMPY),
        ):
            steps, ticks = count(root, blas, engine, Path(name))
            headings = ["", "Instructions", "Floating-point", "µs at best", "Middle", "At worst"]
            print_table(f"With {title}", headings, rows("step", steps) + rows("tick", ticks))


if __name__ == "__main__":
    main()
