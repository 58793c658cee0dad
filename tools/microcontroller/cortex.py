"""Runs exported models on an emulated Cortex-M4F, and counts their instructions, flash and RAM."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from locomode_device.recognition.model_loader import load_model
from locomode_host.simulation import simulate_wearer
from locomode_shared.channels import find_imus
from locomode_shared.models.model_file import Model
from locomode_shared.models.ready_made import NAMES
from tools.microcontroller.faults import MISTAKES, add_faults, add_mistake
from tools.microcontroller.player import Player, Ticks, compare, play_in_python, ticks_of
from tools.microcontroller.targets import C_FOLDER, CORTEX, CORTEX_M4F, Target
from tools.tables import print_table

SECONDS = 60
# What `shank` may take: instructions in its slowest step, and bytes.
MAX_INSTRUCTIONS, MAX_FLASH, MAX_RAM = 200_000, 224_000, 12_000
_FIRMWARE = Target(
    (*CORTEX_M4F, "-std=c99", "--specs=nosys.specs", "-ffunction-sections", "-Wl,--gc-sections")
)


class Figures(NamedTuple):
    ticks: int
    ticks_unlike_python: int
    mean_instructions: int
    most_instructions: int
    flash: int
    ram: int
    stack_in_that_ram: int


def simulated_ticks(model: Model) -> Ticks:
    """A simulated walk. Its second half has faults, and its last quarter an IMU that is back to front."""
    places = list(find_imus(model.channels))
    walk = simulate_wearer(0, 99, SECONDS, places, ("STAND", "SIT", "LW", "SA", "SD"))
    ticks = ticks_of(walk.tick_samples(model.channels), len(model.channels))
    add_mistake(ticks[3 * len(ticks) // 4 :], model.channels, places[0], MISTAKES["back to front"])
    add_faults(ticks[len(ticks) // 2 :], model.channels, np.random.default_rng(0), 400)
    return ticks


def firmware_size(folder: Path, optimisation: str) -> tuple[int, int]:
    """The flash and the static RAM of a whole firmware, with libm and the start-up code."""
    _FIRMWARE.with_flags(optimisation).build(
        folder, [*folder.glob("locomode_*.c"), C_FOLDER / "smallest_firmware.c"]
    )
    listing = subprocess.check_output(["arm-none-eabi-size", folder / "program"], text=True)
    code, initialised, zeroed = map(int, listing.splitlines()[1].split()[:3])
    return code + initialised, initialised + zeroed


def measure(name: str, optimisation: str, folder: Path) -> Figures:
    player = Player(load_model(Path(name)), CORTEX.with_flags(optimisation), folder)
    answers = player.play(ticks := simulated_ticks(player.model))
    if not (agreement := compare(answers, play_in_python(player.model, ticks))).is_enough:
        sys.exit(f"{name} differs from Python: {agreement}")
    (flash, static_ram), stack = firmware_size(folder, optimisation), int(answers["stack"].max())
    costs = round(answers["cost"].mean()), int(answers["cost"].max())
    return Figures(agreement.ticks, agreement.mode_or_status, *costs, flash, static_ram + stack, stack)


def main() -> None:
    builds = [*((name, "-O2") for name in NAMES), ("shank", "-Os")]
    with tempfile.TemporaryDirectory() as folder:
        figures = {build: measure(*build, Path(folder)) for build in builds}
    print_table(
        "On QEMU's Cortex-M4F, with simulated gait. Each model passed its self-test. Memory is in bytes.",
        ["model", *(field.replace("_", " ") for field in Figures._fields)],
        ([" ".join(build), *(f"{each:,}" for each in own)] for build, own in figures.items()),
    )
    shank = figures["shank", "-O2"]
    if shank.most_instructions >= MAX_INSTRUCTIONS or shank.flash >= MAX_FLASH or shank.ram >= MAX_RAM:
        sys.exit(
            f"shank is over {MAX_INSTRUCTIONS} instructions, {MAX_FLASH} B of flash or {MAX_RAM} B of RAM"
        )


if __name__ == "__main__":
    main()
