"""Neither the garbage collector nor a library's threads get in the loop's way."""

import gc
import os
import subprocess
import threading
import weakref
from pathlib import Path

import pytest

from locomode_device.daemon import garbage_collection
from locomode_device.daemon.garbage_collection import MAX_NEW_OBJECTS, collect_if_due
from locomode_device.daemon.real_time import tuned_for_real_time
from locomode_host.emulators.clock import SimulatedClock
from locomode_host.emulators.workbench import KINDS
from support import BOARD, REPLAY


class Cycle:
    def __init__(self):
        self.itself = self


def litter(count):
    for _ in range(count):
        Cycle()


@pytest.fixture
def collections():
    """The thread that ran each."""
    threads = []
    gc.callbacks.append(lambda phase, _: phase == "start" and threads.append(threading.current_thread()))
    yield threads
    gc.callbacks.pop()


def test_garbage_is_collected_but_never_by_the_loop(monkeypatch, collections):
    monkeypatch.setattr(garbage_collection, "_LOOK_EVERY_S", 0.01)
    with tuned_for_real_time():
        collections.clear()
        for _ in range(3):
            weakref.finalize(Cycle(), (freed := threading.Event()).set)
            litter(10 * MAX_NEW_OBJECTS)
            assert freed.wait(30)
        assert threading.current_thread() not in collections
    assert gc.isenabled()


@pytest.fixture
def _no_automatic_collection():
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("_no_automatic_collection")
def test_a_collection_waits_for_enough_garbage_and_for_the_pause_after_a_tick(collections):
    gc.collect()
    clock = SimulatedClock(7.009)
    litter(MAX_NEW_OBJECTS // 10)
    collect_if_due(clock)
    assert (len(collections), clock.now()) == (1, 7.009)
    litter(MAX_NEW_OBJECTS)
    collect_if_due(clock)
    assert (len(collections), clock.now()) == (2, pytest.approx(7.013))


@pytest.mark.usefixtures("_no_automatic_collection")
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "witble"])
def test_sound_ticks_leave_no_garbage(rig, make_pty, kind):
    rig.attach(kind)
    rig.add_output(f"uart:{make_pty().listen().name}")
    found = []
    for time_s in (3, 9):
        rig.at(time_s, lambda: found.append(gc.collect()))
    assert rig.run(10).statuses(3, 9) == ["OK"]
    assert found[1] == 0


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="on one core BLAS starts no threads anyway")
def test_the_daemon_has_no_blas_threads_whatever_the_environment_asks(home):
    def threads_with(count):
        command = [*BOARD, "run", "--home", home, "--sensor", REPLAY, "--output", "-"]
        environment = os.environ | dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), count)
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
            try:
                process.stdout.readline()
                return len(list(Path(f"/proc/{process.pid}/task").iterdir()))
            finally:
                process.kill()

    assert threads_with("8") == threads_with("1")
