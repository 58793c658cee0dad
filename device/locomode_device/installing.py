"""Changes a board's model, with an eye on its sensors and on a daemon that may be running."""

import logging
from pathlib import Path

from locomode_device.config import read_config
from locomode_device.loading import LoadedModel
from locomode_device.sensors import make_sensor
from locomode_device.slots import Slots
from locomode_device.status_socket import ask_daemon
from locomode_shared.errors import LocomodeError

log = logging.getLogger(__name__)


def install(loaded: LoadedModel, home: Path, allow_new_modes: bool) -> str:
    """Returns what happened, for people."""
    if not Slots(home).install(loaded, _sensor_channels(home), allow_new_modes):
        return f"{home} already has model {loaded.fingerprint}"
    return f"{home} now has model {loaded.fingerprint}; {_uptake(home)}"


def roll_back(home: Path, allow_new_modes: bool) -> str:
    loaded = Slots(home).roll_back(_sensor_channels(home), allow_new_modes)
    return f"{home} is back on model {loaded.fingerprint}; {_uptake(home)}"


def _sensor_channels(home: Path) -> list[str] | None:
    if status := ask_daemon(home):
        return [name for sensor in status["sensors"].values() for name in sensor["channels"]]
    try:
        sensors = [make_sensor(place, source) for place, source in read_config(home).sensors.items()]
    except LocomodeError as error:
        log.warning("the model's channels are not checked against the sensors: %s", error)
        return None
    return [name for sensor in sensors for name in sensor.driver.channels] or None


def _uptake(home: Path) -> str:
    if ask_daemon(home):
        return "the daemon changes over when the wearer is still"
    return "no daemon is running there"
