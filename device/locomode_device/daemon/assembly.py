"""Builds the daemon from its parts. Everything that might block gets its own thread."""

import contextlib
import logging
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from locomode_device.clock import Clock, MonotonicClock
from locomode_device.daemon.commands import carry_out
from locomode_device.daemon.loop import Daemon
from locomode_device.daemon.model_watcher import ModelWatcher
from locomode_device.daemon.snapshot import snapshot
from locomode_device.home.control_socket import serve_commands
from locomode_device.home.model_slots import Slots
from locomode_device.home.status_socket import require_no_daemon, serve_status
from locomode_device.libraries import require_libraries
from locomode_device.outputs.link import Link, Report
from locomode_device.outputs.sender import LINK_TIMEOUT_S, BackgroundSender, Sender
from locomode_device.recognition.recognizer import prepare_engine
from locomode_device.recording.run_recorder import RunRecorder
from locomode_device.sampling.feed import Feed, open_feeds
from locomode_device.sensors import Sensor
from locomode_shared.errors import LocomodeError
from locomode_shared.models.engines import NUMPY

log = logging.getLogger(__name__)

HOUSEKEEPING_EVERY_S = 0.2


@contextlib.contextmanager
def assemble(
    home: Path,
    sensors: Sequence[Sensor],
    links: Mapping[str, Link],
    make_sinks: Callable[[Sequence[Feed]], Sequence[Callable[[Report], None]]] = lambda feeds: (),
    engine: str = NUMPY,
) -> Iterator[Daemon]:
    """Yields a daemon that is ready to run. Leaving the block sends the last frames and closes everything.

    `make_sinks` returns further callbacks, such as a recorder, that receive each tick's report.
    """
    require_no_daemon(home)
    require_own_devices(sensors, links)
    prepare_engine(engine, home)
    clock = MonotonicClock()
    with contextlib.ExitStack() as stack:
        feeds = stack.enter_context(open_feeds(sensors, clock, polled_every_tick=True))
        senders = stack.enter_context(_open_senders(links, clock))
        watcher = ModelWatcher(Slots(home), feeds, engine)
        # Links that send from their own thread come last. If such a thread were woken while the loop
        # is still working, it would have to wait for the loop and wake a second time.
        sends = [sender.send for sender in sorted(senders, key=lambda sender: sender.link.may_block)]
        sinks = make_sinks(feeds)
        daemon = Daemon(feeds, watcher, [*sends, *sinks], clock)
        recorder = next((sink for sink in sinks if isinstance(sink, RunRecorder)), None)
        stack.enter_context(serve_commands(home, lambda request: carry_out(request, daemon, recorder)))
        stack.enter_context(serve_status(home, lambda: snapshot(daemon, senders, recorder)))
        if allowed := daemon.controls.allowed:
            log.warning("only %s are allowed; `locomode-board allow all` ends that", ", ".join(allowed))
        done = threading.Event()
        stack.callback(done.set)

        def run_housekeeping() -> None:
            while not done.wait(HOUSEKEEPING_EVERY_S):
                watcher.check(daemon.models.may_block_loop)
                if all(sender.ended for sender in senders):
                    daemon.stop()

        threading.Thread(target=run_housekeeping, name="housekeeping", daemon=True).start()
        yield daemon


def require_own_devices(sensors: Sequence[Sensor], links: Mapping[str, Link]) -> None:
    """Raises an error if two sensors or outputs use the same device file.

    Two readers would each get half of the samples, and a port is locked by its first user.
    """
    users = [(sensor.source, sensor.driver.device) for sensor in sensors if not sensor.driver.shares_device]
    users += [(name, link.device) for name, link in links.items()]
    first_user: dict[str, str] = {}
    for name, path in ((name, os.path.realpath(device)) for name, device in users if device):
        if path in first_user:
            raise LocomodeError(f"{first_user[path]} and {name} both use {path}; give each one of its own")
        first_user[path] = name


@contextlib.contextmanager
def _open_senders(links: Mapping[str, Link], clock: Clock) -> Iterator[Sequence[Sender]]:
    for name, link in links.items():
        require_libraries(link.libraries, name)
    with contextlib.ExitStack() as stack:
        senders = [BackgroundSender(name, link, clock) for name, link in links.items()]
        for sender in senders:
            stack.callback(sender.close)
            sender.tried_opening.wait(LINK_TIMEOUT_S)
        errors = {sender: error for sender in senders if (error := sender.open_error)}
        for sender, error in errors.items():
            if isinstance(error, LocomodeError):
                raise error
            # While one output works, the others may yet be plugged in.
            if len(errors) == len(senders):
                raise LocomodeError(f"cannot open {sender.name}: {sender.explain(error)}")
        yield senders
