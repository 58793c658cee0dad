"""Checks a board from its buses to its model, and names a remedy for each failure."""

from collections.abc import Generator, Iterator
from pathlib import Path

from locomode_device.clock import Clock
from locomode_device.config import Config
from locomode_device.doctor.finding import Finding, Verdict, require_access
from locomode_device.doctor.link_checks import check_link
from locomode_device.doctor.sensor_checks import check_sensors
from locomode_device.home import CONFIG_NAME
from locomode_device.loading import check_channels, load_model
from locomode_device.outputs import make_link
from locomode_device.sensors import make_sensor
from locomode_device.service import open_feeds, require_own_devices
from locomode_device.slots import Slots
from locomode_device.step_time import MAX_STEP_S, require_fast_enough
from locomode_shared.errors import LocomodeError


def examine(home: Path, config: Config, clock: Clock, background: bool = True) -> Iterator[Finding]:
    for flag, given in (("sensor", config.sensors), ("output", config.outputs)):
        if not given:
            yield Finding(
                Verdict.FAIL, flag, f"none is given; name one in {home / CONFIG_NAME}, or with --{flag}"
            )
    yield from _examine_sharing(config)
    channels = yield from _examine_sensors(config, clock, background)
    for text in config.outputs:
        yield check_link(text, clock)
    yield from _examine_model(Slots(home), channels)


def _examine_sharing(config: Config) -> Iterator[Finding]:
    try:
        sensors = [make_sensor(*named) for named in config.sensors.items()]
        links = {text: make_link(text) for text in config.outputs}
    except LocomodeError:
        return  # each gets a finding of its own
    try:
        require_own_devices(sensors, links)
    except LocomodeError as error:
        yield Finding(Verdict.FAIL, "ports", str(error))


def _examine_sensors(
    config: Config, clock: Clock, background: bool
) -> Generator[Finding, None, list[str] | None]:
    """Returns their channels, if all of those are known."""
    sensors, usable = [], []
    for place, source in config.sensors.items():
        try:
            sensors.append(sensor := make_sensor(place, source))
            require_access(sensor.driver.libraries, sensor.driver.device, source)
            usable.append(sensor)
        except LocomodeError as error:
            yield Finding(Verdict.FAIL, place, str(error))
    with open_feeds(usable, clock if background else None) as feeds:
        yield from check_sensors(feeds, clock)
    if 0 < len(config.sensors) == sum(bool(sensor.driver.channels) for sensor in sensors):
        return [name for sensor in sensors for name in sensor.driver.channels]
    return None


def _examine_model(slots: Slots, channels: list[str] | None) -> Iterator[Finding]:
    if not slots.current.exists():
        yield Finding(Verdict.FAIL, "model", f"{slots.home} has none; put one there with `locomode flash`")
        return
    subject = "model"
    try:
        loaded = load_model(slots.current)
        if channels is not None:
            check_channels(loaded, channels)
        text = f"{loaded.fingerprint} ({', '.join(loaded.model.modes)}) passes its check vectors"
        if loaded.model.simulated:
            yield Finding(
                Verdict.WARN, subject, f"{text}, but is from simulated data, so its frames are not live"
            )
        else:
            yield Finding(Verdict.OK, subject, text)
        subject = "step time"
        worst_us = 1e6 * require_fast_enough(loaded)
        yield Finding(Verdict.OK, subject, f"at worst {worst_us:.0f} us, of {1e6 * MAX_STEP_S:.0f} allowed")
    except LocomodeError as error:
        yield Finding(Verdict.FAIL, subject, str(error))
