"""The ICM-42688-P and the LSM6DSOX at their registers, and what all chips on SPI and I2C share."""

import itertools
import math

import pytest

from locomode_device.sampling.feed import open_feeds, polling
from locomode_device.sensors import make_sensor
from locomode_host.emulators.sensors.icm42688 import Icm42688Chip
from locomode_host.emulators.sensors.lsm6dsox import Lsm6dsoxChip
from locomode_shared.errors import LocomodeError
from support import clock_in_gyro, measured_at

each_kind = pytest.mark.parametrize("kind", ["icm42688 spi", "icm42688 i2c", "lsm6dsox spi", "lsm6dsox i2c"])


def read(rig, seconds):
    """The first sensor's samples, without a daemon or a model. All must be whole and on time."""
    samples = []
    for _ in itertools.takewhile(lambda now: now < seconds, polling(rig.feeds, rig.clock)):
        samples += rig.feeds[0].fresh
    assert all(math.dist(sample.values[:3], [0, 0, 9.8]) < 0.02 for sample in samples)
    assert all(abs(sample.time_s - measured_at(sample.values)) < 0.021 for sample in samples)
    return samples


def problem(rig):
    assert not read(rig, 0.1)
    return rig.feeds[0].faults.last_message


@each_kind
@pytest.mark.parametrize(("pause_s", "gaps"), [(0.28, 0), (0.34, 1), (3, 1)])
def test_a_pause_loses_nothing_or_counts_one_gap(rig, kind, pause_s, gaps):
    rig.attach(kind, motion=clock_in_gyro)
    rig.at(0.505, lambda: rig.clock.sleep(pause_s))
    times = [measured_at(sample.values) for sample in read(rig, pause_s + 1)]
    assert rig.feeds[0].faults.counts["gaps"] == gaps
    assert sum(later - earlier > 0.012 for earlier, later in itertools.pairwise(times)) == gaps
    assert times[-1] > pause_s + 0.9


@each_kind
def test_after_a_supply_dip_the_set_up_is_restored(rig, kind):
    chip, before = rig.attach(kind, motion=clock_in_gyro).device, []
    rig.at(0.5, lambda: before.append(chip.registers[chip.gyro_range_register]))
    rig.at(0.505, chip.power_dip)
    assert read(rig, 1.2)[-1].time_s > 1.1
    assert before == [chip.registers[chip.gyro_range_register]]
    assert rig.feeds[0].faults.counts == {"faults": 1}


@pytest.mark.parametrize(
    ("kind", "register", "value"),
    [
        *(("icm42688 spi", *each) for each in ((0x4F, 0x68), (0x50, 0x68), (0x4C, 0x03), (0x4E, 0x03))),
        *(("icm42688 i2c", *each) for each in ((0x5F, 0x01), (0x16, 0x00))),
        *(("lsm6dsox spi", *each) for each in ((0x10, 0x40), (0x11, 0x40), (0x17, 0x02), (0x12, 0x00))),
        *(("lsm6dsox i2c", *each) for each in ((0x09, 0x22), (0x0A, 0x00))),
    ],
)
def test_a_setting_that_changes_by_itself_is_restored_and_spoils_no_sample(rig, kind, register, value):
    chip = rig.attach(kind, motion=clock_in_gyro).device
    rig.at(0.505, lambda: chip.write(register, value))
    assert read(rig, 2)[-1].time_s > 1.9
    assert chip.registers[register] != value


@pytest.mark.parametrize("lost_bytes", [1, 8, 15])
def test_icm42688_packets_that_slip_never_get_through(rig, lost_bytes):
    chip = rig.attach("icm42688 spi", motion=clock_in_gyro).device
    rig.at(0.495, lambda: (rig.clock.sleep(0.02), chip.read(0x30, lost_bytes)))
    assert read(rig, 0.8)[-1].time_s > 0.7
    assert rig.feeds[0].faults.counts == {"gaps": 1}


def test_an_mpu_record_that_slips_is_caught_even_if_a_rate_looks_like_the_temperature(rig):
    like_the_temperature = math.radians(-1200 / 16.4)
    chip = rig.attach(
        "mpu6000", motion=lambda time_s: [*clock_in_gyro(time_s)[:4], like_the_temperature, 0]
    ).device
    rig.at(0.595, lambda: (rig.clock.sleep(0.02), chip.read(0x74, 4)))
    assert read(rig, 0.9)[-1].time_s > 0.8


def test_a_count_that_catches_a_record_half_written_costs_no_sample(rig):
    chip = rig.attach("mpu6000", motion=clock_in_gyro).device
    true_read, extra_bytes = chip.read, itertools.cycle([5, 0])

    def read_early(register, length):
        data = true_read(register, length)
        return bytes((data[0], data[1] + next(extra_bytes))) if register == 0x72 else data

    chip.read = read_early
    assert len(read(rig, 1)) > 50
    assert not rig.feeds[0].faults.counts


def test_an_icm42688_packet_with_a_bad_header_is_dropped(rig):
    chip = rig.attach("icm42688 spi", motion=clock_in_gyro).device

    def garble():
        rig.clock.sleep(0.02)
        chip.read(0x75, 1)  # brings the FIFO up to date
        chip.fifo[:7] = b"\xff" * 7

    rig.at(0.495, garble)
    assert read(rig, 0.8)[-1].time_s > 0.7


def test_an_icm42688_whose_gyroscope_does_not_start_gives_no_sample(rig, monkeypatch):
    monkeypatch.setattr("locomode_host.emulators.sensors.icm42688._GYRO_STARTS_IN_S", math.inf)
    rig.attach("icm42688 spi", motion=clock_in_gyro)
    assert not read(rig, 1)
    assert rig.feeds[0].faults.counts["gaps"]


def test_the_icm42688_gets_its_filters_and_a_gyroscope_that_keeps_its_range(rig):
    chip = rig.attach("icm42688 spi", motion=clock_in_gyro).device
    read(rig, 0.2)
    assert chip.registers[0x4C:0x53].hex(" ") == "33 51 0f 08 08 16 44"


def test_on_i2c_the_icm42688_gets_its_spike_filter_and_slew_rate_at_the_first_try(rig):
    chip = rig.attach("icm42688 i2c", motion=clock_in_gyro).device
    assert read(rig, 0.3)
    assert (chip.bank_1[0x7C], chip.bank_1[0x7A], chip.registers[0x13]) == (0x50, 0x03, 0x09)
    assert not rig.feeds[0].faults.counts


def test_an_icm42688_whose_spike_filter_stays_off_gives_no_sample(rig):
    chip = rig.attach("icm42688 i2c", motion=clock_in_gyro).device
    write = chip.write_over_i2c
    chip.write_over_i2c = lambda register, value: register != 0x7C and write(register, value)
    assert not read(rig, 0.5)
    assert "register 0x7C reads 0x5F" in rig.feeds[0].faults.last_message


@pytest.mark.parametrize("kind", ["icm42688 spi", "icm42688 i2c"])
def test_an_icm42688_that_was_left_in_another_bank_is_found(rig, kind):
    rig.attach(kind, motion=clock_in_gyro).device.write(0x76, 1)
    assert read(rig, 0.3)


@pytest.mark.parametrize("kind", ["mpu6050", "icm42688 i2c", "lsm6dsox i2c", "lsm6dso32 i2c"])
def test_a_chip_that_the_last_run_left_running_starts_at_the_first_try(rig, kind):
    source = rig.attach(kind, motion=clock_in_gyro).source
    read(rig, 0.5)
    rig.feeds.pop().reader.close()
    feed = rig.add(make_sensor("right_shank", source))
    assert read(rig, 1)
    assert not feed.faults.counts


def test_an_lsm6dsox_with_another_programs_interrupt_is_reset(rig):
    rig.attach("lsm6dsox i2c", motion=clock_in_gyro).device.write(0x0D, 0x01)
    assert read(rig, 0.3)


@pytest.mark.parametrize("chip", ["lsm6dsox", "lsm6dso32"])
@pytest.mark.parametrize("written", ["lsm6dsox", "lsm6dso32"])
def test_two_chips_with_one_id_work_under_their_own_name_and_are_told_apart_at_rest(rig, chip, written):
    def rest_between_swings(time_s):
        return [0.1 * math.sin(40 * time_s), 0, 9.8, 0, 0 if 0.5 < time_s < 1.2 else 2, 0]

    device = rig.bench.attach(f"{chip} spi", rest_between_swings).source.partition(":")[2]
    feed, samples = rig.add(make_sensor("right_shank", f"{written}:{device}")), []
    for _ in itertools.islice(polling([feed], rig.clock), 250):
        samples += feed.fresh
    if chip == written:
        assert (feed.status, samples[-1].values[2]) == ("OK", pytest.approx(9.8, abs=0.01))
    else:
        assert (feed.status, samples[-1].time_s < 1.1) == ("SENSOR_FAULT", True)
        assert f"is an {chip.upper()}; begin its source with {chip}:" in feed.faults.last_message


def test_a_chip_that_freezes_at_half_a_g_is_not_taken_for_an_lsm6dso32(rig):
    feed = rig.add(
        make_sensor("trunk", rig.bench.attach("lsm6dsox spi", lambda _: [0, 0, 4.9, 0, 0, 0]).source)
    )
    list(itertools.islice(polling([feed], rig.clock), 250))
    assert "repeats one sample" in feed.faults.last_message


@pytest.mark.parametrize("gyro_comes_first", [True, False])
@pytest.mark.parametrize("last_word_is_late", [True, False])
def test_lsm6dsox_words_are_paired_by_their_slot_even_if_one_is_lost(
    rig, gyro_comes_first, last_word_is_late
):
    chip = rig.attach("lsm6dsox spi", motion=lambda time_s: [10 * time_s, 0, 9.8, 10 * time_s, 0, 0]).device
    chip.gyro_comes_first, chip.last_word_is_late = gyro_comes_first, last_word_is_late
    rig.at(0.495, lambda: (rig.clock.sleep(0.02), chip.read(0x78, 7)))
    samples = []
    for _ in itertools.islice(polling(rig.feeds, rig.clock), 100):
        samples += rig.feeds[0].fresh
    assert len(samples) > 80
    assert all(sample.values[0] == pytest.approx(sample.values[3], abs=0.01) for sample in samples)


@pytest.mark.parametrize("kind", ["icm42688 i2c", "lsm6dsox i2c"])
@pytest.mark.parametrize(("failures", "counted"), [(1, "bus_errors"), (6, "connection_failures")])
def test_i2c_errors_are_counted_and_survived(rig, kind, failures, counted):
    bus = rig.attach(kind, motion=clock_in_gyro).wire
    rig.at(0.505, lambda: setattr(bus, "failures_to_come", failures))
    assert read(rig, 2)[-1].time_s > 1.9
    assert rig.feeds[0].faults.counts[counted]


@pytest.mark.parametrize("kind", ["mpu6000", "mpu6050", "icm42688 spi", "lsm6dsox i2c"])
def test_an_unknown_chip_is_named_as_such_with_no_advice_about_wiring(rig, kind):
    chip = rig.attach(kind, who_am_i=0x5B).device
    before, message = bytes(chip.registers[0x10:0x70]), problem(rig)
    assert "unknown chip" in message
    assert "0x5B" in message
    assert "wiring" not in message
    assert chip.registers[0x10:0x70] == before


def test_noise_on_a_loose_wire_is_not_taken_for_a_chip(rig):
    noise = itertools.cycle([0x5B, 0x13, 0xC0])
    rig.attach("icm42688 spi").wire.xfer2 = lambda data: [next(noise)] * len(data)
    assert "MISO" in problem(rig)


@pytest.mark.parametrize(
    ("kind", "written", "remedy"),
    [
        ("icm42688 i2c", "mpu6050", "ICM-42688-P; begin its source with icm42688:"),
        ("lsm6dsox spi", "icm42688p", "with lsm6dsox:"),
        ("mpu6000", "lsm6dsox", "with mpu6000:"),
        ("mpu6050", "icm42688", "with mpu6050:"),
    ],
)
def test_another_drivers_chip_is_named_with_that_driver(rig, kind, written, remedy):
    device = rig.bench.attach(kind, clock_in_gyro).source.partition(":")[2]
    rig.add(make_sensor("right_shank", f"{written}:{device}"))
    assert remedy in problem(rig)


@pytest.mark.parametrize("kind", ["mpu6050", "icm42688", "lsm6dsox"])
def test_a_missing_i2c_bus_names_the_setting_and_the_module(rig, kind):
    rig.add(make_sensor("right_shank", f"{kind}:{rig.bench.folder}/i2c-1"))
    message = problem(rig)
    assert all(text in message for text in ("dtparam=i2c_arm=on", "modprobe i2c-dev", "/etc/modules"))


def test_an_address_that_the_kernel_holds_is_not_blamed_on_the_wiring(rig):
    rig.attach("icm42688 i2c").wire.claimed.add(0x68)
    assert problem(rig).startswith("a kernel driver holds")


def test_four_chips_share_one_i2c_bus_but_no_address(rig):
    emulated = rig.attach("mpu6050", motion=clock_in_gyro)
    bus = emulated.source.partition(":")[2]
    for address, chip in ((0x69, Icm42688Chip), (0x6A, Lsm6dsoxChip), (0x6B, Lsm6dsoxChip)):
        emulated.wire.chips[address] = chip(clock_in_gyro, rig.clock.now)
        kind = "icm42688" if chip is Icm42688Chip else "lsm6dsox"
        rig.add(make_sensor(f"at_{address}", f"{kind}:{bus}?address={address:#x}"))
    read(rig, 0.6)
    assert [feed.status for feed in rig.feeds] == ["OK"] * 4
    sensors = [feed.sensor for feed in rig.feeds]
    with (
        open_feeds(sensors, None),
        pytest.raises(LocomodeError, match="at_106 and trunk both use one address"),
    ):
        open_feeds([*sensors, make_sensor("trunk", f"lsm6dsox:{bus}")], None).__enter__()


@pytest.mark.parametrize(
    ("source", "remedy"),
    [
        ("icm42688:/dev/ttyUSB0", "icm42688:/dev/spidev0.0 or icm42688:/dev/i2c-1"),
        ("lsm6dsox:/dev/i2c-1?address=0x68", "from 106 to 107"),
        ("lsm6dsox:/dev/spidev0.0?address=0x6b", "unknown option address"),
    ],
)
def test_a_wrong_source_names_the_remedy(source, remedy):
    with pytest.raises(LocomodeError, match=remedy):
        make_sensor("right_shank", source)
