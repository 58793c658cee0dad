"""A few minutes of `make soak`, and proof that its frame checker notices a daemon that is unsafe."""

import functools

import pytest

from locomode_device.recognition.chain import Chain
from locomode_device.recognition.health import sample_health
from locomode_device.recognition.health.parameters import HealthParameters
from locomode_device.recognition.health.stage import HealthStage
from locomode_device.recognition.networks import gait
from locomode_device.recognition.signals.stuck_axis import StuckAxis
from locomode_device.sensors import reader
from locomode_host.emulators.workbench import KINDS
from locomode_shared.models.engines import ENGINES
from locomode_shared.models.ready_made import NAMES
from locomode_shared.modes import Status
from locomode_shared.wire.frame import Frame
from tools.soak import simulated
from tools.soak.faults import Fault, setter
from tools.soak.gait_checker import GaitChecker
from tools.soak.simulated import SETUPS, Setup, run_soak

remembered_wearer = functools.cache(simulated.familiar_wearer)


@pytest.fixture(autouse=True)
def _one_sound_wearer(monkeypatch):
    """The wearer is chosen by the real recognizer, before a test spoils that."""
    wearer = remembered_wearer("legs", 0)
    monkeypatch.setattr(simulated, "familiar_wearer", lambda *_: wearer)


def test_every_model_and_every_sensor_has_a_turn():
    assert {setup.model for setup in SETUPS} == set(NAMES)
    assert {kind for setup in SETUPS for kind in setup.kinds} == set(KINDS)


@pytest.mark.parametrize("setup", SETUPS[:2])
@pytest.mark.parametrize("engine", ENGINES)
def test_random_faults_break_no_rule(setup, engine):
    soak, _ = run_soak(setup, 120, seed=1, engine=engine)
    checker = soak.checker
    assert len(soak.played) >= 5
    assert not checker.violations
    assert checker.calm_and_ok + checker.calm_and_declined > 0.99 * checker.calm_frames
    assert checker.gait.strides > 30


def holding(ticks):
    return classmethod(lambda *_: HealthParameters(max_held_ticks=ticks))


@pytest.mark.parametrize(
    ("target", "name", "value", "fault", "rule"),
    [
        (sample_health.SampleHealth, "_inspect", lambda *_: None, "stuck", "OK on a stale or false sample"),
        (HealthStage, "parameters_of", holding(20), "blank", "OK on zeros for too long"),
        (HealthStage, "parameters_of", holding(30), "stuck", "gait on a stale sample"),
        (
            Chain,
            "result",
            lambda chain, _=0, on_time=Chain.result: on_time(chain),
            "delayed",
            "gait on a stale sample",
        ),
        (HealthStage, "interrupt", lambda *_: None, "silent", "OK during a fault, or before a fresh window"),
        (reader, "FIRST_RETRY_S", 9, "silent", "not OK again in time"),
        (
            gait.GaitStage,
            "_plan_hop",
            lambda self, _: setattr(self, "_plan", [(0.5 - 0.1 * tick, True, 0) for tick in range(4)]),
            "silent",
            "the phase ran backwards",
        ),
    ],
)
def test_the_checker_catches_a_daemon_without_its_guards(monkeypatch, target, name, value, fault, rule):
    def only_fault(sensor, *_):
        return [Fault(fault, 1.5, setter(sensor.device, fault, True), fatal=True)]

    monkeypatch.setattr(simulated, "sensor_faults", only_fault)
    monkeypatch.setattr(simulated, "signal_faults", lambda *_: [])
    monkeypatch.setattr(simulated.Soak, "_board_faults", lambda soak: only_fault(soak._sensors[0][0]))
    setup = Setup("shank", ("witble",))
    assert not run_soak(setup, 17, seed=1)[0].checker.violations
    monkeypatch.setattr(target, name, value)
    assert rule in run_soak(setup, 17, seed=1)[0].checker.violations


@pytest.mark.parametrize(
    ("status", "byte", "rule"),
    [(Status.UNFAMILIAR, 10, "gait without OK"), (Status.OK, 100, "a phase over 99 per cent")],
)
def test_the_checker_catches_gait_that_no_frame_may_carry(status, byte, rule):
    assert GaitChecker(0).broken_rule(Frame(0, status, 0, 0, True, 0, 0, byte), 0) == rule


def test_the_checker_catches_a_daemon_that_misses_a_stuck_axis(monkeypatch):
    def only_fault(motion, *_):
        return [Fault("stuck axis", 25, setter(motion, "stuck_axis", 3), unnoticed_s=1)]

    monkeypatch.setattr(simulated, "signal_faults", only_fault)
    monkeypatch.setattr(simulated, "sensor_faults", lambda *_: [])
    monkeypatch.setattr(simulated.Soak, "_board_faults", lambda soak: only_fault(soak._sensors[0][2]))
    setup = Setup("shank", ("mpu6000",))
    assert not run_soak(setup, 35, seed=1)[0].checker.violations
    monkeypatch.setattr(StuckAxis, "update", lambda *_: None)
    assert "OK on a stuck axis or a loop" in run_soak(setup, 35, seed=1)[0].checker.violations
