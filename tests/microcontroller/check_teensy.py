"""Links exports as for a Teensy 4, which copies constants to RAM. `make test-cortex` runs this."""

import dataclasses
import subprocess
from pathlib import Path

import numpy as np
import pytest

from exports import DTS_B
from locomode_device.recognition.model_loader import load_model
from locomode_host.c_export.sources import c_sources, count_weights
from locomode_shared.channels import imu_channels
from tools.microcontroller.targets import C_FOLDER, WARNINGS, Target

# Only what matters here: .progmem stays in flash, and all other constants go where the variables are.
LAYOUT = """
MEMORY {
    code_ram : ORIGIN = 0, LENGTH = 512K
    data_ram : ORIGIN = 0x20000000, LENGTH = 512K
    flash : ORIGIN = 0x60000000, LENGTH = 1984K
}
SECTIONS {
    .text.progmem : { *(.progmem*) } > flash
    .text.itcm : { *(.text*) } > code_ram AT> flash
    .data : { *(.rodata* .data*) } > data_ram AT> flash
    .bss : { *(.bss* COMMON) } > data_ram
}
"""
TEENSY_4 = Target(
    (
        *("arm-none-eabi-gcc", "-mcpu=cortex-m7", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv5-d16"),
        *("-D__IMXRT1062__", "-O2", *WARNINGS, "-ffunction-sections", "-fdata-sections"),
        *("-nostartfiles", "-Wl,--gc-sections,--entry=main"),
    )
)


def two_sensor_tree():
    """A dts-b of the size that training gives for two IMUs. Its weights are made up, so it is never run."""
    loaded = load_model(DTS_B)
    model, units, random = loaded.model, 500, np.random.default_rng(0)
    channels = (*imu_channels("right_thigh"), *imu_channels("right_shank"))
    arrays = {name: np.tile(model.arrays[name], 2) for name in ("input_mean", "input_scale", "check_samples")}
    shapes = {
        "hidden_weights": (model.window * len(channels), units),
        "hidden_bias": (units,),
        "output_weights": (units, len(model.arrays["output_bias"])),
    }
    arrays |= {name: random.normal(size=shape) for name, shape in shapes.items()}
    return loaded._replace(model=dataclasses.replace(model, channels=channels, arrays=model.arrays | arrays))


def section_sizes(loaded, folder, *flags, layout=LAYOUT):
    for name, text in (c_sources(loaded) | {"layout.ld": layout}).items():
        (folder / name).write_text(text)
    target = TEENSY_4.with_flags(f"-T{folder / 'layout.ld'}", *flags)
    target.build(folder, [*folder.glob("*.c"), C_FOLDER / "smallest_firmware.c"])
    listing = subprocess.check_output(["arm-none-eabi-size", "-A", folder / "program"], text=True)
    return {row[0]: int(row[1]) for row in map(str.split, listing.splitlines()) if row and row[0][0] == "."}


@pytest.mark.parametrize("name", ["shank", "dts-b"])
def test_the_weights_stay_in_flash(name, tmp_path):
    loaded = two_sensor_tree() if name == "dts-b" else load_model(Path(name))
    sizes = section_sizes(loaded, tmp_path)
    assert sizes[".data"] + sizes[".bss"] < 16_000
    assert sizes[".text.progmem"] >= 4 * count_weights(loaded.model)


def test_a_build_may_ask_for_the_weights_in_ram(tmp_path):
    sizes = section_sizes(loaded := load_model(Path("shank")), tmp_path, "-DLOCOMODE_IN_FLASH=")
    assert sizes[".data"] >= 4 * count_weights(loaded.model)
