"""What every kind of sensor must do: its real driver, on an emulator, under the real daemon."""

import math
import shutil

import pytest

from frameworks.ros_stand_in import Network
from locomode_device.fault_log import FaultLog
from locomode_device.sensors import DRIVERS
from locomode_device.sensors.sample_clock import SampleClock
from locomode_host.emulators.workbench import KINDS
from locomode_shared.channels import imu_channels
from support import LEGS_MODEL, PLACES, WINDOW, clock_in_gyro, measured_at, predicted

ALL_KINDS = (*KINDS, "ros2")
each_kind = pytest.mark.parametrize("kind", ALL_KINDS)
REFILL_S = (WINDOW - 1) / 100


@pytest.fixture
def rig(rig, monkeypatch):
    """Its `attach` also takes ros2, which has a stand-in for rclpy in place of a wire."""
    on_wire = rig.attach

    def attach(kind, *place, **options):
        if kind == "ros2":
            return Network(rig, monkeypatch).attach(*place, **options)
        return on_wire(kind, *place, **options)

    rig.attach = attach
    return rig


def age_limit_s(kind):
    return 0.3 if kind in ("bwt901 rfcomm", "witble") else 0.1


def watch_true_age(rig):
    """How old the newest sample in the model really is, for each OK frame."""
    ages = []

    def note(report):
        if report.frame.status == "OK":
            ages.append(
                (report.made_at - measured_at(rig.daemon.models.active.recognizer.chain.record.sample) + 1)
                % 60
                - 1
            )

    rig.sinks.append(note)
    return ages


def test_every_driver_is_under_this_contract():
    without_a_wire, variants = {"replay"}, {"icm42688p", "lsm6dso32"}
    assert {kind.split()[0] for kind in ALL_KINDS} == DRIVERS.keys() - without_a_wire - variants, (
        "add the driver's emulator to KINDS and Workbench.attach: see docs/architecture.md"
    )


@each_kind
def test_samples_come_at_100_hz_in_si_units_and_turned_upright(rig, kind):
    def felt(time_s):
        wobble = 0.012 * math.sin(99 * time_s)
        return [1.0, -2.0 + wobble, 9.0, 0.5, -30.0 + wobble, 3.0]

    rig.attach(kind, query="?axes=z,y,-x" * (kind != "lines"), motion=felt)
    samples = rig.watch_samples()
    rig.run(5)
    assert rig.feeds[0].driver.channels == imu_channels("right_shank")
    expected = felt(0) if kind == "lines" else [9.0, -2.0, -1.0, 3.0, -30.0, -0.5]
    assert all(sample.values == pytest.approx(expected, abs=0.02) for sample in samples)
    assert rig.feeds[0].rate_hz == pytest.approx(104 if "lsm6dsox" in kind else 100, abs=1)
    assert not rig.feeds[0].faults.counts


@each_kind
def test_a_walk_gives_the_modes_that_predict_gives(rig, kind):
    rig.attach(kind)
    rig.run(12)
    assert rig.statuses() == ["STARTING", "OK", "STOPPED"]
    assert rig.modes(3, 11.9) == ["STAND", "LW", "STAND"]
    assert rig.agreement(predicted()) > 0.98


@each_kind
@pytest.mark.parametrize("seconds", [0.4, 3, 20])
def test_unplugged_it_is_invalid_in_time_and_returns_with_only_current_data(rig, kind, seconds):
    rig.unplug_during(3, 3 + seconds, rig.attach(kind, motion=clock_in_gyro))
    ages = watch_true_age(rig)
    rig.run(seconds + 9)
    assert "OK" in rig.statuses(2.9, 3)
    assert "OK" not in rig.statuses(3 + age_limit_s(kind), 3 + seconds + REFILL_S)
    assert rig.statuses(3 + seconds + REFILL_S + 3) == ["OK", "STOPPED"]
    assert max(ages) < age_limit_s(kind) + 0.01
    assert rig.kept_pace()


@each_kind
def test_absent_at_the_start_it_is_named_and_then_picked_up(rig, kind, caplog):
    emulated = rig.attach(kind)
    emulated.plug(False)
    rig.at(5, lambda: emulated.plug(True))
    rig.run(10)
    assert rig.statuses(1, 5) == ["SENSOR_LOST"]
    assert rig.statuses(9) == ["OK", "STOPPED"]
    # The loss and the return. ROS adds the cause later, once discovery has had its time.
    assert caplog.text.count(f"right_shank ({emulated.source})") == (3 if kind == "ros2" else 2)


@each_kind
@pytest.mark.parametrize("fault", ["blank", "stuck"])
def test_zeros_or_one_sample_for_ever_are_a_fault_and_never_stand(rig, kind, fault):
    rig.set_during(4, 14, rig.attach(kind).device, fault, True)
    rig.run(19)
    assert rig.statuses(4.02 + age_limit_s(kind), 14) == ["SENSOR_FAULT"]
    assert "STAND" not in rig.modes(4, 14)
    assert rig.statuses(14 + REFILL_S + 3) == ["OK", "STOPPED"]


@each_kind
@pytest.mark.parametrize("error", [-0.01, 0.01])
def test_a_clock_that_is_1_per_cent_off_builds_up_no_lag(rig, kind, error):
    rig.attach(kind, motion=clock_in_gyro).device.clock_error = error
    ages = watch_true_age(rig)
    rig.run(59)
    assert rig.statuses(3) == ["OK", "STOPPED"]
    assert max(ages) < 0.035
    assert not rig.feeds[0].faults.counts


@each_kind
@pytest.mark.parametrize("seconds", [0.5, 1, 3])
def test_after_the_board_stalls_no_old_sample_is_acted_on(rig, kind, seconds):
    rig.attach(kind, motion=clock_in_gyro)
    rig.at(3.005, lambda: rig.clock.sleep(seconds))
    ages = watch_true_age(rig)
    rig.run(seconds + 8)
    assert "OK" not in rig.statuses(3.01, 3 + seconds + REFILL_S - 0.02)
    assert rig.statuses(seconds + 7) == ["OK", "STOPPED"]
    assert max(ages) < 0.05


@pytest.mark.parametrize("kind", ["bwt901 serial", "bwt901 rfcomm", "witble", "lines"])
@pytest.mark.parametrize("pace", [1.1, 1.25, 1.5, 2.6, 1000])
@pytest.mark.parametrize("seconds", [0.5, 1.1, 6])
def test_a_backlog_is_not_taken_for_the_present_however_it_drains(rig, kind, pace, seconds):
    device = rig.attach(kind, motion=clock_in_gyro).device
    device.most_at_once = pace
    rig.set_during(4, 4 + seconds, device, "delayed", True)
    ages = watch_true_age(rig)
    drained_at = 4 + seconds + seconds / (pace - 1)
    rig.run(drained_at + REFILL_S + 3.5)
    assert max(ages) < age_limit_s(kind) + 0.01
    assert rig.statuses(drained_at + REFILL_S + 3) == ["OK", "STOPPED"]


@pytest.mark.parametrize(("pause_s", "ok_by"), [(0, 9), (2, 14)])
def test_a_rate_that_is_raised_is_believed_once_no_backlog_explains_it(rig, pause_s, ok_by):
    device = rig.attach("lines").device
    device.rate_hz = 50
    rig.set_during(5, 5 + pause_s, device, "silent", True)
    rig.at(5, lambda: setattr(device, "rate_hz", 100))
    assert rig.run(30).statuses(ok_by) == ["OK", "STOPPED"]


def test_mixed_sensors_with_bursts_drift_losses_and_50_hz_share_one_clock(rig):
    shutil.copy(LEGS_MODEL, rig.home / "current.lmw")
    thigh, shank, left_thigh, left_shank = PLACES
    rig.attach("mpu6000", thigh).device.clock_error = 0.01
    bursty = rig.attach("witble", shank).device
    bursty.batch, bursty.clock_error = 4, -0.007
    for start in range(4, 60, 5):
        rig.set_during(start, start + 0.22, bursty, "delayed", True)
    rig.attach("bwt901 rfcomm", left_thigh, "?rate=50")
    rig.attach("lines", left_shank).device.loss = 0.1
    rig.run(60)
    assert rig.statuses(3) == ["OK", "STOPPED"]
    assert rig.modes(3, 59.9) == ["STAND", *["LW", "STAND"] * 5]
    assert rig.agreement(predicted(model=LEGS_MODEL)) > 0.96


@each_kind
def test_one_lost_sensor_of_four_invalidates_the_mode_and_leaves_the_others_running(rig, kind):
    shutil.copy(LEGS_MODEL, rig.home / "current.lmw")
    rig.unplug_during(4, 6, rig.attach(kind, PLACES[0]))
    for other, place in zip(("mpu6050", "witble", "bwt901 serial"), PLACES[1:], strict=True):
        rig.attach(other, place)
    rig.run(11)
    assert "OK" not in rig.statuses(4 + age_limit_s(kind), 6 + REFILL_S)
    assert rig.statuses(10) == ["OK", "STOPPED"]
    assert not any(feed.faults.counts for feed in rig.feeds[1:])


@pytest.mark.parametrize("pause_s", [0.29, 0.3001, 0.309])
def test_after_a_pause_near_the_age_limit_old_samples_are_not_stamped_as_new(pause_s):
    clock = SampleClock(0.3, FaultLog("test"), 0.01)
    for tick in range(200):
        clock.stamp([[0.0]], tick / 100)
    now = 1.99 + pause_s
    assert now - clock.stamp([[0.0]] * 2, now)[-1].time_s > 0.1
