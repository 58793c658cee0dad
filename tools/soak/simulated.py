"""Hours of random faults on a simulated clock: emulated sensors, ready-made models, daemon and CAN."""

import argparse
import gc
import logging
import os
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import can
from threadpoolctl import threadpool_limits

from locomode_device.daemon.assembly import HOUSEKEEPING_EVERY_S
from locomode_device.daemon.loop import Daemon
from locomode_device.daemon.model_watcher import ModelWatcher
from locomode_device.home.model_slots import Slots
from locomode_device.outputs import make_link
from locomode_device.outputs.link import Report
from locomode_device.outputs.sender import Sender
from locomode_device.recognition.health.early_return import EarlyReturn
from locomode_device.recognition.health.parameters import SPIKES
from locomode_device.recognition.model_loader import load_model
from locomode_device.sampling.feed import Feed
from locomode_device.sensors import make_sensor
from locomode_host.emulators.can_bus import EmulatedCanBus
from locomode_host.emulators.clock import SimulatedClock
from locomode_host.emulators.sensors.motion import recorded_motion
from locomode_host.emulators.workbench import Workbench
from locomode_shared.channels import imu_channels
from locomode_shared.command_line import add_engine
from locomode_shared.models.engines import NUMPY
from locomode_shared.models.ready_made import read_ready_made
from locomode_shared.timing import BLUETOOTH_AGE_LIMIT_S, DEFAULT_AGE_LIMIT_S, TICK_S
from locomode_shared.wire.receiver import TIMEOUT_S, Receiver
from tools.process_memory import memory_mb
from tools.soak.faults import Fault, duration, once, sensor_faults, setter, signal_faults
from tools.soak.frame_checker import RECOVERY_S, FrameChecker
from tools.soak.motion import FaultyMotion
from tools.soak.wearer import familiar_wearer

# Of the frames between faults: those that are OK or UNFAMILIAR, and those that are OK.
MIN_SHARE_RUNNING, MIN_SHARE_OK = 0.99, 0.9
MAX_GROWTH_MB = 1.0
_LINK = "can:socketcan:emulated"


class Setup(NamedTuple):
    """A ready-made model, and a kind of sensor for each of its IMUs."""

    model: str
    kinds: tuple[str, ...]


# Every model and every kind of sensor has a turn.
SETUPS = (
    Setup("legs", ("mpu6000", "icm42688 i2c", "bwt901 serial", "witble")),
    Setup("legs", ("mpu6050", "lsm6dsox spi", "lines", "bwt901 rfcomm")),
    Setup("shank", ("icm42688 spi",)),
    Setup("shank-nine", ("bwt901 serial",)),
    Setup("thigh", ("lsm6dsox i2c",)),
    Setup("shank-sagittal", ("witble",)),
)


class Soak:
    """Connects emulated sensors, the real daemon and a CAN receiver, and injects one fault at a time."""

    def __init__(
        self, bench: Workbench, clock: SimulatedClock, home: Path, setup: Setup, seed: int, engine: str
    ) -> None:
        self._clock, self._rng, self._adapter = clock, random.Random(seed), bench.adapter
        self._slots, self._receiver = Slots(home), Receiver(on_bench=True)
        self._bus = EmulatedCanBus(self._hear)
        bench.enter_context(self._bus.installed())
        self._model = read_ready_made(f"{setup.model}.lmw")
        self._slots.current.write_bytes(self._model)
        model, wearer = load_model(self._slots.current).model, familiar_wearer(setup.model, seed)
        places = dict.fromkeys(name.rsplit("_", 2)[0] for name in model.channels)  # in the model's order
        self._sensors, histories, feeds = [], [], []
        for kind, place in zip(setup.kinds, places, strict=True):
            limit_s = BLUETOOTH_AGE_LIMIT_S if kind in ("bwt901 rfcomm", "witble") else DEFAULT_AGE_LIMIT_S
            axes = [imu_channels(place).index(name) for name in model.channels if name.startswith(place)]
            histories.append(FaultyMotion(recorded_motion(wearer, place), axes, self._rng))
            self._sensors.append((emulated := bench.attach(kind, histories[-1]), limit_s, histories[-1]))
            emulated.device.clock_error = self._rng.uniform(-0.01, 0.01)
            feeds.append(Feed(make_sensor(place, emulated.source)))
            bench.callback(feeds[-1].reader.close)
        watcher, sender = ModelWatcher(self._slots, feeds, engine), Sender(_LINK, make_link(_LINK), clock)
        self.daemon = Daemon(feeds, watcher, [sender.send, self._judge], clock)
        self.window_s = model.window * TICK_S
        earliest_s = EarlyReturn.parameters_of(model).earliest_ticks * TICK_S
        longest_limit_s = max(limit_s for _, limit_s, _ in self._sensors)
        self.checker = FrameChecker(histories, self.window_s, earliest_s, longest_limit_s)
        self.played = Counter[str]()
        self._said_at: dict[str, float] = {}
        self._sample: Sequence[float] = ()  # the last that the recognizer was given
        self._dropped_samples = 0
        clock.every(TICK_S, bench.pump, 0.007)
        clock.every(HOUSEKEEPING_EVERY_S, watcher.check, 0.005)
        clock.at(10, self._play_a_fault)

    def _hear(self, message: can.Message) -> None:
        self._receiver.feed_can(message.arbitration_id, message.data, self._clock.now())

    def _judge(self, report: Report) -> None:
        now = report.made_at
        if not self._has_dropped_a_spike():
            for step in report.steps:
                self._sample = step.sample or self._sample
        self.checker.judge(report, self._sample)
        self._said_at[report.result.mode] = now
        reading = self._receiver.read(now)
        if reading.valid and now - self._said_at[reading.mode] > TIMEOUT_S:
            self.checker.violate("the controller believes an old mode", now)

    def _has_dropped_a_spike(self) -> bool:
        """The model then works on the sample before it."""
        if not (active := self.daemon.models.active):
            return False
        chain, before = active.recognizer.chain, self._dropped_samples
        self._dropped_samples = chain.dropped_samples
        return chain.dropped_samples > before and chain.last_dropped.endswith(SPIKES)

    def _play_a_fault(self) -> None:
        rng, now = self._rng, self._clock.now()
        sensor, limit_s, motion = rng.choice(self._sensors)
        of_sensor = [*sensor_faults(sensor, self._adapter, limit_s, rng), *signal_faults(motion, rng)]
        fault = rng.choice(list(self._board_faults()) if rng.random() < 0.2 else of_sensor)
        self.played[fault.name] += 1
        self.checker.expect(fault, now, limit_s)
        self._clock.at(now + fault.seconds, lambda: fault.switch(False))
        self._clock.at(
            now + fault.seconds + self.window_s + RECOVERY_S + rng.uniform(0.5, 15), self._play_a_fault
        )
        fault.switch(True)

    def _board_faults(self) -> Iterator[Fault]:
        seconds, bus, model = duration(self._rng), self._bus, self._slots.current
        yield Fault("board stalls", seconds, once(lambda: self._clock.sleep(seconds)))
        yield Fault("controller off", seconds, lambda on: bus.switch_controller(not on), harmful=False)
        yield Fault("bus-off", seconds, setter(bus, "bus_off", True), harmful=False)
        yield Fault("model damaged", seconds, lambda on: model.write_bytes(self._model[on:]), harmful=False)


def resident_mb() -> float:
    gc.collect()
    return memory_mb(os.getpid(), "VmRSS")


def run_soak(setup: Setup, seconds: float, seed: int, engine: str = NUMPY) -> tuple[Soak, list[float]]:
    """Runs for so many simulated seconds. Returns the finished soak, and the MB in use after each quarter."""
    clock, memory = SimulatedClock(), list[float]()
    with Workbench(clock.now) as bench, tempfile.TemporaryDirectory() as home, threadpool_limits(1):
        soak = Soak(bench, clock, Path(home), setup, seed, engine)
        clock.every(seconds / 4, lambda: memory.append(resident_mb()), seconds / 4 - 1)
        clock.at(seconds, soak.daemon.stop)
        soak.daemon.run()
    return soak, memory


def print_result(soak: Soak, memory: list[float]) -> bool:
    """Returns whether the soak has passed."""
    checker, gait, allowed_s = soak.checker, soak.checker.gait, soak.window_s + RECOVERY_S
    share_ok, share_declined = (
        count / max(checker.calm_frames, 1) for count in (checker.calm_and_ok, checker.calm_and_declined)
    )
    print(f"  {checker.frames:,} frames; {soak.played.total():,} faults of {len(soak.played)} kinds")
    print(f"  violations: {dict(checker.violations) or 'none'} {checker.first_violation}")
    print(f"  oldest sample behind an OK: {1000 * checker.oldest_s:.0f} ms")
    print(f"  oldest sample behind gait: {1000 * gait.oldest_s:.0f} ms")
    print(f"  gait: in {gait.frames:,} frames, of {gait.strides:,} strides")
    print(f"  slowest recovery: {checker.slowest_recovery_s:.2f} s, of {allowed_s:.2f} allowed")
    print(f"  between faults: {share_ok:.3%} OK and {share_declined:.3%} UNFAMILIAR")
    print(f"  memory after each quarter: {' '.join(f'{mb:.1f}' for mb in memory)} MB", flush=True)
    is_steady = memory[-1] - memory[0] <= MAX_GROWTH_MB
    is_available = share_ok >= MIN_SHARE_OK and share_ok + share_declined >= MIN_SHARE_RUNNING
    return not checker.violations and is_available and gait.strides > 0 and is_steady


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8, help="of all set-ups together")
    parser.add_argument("--seed", type=int, default=0)
    add_engine(parser)
    arguments = parser.parse_args()
    logging.disable()
    hours, passed = arguments.hours / len(SETUPS), True
    for number, setup in enumerate(SETUPS):
        seed, engine = len(SETUPS) * arguments.seed + number, arguments.engine
        print(
            f"{hours:.2g} SIMULATED hours of {setup.model} on {engine}, with: {', '.join(setup.kinds)}",
            flush=True,
        )
        passed &= print_result(*run_soak(setup, 3600 * hours, seed, engine))
    if not passed:
        sys.exit("the soak FAILED")


if __name__ == "__main__":
    main()
