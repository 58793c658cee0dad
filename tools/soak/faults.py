"""The faults that the soak draws from."""

import math
import random
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from locomode_host.emulators.bluetooth import Adapter, Radio
from locomode_host.emulators.buses import EmulatedI2c
from locomode_host.emulators.sensors.chip import Chip
from locomode_host.emulators.sensors.witmotion import WitUnit
from locomode_host.emulators.workbench import Emulated
from tools.soak.motion import FaultyMotion


class Fault(NamedTuple):
    """A fault to inject: `switch(True)` starts it, and `switch(False)` ends it `seconds` later."""

    name: str
    seconds: float
    switch: Callable[[bool], object]
    # Whether the status may leave OK, and whether it must.
    harmful: bool = True
    fatal: bool = False
    # For false samples that look real at first: the seconds of quick motion for which they may get OK.
    unnoticed_s: float = 0.0


def setter(target: Any, name: str, value: object) -> Callable[[bool], None]:
    normal = getattr(target, name)
    return lambda on: setattr(target, name, value if on else normal)


def once(action: Callable[[], object]) -> Callable[[bool], object]:
    return lambda on: on and action()


def duration(rng: random.Random) -> float:
    """A random length in seconds, from 20 ms to 30 s, uniform on a logarithmic scale."""
    return math.exp(rng.uniform(math.log(0.02), math.log(30)))


def sensor_faults(
    sensor: Emulated, adapter: Adapter, age_limit_s: float, rng: random.Random
) -> Iterator[Fault]:
    device, wire, seconds = sensor.device, sensor.wire, duration(rng)
    long = seconds > age_limit_s + 0.03
    yield Fault("unplugged", seconds, lambda on: sensor.plug(not on), fatal=long)
    yield Fault("frozen", seconds, setter(device, "stuck", True), fatal=long)
    yield Fault("zeros", seconds, setter(device, "blank", True), fatal=long)
    if isinstance(device, Chip):
        yield Fault("supply dip", 0.01, once(device.power_dip))
        yield Fault("range reset", 0.01, once(lambda: _narrow_the_range(device)))
        yield Fault("unknown chip", seconds, lambda on: _swap_chip(device, on), fatal=long)
        yield Fault("FIFO slips", 0.01, once(lambda: device.read(device.fifo_register, rng.randrange(1, 7))))
    else:
        short_s = rng.uniform(0.1, 0.7) * age_limit_s
        device.most_at_once = rng.choice([2, 2.6, 1000])
        yield Fault("silent", seconds, setter(device, "silent", True), fatal=long)
        yield Fault("held back", min(seconds, 1.5), setter(device, "delayed", True), fatal=long)
        yield Fault("short silence", short_s, setter(device, "silent", True), harmful=False)
        yield Fault("short pause", short_s, setter(device, "delayed", True), harmful=False)
        yield Fault("lost samples", seconds, setter(device, "loss", 0.1), harmful=False)
        yield Fault("damaged frames", seconds, setter(device, "corruption", 0.05), harmful=False)
    if isinstance(wire, Radio):
        yield Fault("silent but connected", 0.01, once(lambda: setattr(wire, "connected_but_silent", True)))
        yield Fault("rfkill", seconds, adapter.block, fatal=long)
        if sensor.source.startswith("witble"):
            yield Fault("connect is retried", 0.01, once(lambda: _interfere(adapter, wire)))
    elif isinstance(device, WitUnit):
        other_baud = 921_600 if device.baud == 115_200 else 115_200
        yield Fault("other baud rate", 0.5, once(lambda: setattr(device, "baud", other_baud)), fatal=True)
    if isinstance(wire, EmulatedI2c):
        yield Fault("one I2C error", 0.02, setter(wire, "failures_to_come", 1), harmful=False)
        yield Fault("I2C errors", seconds, setter(wire, "failures_to_come", math.inf), fatal=long)


def signal_faults(motion: FaultyMotion, rng: random.Random) -> Iterator[Fault]:
    """Faults between the leg and the driver, which any kind of sensor may have."""
    seconds, axis, length = duration(rng), rng.choice(motion.axes), rng.randrange(2, 51)
    yield Fault("stuck axis", seconds, setter(motion, "stuck_axis", axis), unnoticed_s=1.0)
    yield Fault("looping buffer", seconds, setter(motion, "loop", length), unnoticed_s=length / 50 + 0.2)
    yield Fault("spikes", seconds, setter(motion, "spike_share", 0.02), harmful=False)


def _narrow_the_range(chip: Chip) -> None:
    """Sets the gyroscope to 250 degrees a second, which would read 8 times too much."""
    register = chip.gyro_range_register
    chip.write(register, {0x1B: 0x00, 0x4F: 0x68, 0x11: 0x40}[register])


def _swap_chip(chip: Chip, for_unknown: bool) -> None:
    chip.who_am_i += 0x40 if for_unknown else -0x40
    chip.power_dip()


def _interfere(adapter: Adapter, radio: Radio) -> None:
    """Breaks the link. From then on, bleak needs two tries for each connection."""
    adapter.aborted_tries = 1
    radio.hang_up()
