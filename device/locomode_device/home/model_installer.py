"""Changes a board's model, after checking it against the sensors and any running daemon."""

import contextlib
import logging
import time
from pathlib import Path
from typing import Any

from locomode_device.home.config import read_config
from locomode_device.home.model_slots import Slots, check_modes
from locomode_device.home.status_socket import ask_daemon
from locomode_device.home.study import NOBODY, change_study, stored_wearers, wearer_named
from locomode_device.recognition.model_loader import LoadedModel, check_channels, load_model
from locomode_device.recognition.networks.published.deep import missing_runtime, needs_runtime
from locomode_device.recognition.recognizer import prepare_engine
from locomode_device.recognition.step_time import require_fast_enough
from locomode_device.sensors import all_channels, make_sensor
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import NUMPY

log = logging.getLogger(__name__)

# Long enough for a daemon to load a model, fill its window and see that the wearer is still.
_CHANGEOVER_POLLS, _CHANGEOVER_POLL_S = 30, 0.1


def install(
    loaded: LoadedModel,
    home: Path,
    allow_new_modes: bool,
    wearer: str | None = None,
    if_version: object = None,
) -> str:
    """Checks the model and makes it a wearer's current one. Returns a message for the user.

    By default, that is the wearer in use. Another wearer's model only waits for `use`.
    """
    status, in_use = ask_daemon(home), Slots(home)
    step_us = _require_runnable(loaded, home, status)
    slots = in_use if wearer is None else Slots(home, wearer_named(home, wearer))
    is_in_use = slots.wearer == in_use.wearer
    # The controller hears another wearer's modes only after `use`, which checks them.
    changed = slots.install(
        loaded,
        _sensor_channels(home, status),
        allow_new_modes or not is_in_use,
        _running_fingerprint(status),
        if_version,
    )
    has = f"{slots} {'now' if changed else 'already'} has model {loaded.fingerprint}"
    has += f" (worst step here: {step_us:.0f} us)"
    if not is_in_use:
        return f"{has}; to run it: locomode-board use {slots.wearer or NOBODY}"
    return f"{has}; {_wait_for_changeover(loaded, slots)}"


def use_wearer(home: Path, name: str, allow_new_modes: bool) -> str:
    """Checks that wearer's model as a flash would, and changes over to it. Returns a message for the user."""
    slots, status = Slots(home, wearer_named(home, name)), ask_daemon(home)
    if not slots.current.exists():
        known = f"it has {', '.join(names)}" if (names := stored_wearers(home)) else "it has no wearer's yet"
        flag = f" --wearer {name}" if slots.wearer else ""
        raise LocomodeError(f"{home} has no model for {name}; {known}. Add one with `locomode flash{flag}`")
    _require_runnable(loaded := load_model(slots.current), home, status)
    model_for_board(loaded, home, allow_new_modes)
    change_study(home, wearer=slots.wearer)
    return f"{home} now uses {name}, with model {loaded.fingerprint}; {_wait_for_changeover(loaded, slots)}"


def _require_runnable(loaded: LoadedModel, home: Path, status: dict[str, Any] | None) -> float:
    """Returns the slowest step's microseconds."""
    prepare_engine(engine := _engine(home, status), home)
    step_us = 1e6 * require_fast_enough(loaded, engine)
    # The daemon may run on another Python than this program does.
    if status and needs_runtime(loaded.model) and not status.get("has_onnxruntime", True):
        raise missing_runtime(loaded.model)
    return step_us


def model_for_board(loaded: LoadedModel, home: Path, allow_new_modes: bool) -> LoadedModel:
    """Returns the model for the leg that the board's sensors are on.

    It checks modes and channels as `install` does, so that a caller can fail before it starts long work.
    """
    check_modes(next(Slots(home).usable(), None), loaded, allow_new_modes)
    if (channels := _sensor_channels(home, ask_daemon(home))) is None:
        return loaded
    check_channels(loaded, channels)
    return loaded._replace(model=loaded.model.for_channels(channels))


def roll_back(home: Path, allow_new_modes: bool) -> str:
    """Makes the previous model the current one. Returns a message for the user."""
    loaded = (slots := Slots(home)).roll_back(_sensor_channels(home, ask_daemon(home)), allow_new_modes)
    return f"{slots} is back on model {loaded.fingerprint}; {_wait_for_changeover(loaded, slots)}"


def _sensor_channels(home: Path, status: dict[str, Any] | None) -> list[str] | None:
    """The channels of the running daemon's sensors, else of those in board.toml. None if unknown."""
    if status:
        return all_channels([sensor["channels"] for sensor in status["sensors"].values()])
    try:
        return all_channels(
            [make_sensor(*named).driver.channels for named in read_config(home).sensors.items()]
        )
    except LocomodeError as error:
        log.warning("the model's channels are not checked against the sensors: %s", error)
        return None


def _engine(home: Path, status: dict[str, Any] | None) -> str:
    """The running daemon's engine, else the one in board.toml."""
    if status:
        return str(status.get("engine", NUMPY))
    with contextlib.suppress(LocomodeError):  # the check of the channels warns of it
        return read_config(home).engine
    return NUMPY


def _running_fingerprint(status: dict[str, Any] | None) -> str:
    return str(status["model"]["fingerprint"]) if status and status["model"] else ""


def _wait_for_changeover(loaded: LoadedModel, slots: Slots) -> str:
    """Waits up to 3 s for a daemon to start using the model. Returns the outcome as a message."""
    for _ in range(_CHANGEOVER_POLLS):
        if not (status := ask_daemon(slots.home)):
            needs = ", and one will need onnxruntime" if needs_runtime(loaded.model) else ""
            return f"no daemon is running there{needs}"
        if slots.wearer and "wearer" not in status:
            return "the running daemon is too old to know wearers, so restart it"
        if (_running_fingerprint(status), status.get("wearer", "")) == (loaded.fingerprint, slots.wearer):
            return "the daemon has taken it"
        time.sleep(_CHANGEOVER_POLL_S)
    assert status
    if status["model_problem"].endswith("upgrade locomode"):  # this program has read the model
        return "the running daemon is too old to read it, and goes on with its own until you restart it"
    if status["model_problem"]:
        raise LocomodeError(
            f"the model is stored, but the daemon has not taken it: {status['model_problem']}"
        )
    return "the daemon changes over once the wearer is still; see `locomode-board status`"
