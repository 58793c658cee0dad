"""`make test-board`: the guide, the service and their faults, on Debian's 32-bit ARM system under QEMU.

Start at `__main__.py`.

The sensor is an emulated BWT901CL. The service sends on vcan, and on an emulated adapter under the kernel's
slcan driver. SPI, I2C and Bluetooth are not covered, and the emulated clock says nothing about speed. It
needs Debian or Ubuntu, and the full git history.
"""
