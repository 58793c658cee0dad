import math

import pytest

from locomode_host.emulators.sensors.motion import recorded_motion
from support import WALK, clock_in_gyro, measured_at

both_buses = pytest.mark.parametrize("kind", ["mpu6000", "mpu6050"])


def are_whole(samples):
    return all(sample.values[:3] == pytest.approx([0, 0, 9.8], abs=0.02) for sample in samples)


@both_buses
@pytest.mark.parametrize(
    ("who_am_i", "name"),
    [
        *((0x70, "MPU6500"), (0x71, "MPU9250"), (0x72, "clone"), (0x73, "MPU9255"), (0x98, "ICM-20689")),
        *((0x12, "ICM-20602"), (0xAF, "ICM-20608-G"), (0xAE, "ICM-20608-D")),
    ],
)
def test_substitute_chips_work_and_are_named(rig, caplog, kind, who_am_i, name):
    chip = rig.attach(kind, motion=clock_in_gyro, who_am_i=who_am_i).device
    chip.revision_bits = 1
    samples = rig.watch_samples()
    assert rig.run(3).statuses() == ["STARTING", "OK", "STOPPED"]
    assert are_whole(samples)
    assert name in caplog.text
    assert chip.registers[0x1D] == (0 if name == "clone" else 3)  # the accelerometer's own filter
    i2c_is_off = chip.registers[0x70] & 0x40 if name == "ICM-20602" else chip.registers[0x6A] & 0x10
    assert bool(i2c_is_off) == (kind == "mpu6000")


@pytest.mark.parametrize("floating", [0x00, 0xFF])
def test_for_no_chip_the_message_gives_bus_value_and_wiring(rig, caplog, floating):
    rig.attach("mpu6000").wire.floating = floating
    assert rig.run(2).statuses() == ["SENSOR_LOST", "STOPPED"]
    assert all(text in caplog.text for text in ("spidev1.0", f"0x{floating:02X}", "MISO"))


def test_the_wrong_i2c_address_names_the_remedy(rig, caplog):
    rig.attach("mpu6050", query="?address=0x69")
    assert rig.run(2).statuses() == ["SENSOR_LOST", "STOPPED"]
    assert "AD0" in caplog.text


@both_buses
@pytest.mark.parametrize(
    ("product_id", "revision_bits"), [(0x14, 0), (0x15, 0), (0x54, 0), (0x55, 0), (0x58, 1), (0x14, 2)]
)
def test_gravity_reads_9_8_on_early_and_late_silicon(rig, kind, product_id, revision_bits):
    chip = rig.attach(kind, motion=clock_in_gyro).device
    chip.product_id, chip.revision_bits = product_id, revision_bits
    samples = rig.watch_samples()
    rig.run(1)
    assert samples
    assert are_whole(samples)


@both_buses
@pytest.mark.parametrize("pause_s", [0.34, 0.72, 0.74, 1.0, 5.0])
def test_after_an_overflow_the_fifo_restarts_and_no_shifted_byte_gets_through(rig, kind, pause_s):
    rig.attach(kind, motion=clock_in_gyro)
    rig.at(2.005, lambda: rig.clock.sleep(pause_s))
    samples = rig.watch_samples()
    rig.run(pause_s + 6)
    assert rig.feeds[0].faults.counts["gaps"] == 1
    assert are_whole(samples)
    assert all(abs(sample.time_s - measured_at(sample.values)) < 0.05 for sample in samples)
    assert rig.statuses(pause_s + 5) == ["OK", "STOPPED"]


@both_buses
@pytest.mark.parametrize("lost_bytes", range(1, 14))
def test_records_that_slip_never_get_through(rig, kind, lost_bytes):
    chip = rig.attach(kind, motion=clock_in_gyro).device
    rig.at(2.0099, lambda: chip.read(0x74, lost_bytes))
    samples = rig.watch_samples()
    rig.run(4)
    assert are_whole(samples)
    assert samples[-1].time_s > 3.9


def test_one_i2c_error_is_counted_and_survived(rig):
    bus = rig.attach("mpu6050").wire
    rig.at(3.005, lambda: setattr(bus, "failures_to_come", 1))
    assert rig.run(5).statuses() == ["STARTING", "OK", "STOPPED"]
    assert rig.feeds[0].faults.counts == {"bus_errors": 1}


def test_after_2_s_of_i2c_errors_a_sleeping_chip_is_set_up_again(rig):
    emulated = rig.attach("mpu6050", motion=clock_in_gyro)
    rig.set_during(3, 5, emulated.wire, "failures_to_come", math.inf)
    rig.at(4, emulated.device.power_dip)
    samples = rig.watch_samples()
    rig.run(9)
    assert "OK" not in rig.statuses(3.1, 6.2)
    assert rig.statuses(8) == ["OK", "STOPPED"]
    assert are_whole(samples)


@both_buses
@pytest.mark.parametrize(
    ("register", "value"), [(0x1B, 0), (0x1C, 0), (0x19, 0), (0x6B, 0x40), (0x6A, 0), (0x23, 0x78)]
)
def test_a_setting_that_changes_by_itself_is_restored_and_spoils_no_sample(rig, kind, register, value):
    chip = rig.attach(kind, motion=clock_in_gyro).device
    rig.at(2.005, lambda: chip.write(register, value))
    samples = rig.watch_samples()
    rig.run(7)
    assert are_whole(samples)
    assert all(abs(sample.time_s - measured_at(sample.values)) < 0.05 for sample in samples)
    assert rig.statuses(6) == ["OK", "STOPPED"]


@both_buses
def test_a_set_up_that_does_not_read_back_is_a_fault(rig, caplog, kind):
    chip = rig.attach(kind).device
    write = chip.write
    chip.write = lambda register, value: register != 0x1C and write(register, value)
    assert rig.run(3).statuses() == ["STARTING", "SENSOR_FAULT", "STOPPED"]
    assert "0x1C reads 0x00 after 0x18" in caplog.text


@pytest.mark.slow
def test_an_hour_with_a_clock_that_is_1_per_cent_fast_leaves_no_backlog(rig):
    chip = rig.attach("mpu6000", motion=recorded_motion(WALK, "right_shank")).device
    chip.clock_error = 0.01
    rig.run(3600)
    assert rig.statuses() == ["STARTING", "OK", "STOPPED"]
    assert max(report.frame.age for report in rig.between(2, 3600)) <= 15
    assert len(chip.fifo) < 28
