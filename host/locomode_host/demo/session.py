"""The whole way on simulated wearers: train, flash, emulated chip, real driver, daemon, CAN."""

import logging
import os
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import can

from locomode_device.clock import monotonic
from locomode_device.daemon.assembly import assemble
from locomode_device.home.model_installer import install
from locomode_device.outputs import make_link
from locomode_device.recognition.model_loader import load_model
from locomode_device.sensors import Sensor
from locomode_device.sensors.buses.spi import SpiBus
from locomode_device.sensors.chips.invensense import Invensense
from locomode_host.demo.view import DemoView, ReceivedFrame
from locomode_host.emulators.buses import EmulatedSpi
from locomode_host.emulators.sensors.invensense import InvensenseChip
from locomode_host.emulators.sensors.motion import recorded_motion
from locomode_host.progress import progress_of
from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.route import Bout
from locomode_host.training.model_builder import train_model
from locomode_shared.channels import imu_channels
from locomode_shared.recordings.recording import Recording
from locomode_shared.recordings.row_runs import true_runs
from locomode_shared.wire.receiver import TIMEOUT_S, Receiver

PLACE = "right_shank"
WEARERS, SECONDS_EACH, EPOCHS = 32, 50, 6
STRIDE_ID = 0x130
PUSH_OFF_S = 0.3  # from the push-off until the shank swings forward
TOUR = [
    Bout(mode, mode, seconds)
    for mode, seconds in (
        *(("STAND", 2.5), ("MLW", 3), ("SA", 3), ("MLW", 2.5), ("SD", 3), ("FLW", 3)),
        *(("RA", 3), ("RD", 3), ("SLW", 3), ("STAND", 2.5)),
    )
]


def run_demo(seed: int) -> None:
    """Trains a model on simulated wearers, then runs the real daemon on an unseen one, in real time."""
    logging.getLogger("locomode_device").setLevel(logging.WARNING)
    view = DemoView()
    view.say("Everything here is SIMULATED: the wearers, the sensor chip and the CAN bus.")
    view.say(f"1. Training on {WEARERS} simulated wearers: nine modes from one IMU on the right shank.")
    recordings = [simulate_wearer(seed, number, SECONDS_EACH, [PLACE]) for number in range(1, WEARERS + 1)]
    with progress_of("training") as progress:
        data = train_model(recordings, imu_channels(PLACE), seed=seed, epochs=EPOCHS, progress=progress)
    with tempfile.TemporaryDirectory(prefix="locomode-demo-") as folder:
        loaded = load_model(Path("demo.lmw"), data)
        install(loaded, Path(folder), allow_new_modes=False)
        view.say(
            f"2. Flashed model {loaded.fingerprint} ({len(data) / 1000:.0f} kB) to a board's home folder."
        )
        view.say("3. A new wearer walks: emulated MPU6000 > SPI driver > daemon > virtual CAN.")
        unseen_wearer = _on_tour(seed, WEARERS + 1)
        view.follow(_walk(unseen_wearer, Path(folder)), unseen_wearer, PLACE)


def _on_tour(seed: int, number: int) -> Recording:
    """A person changes ground with a step. So each change of gait is moved to the nearest push-off."""
    route, seconds = list(TOUR), sum(bout.seconds for bout in TOUR)
    for index in range(2, len(route) - 1):
        wearer, before = simulate_wearer(seed, number, seconds, [PLACE], route=route), route[index - 1]
        swings = wearer.time_s[[start for start, _ in true_runs(wearer.columns[f"{PLACE}_gyro_y"] < -1)]]
        shifts = swings - PUSH_OFF_S - sum(bout.seconds for bout in route[:index])
        shift = round(float(min(shifts, key=abs)), 2)
        route[index - 1] = before._replace(seconds=before.seconds + shift)
        route[index] = route[index]._replace(seconds=route[index].seconds - shift)
    return simulate_wearer(seed, number, seconds, [PLACE], route=route)


def _walk(wearer: Recording, home: Path) -> Iterator[ReceivedFrame]:
    channel, started = f"demo-{os.getpid()}", monotonic()
    spi = EmulatedSpi(InvensenseChip(recorded_motion(wearer, PLACE, started), monotonic))
    driver = Invensense(PLACE, lambda: SpiBus(spi, "the emulator"))
    driver.live = False
    receiver = Receiver(on_bench=True, stride_id=STRIDE_ID)
    link = f"can:virtual:{channel}?stride_id={STRIDE_ID}"
    with (
        can.Bus(interface="virtual", channel=channel, ignore_config=True) as controller,
        assemble(home, [Sensor(PLACE, "emulated MPU6000", driver)], {link: make_link(link)}) as daemon,
        ThreadPoolExecutor(1) as board,
    ):
        running = board.submit(daemon.run)
        try:
            while not running.done() and monotonic() - started < wearer.time_s[-1]:
                if not (message := controller.recv(TIMEOUT_S)):
                    continue
                # The time comes from the bus, which stamps each frame as a CAN controller does. A slow
                # terminal therefore does not look like a silent link.
                receiver.feed_can(message.arbitration_id, message.data, stamp := message.timestamp)
                if message.arbitration_id != STRIDE_ID:
                    time_s = monotonic() - (time.time() - stamp) - started
                    heard = receiver.read(stamp), receiver.read_gait(stamp), receiver.read_stride(stamp)
                    yield ReceivedFrame(time_s, *heard, receiver.rejected)
        finally:
            daemon.stop()
        running.result()
