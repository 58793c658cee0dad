"""Checks a board from its buses to its model, and names a remedy for each failure."""

from collections.abc import Iterator
from pathlib import Path

from locomode_device.clock import Clock
from locomode_device.daemon.assembly import require_own_devices
from locomode_device.diagnostics.doctor.finding import Finding, Verdict, require_access
from locomode_device.diagnostics.doctor.link_checks import check_link
from locomode_device.diagnostics.doctor.sensor_checks import check_sensors
from locomode_device.home.config import Config
from locomode_device.home.model_slots import Slots
from locomode_device.home.paths import CONFIG_NAME
from locomode_device.mounting.stored_rotations import calibrated
from locomode_device.outputs import make_link
from locomode_device.recognition.model_loader import check_channels, load_model
from locomode_device.recognition.recognizer import prepare_engine
from locomode_device.recognition.step_time import (
    MAX_STEP_S,
    STEP_BUDGET_US,
    faster_engine_advice,
    require_fast_enough,
)
from locomode_device.sampling.feed import open_feeds
from locomode_device.sensors import Sensor, all_channels, make_sensor
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import require_runs_on


def examine(
    home: Path, config: Config, clock: Clock, background: bool = True, walk: bool = False
) -> Iterator[Finding]:
    """Checks the sensors, the outputs and the model. With `background`, sensors are read on threads."""
    for flag, given in (("sensor", config.sensors), ("output", config.outputs)):
        if not given:
            yield Finding(
                Verdict.FAIL, flag, f"none is given; name one in {home / CONFIG_NAME}, or with --{flag}"
            )
    sensors, usable, refusals = _make_sensors(home, config)
    all_made = len(sensors) == len(config.sensors)
    if all_made:
        yield from _examine_sharing(sensors, config.outputs)
    yield from refusals
    with open_feeds(usable, clock if background else None) as feeds:
        yield from check_sensors(feeds, clock, walk)
    for text in config.outputs:
        yield check_link(text, clock)
    channels = all_channels([sensor.driver.channels for sensor in sensors]) if all_made else None
    yield from _examine_model(Slots(home), channels, config.engine)


def _make_sensors(home: Path, config: Config) -> tuple[list[Sensor], list[Sensor], list[Finding]]:
    """Returns the sensors with a valid description, those of them that may be opened, and the failures."""
    sensors, usable, refusals = [], [], []
    for place, source in config.sensors.items():
        try:
            sensors.append(sensor := calibrated(make_sensor(place, source), home))
            require_access(sensor.driver.libraries, sensor.driver.device, source)
            usable.append(sensor)
        except LocomodeError as error:
            refusals.append(Finding(Verdict.FAIL, place, str(error)))
    return sensors, usable, refusals


def _examine_sharing(sensors: list[Sensor], outputs: list[str]) -> Iterator[Finding]:
    try:
        links = {text: make_link(text) for text in outputs}
    except LocomodeError:
        return  # it gets a finding of its own
    try:
        require_own_devices(sensors, links)
    except LocomodeError as error:
        yield Finding(Verdict.FAIL, "ports", str(error))


def _examine_model(slots: Slots, channels: list[str] | None, engine: str) -> Iterator[Finding]:
    if not slots.current.exists():
        yield Finding(Verdict.FAIL, "model", f"{slots} has none; put one there with `locomode flash`")
        return
    subject = "model"
    try:
        loaded = load_model(slots.current)
        if channels is not None:
            check_channels(loaded, channels)
        text = f"{loaded.fingerprint} ({', '.join(loaded.model.reported_modes)}) passes its check vectors"
        if loaded.model.simulated:
            yield Finding(
                Verdict.WARN, subject, f"{text}, but is from simulated data, so its frames are not live"
            )
        else:
            yield Finding(Verdict.OK, subject, text)
        subject = "engine"
        require_runs_on(engine, loaded.model.kind)
        prepare_engine(engine, slots.home)
        subject = "step time"
        worst_us = 1e6 * require_fast_enough(loaded, engine)
        text = f"at worst {worst_us:.0f} us with the engine {engine}, of {1e6 * MAX_STEP_S:.0f} allowed"
        if worst_us > STEP_BUDGET_US and (advice := faster_engine_advice(loaded.model, engine)):
            yield Finding(Verdict.WARN, subject, f"{text}, but over the budget of {STEP_BUDGET_US}{advice}")
        else:
            yield Finding(Verdict.OK, subject, text)
    except LocomodeError as error:
        yield Finding(Verdict.FAIL, subject, str(error))
