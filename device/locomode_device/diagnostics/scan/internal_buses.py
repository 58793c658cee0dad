"""Tells the buses that a board uses for itself from those on its header."""

import re
from pathlib import Path

# Bus numbers change with the kernel. A controller's address, which names it in sysfs, does not.
_USES = {
    r"/107d004000\.spi/": "the boot EEPROM",  # Pi 5
    r"/(107d5082[08]0|fef0[49]500|(20|3f)805000)\.i2c/": "HDMI",  # Pi 5, Pi 4, and earlier ones
    r"/(1f0008[08]000|(20|3f|fe)205000)\.i2c/": "a camera or a display",  # Pi 5, and earlier ones
    r"/44e0b000\.i2c/": "the power supply",  # BeagleBone
    r"/devices/pci(?!.*/usb)": "the mainboard or a display",  # a PC
}


def internal_use(device: Path, sysfs: Path) -> str | None:
    """What the board uses this SPI device or I2C bus for. None if it is free for sensors, or unknown."""
    link = sysfs / "class" / ("spidev" if device.name.startswith("spidev") else "i2c-dev") / device.name
    return next((use for pattern, use in _USES.items() if re.search(pattern, str(link.resolve()))), None)
