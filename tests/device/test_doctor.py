import itertools
import math
import os
import shutil
import sys

import pytest
import serial

import wire
from locomode_device import LocomodeError
from locomode_device.diagnostics.doctor.checkup import examine
from locomode_device.diagnostics.doctor.link_checks import check_link
from locomode_device.home.config import Config
from locomode_device.home.model_installer import install
from locomode_device.recognition import step_time
from locomode_device.recognition.model_loader import load_model
from locomode_host.emulators.can_bus import BEAGLEBONE_QUEUE_FRAMES, EmulatedCanBus
from locomode_host.emulators.workbench import KINDS
from support import LEGS_MODEL, REPLAY, SECOND_MODEL, SHANK_MODEL, altered_model, run_board


def at_rest(x=0.0, z=9.8):
    return lambda time_s: [x, 0.03 * math.sin(77 * time_s), z, 0.01 * math.sin(99 * time_s), 0, 0]


@pytest.fixture
def complaints(rig):
    altered_model(rig.home / "current.lmw", provenance={"simulated": False})

    def examined(source, outputs=("-",)):
        findings = examine(
            rig.home, Config({"right_shank": source}, list(outputs)), rig.clock, background=False
        )
        return "\n".join(" ".join(finding) for finding in findings if finding.verdict != "ok")

    return examined


@pytest.mark.parametrize("kind", KINDS)
def test_a_sound_board_passes_and_its_controller_hears_only_stopped(rig, complaints, make_pty, kind):
    uart = make_pty().listen()
    assert complaints(rig.bench.attach(kind, at_rest()).source, [f"uart:{uart.name}"]) == ""
    assert {wire.decode(frame).status for frame in wire.uart_frames(uart.close())} == {"STOPPED"}


@pytest.mark.parametrize(
    ("kind", "remedy"),
    list(
        zip(
            KINDS,
            ["MISO", "SDA", "cable", "pair", "switch the sensor", "cable", *["MISO", "SDA"] * 2],
            strict=True,
        )
    ),
)
def test_a_missing_sensor_fails_with_its_remedy(rig, complaints, kind, remedy):
    (emulated := rig.bench.attach(kind, at_rest())).plug(False)
    found = complaints(emulated.source)
    assert found.startswith("FAIL right_shank")
    assert remedy in found


@pytest.mark.parametrize(
    ("source", "remedy"),
    [("mpu6000:/dev/spidev77.0", "dtparam=spi=on"), ("mpu6050:/dev/i2c-77", "i2c_arm=on")],
)
def test_a_bus_that_is_off_says_how_to_switch_it_on(complaints, source, remedy):
    assert remedy in complaints(source)


@pytest.mark.parametrize(
    ("kind", "motion", "fault", "expected"),
    [
        ("bwt901 serial", at_rest(), "needs_power_cycle", "FAIL right_shank rate 10 Hz"),
        ("mpu6000", at_rest(), "blank", "zeros"),
        ("witble", at_rest(), "stuck", "frozen"),
        ("lines", at_rest(z=1.0), "", "FAIL right_shank gravity 1.0 m/s^2"),
        ("mpu6050", at_rest(x=-9.8, z=0.5), "", "end ?axes= in -x"),
    ],
)
def test_wrong_samples_are_named(rig, complaints, kind, motion, fault, expected):
    emulated = rig.bench.attach(kind, motion)
    setattr(emulated.device, fault, True)
    assert expected in complaints(emulated.source)


def test_a_missing_permission_or_library_is_named(rig, complaints, monkeypatch):
    source = rig.bench.attach("lines", at_rest()).source
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    assert "you may not use" in complaints(source)
    monkeypatch.setitem(sys.modules, "serial", None)
    assert "apt install python3-serial" in complaints(source)


@pytest.mark.parametrize(
    ("options", "fault", "verdict", "text"),
    [
        ({}, "", "ok", "each was acknowledged"),
        ({}, "nobody", "FAIL", "120 ohms"),
        ({"queue_frames": BEAGLEBONE_QUEUE_FRAMES}, "nobody", "FAIL", "only 0 of 30"),
        ({"queue_frames": BEAGLEBONE_QUEUE_FRAMES, "driver_echoes": False}, "nobody", "warn", "cannot tell"),
        ({}, "bus-off", "FAIL", "bus-off"),
    ],
)
def test_a_can_bus_passes_only_if_its_frames_are_acknowledged(rig, options, fault, verdict, text):
    with (bus := EmulatedCanBus(print, **options)).installed():
        bus.switch_controller(fault != "nobody")
        bus.bus_off = fault == "bus-off"
        finding = check_link("can:socketcan:emulated", rig.clock)
    assert finding.verdict == verdict
    assert text in finding.text


def test_a_pi_5s_debug_header_is_not_taken_for_its_pins(rig, complaints, make_pty, tmp_path):
    (tmp_path / "ttyAMA10").touch()
    (serial0 := tmp_path / "serial0").symlink_to("ttyAMA10")
    found = complaints(f"bwt901:{serial0}", [f"uart:{serial0}", f"uart:{tmp_path}/ttyAMA0"])
    assert (found.count("Pi 5's debug header"), found.count("dtparam=uart0=on")) == (2, 3)
    serial0.unlink()
    serial0.symlink_to(make_pty().name)
    assert check_link(f"uart:{serial0}", rig.clock).verdict == "ok"


def test_a_model_that_is_unfit_simulated_damaged_or_absent_is_named(rig, complaints):
    source, model = rig.bench.attach("mpu6000", at_rest()).source, rig.home / "current.lmw"
    shutil.copy(LEGS_MODEL, model)
    assert "needs right_thigh" in complaints(source)
    shutil.copy(SHANK_MODEL, model)
    assert "not live" in complaints(source)
    model.write_bytes(model.read_bytes()[:-1])
    assert "damaged" in complaints(source)
    model.unlink()
    assert "locomode flash" in complaints(source)


@pytest.mark.parametrize(("step_s", "taken"), [(0.0049, True), (0.0051, False)])
def test_a_model_is_refused_if_a_step_takes_over_half_a_tick(home, monkeypatch, step_s, taken):
    monkeypatch.setattr(step_time.require_fast_enough, "__defaults__", (itertools.count(0, step_s).__next__,))
    if taken:
        assert "4900 us" in install(load_model(SECOND_MODEL), home, False)
    else:
        with pytest.raises(LocomodeError, match=r"5\.1 ms on this board"):
            install(load_model(SECOND_MODEL), home, False)
    assert (home / "current.lmw").read_bytes() == (SECOND_MODEL if taken else SHANK_MODEL).read_bytes()


@pytest.mark.parametrize(
    ("step_s", "engine", "verdict"), [(4e-4, "numpy", "ok"), (6e-4, "numpy", "WARN"), (6e-4, "c", "ok")]
)
def test_the_compiled_engine_is_suggested_where_numpy_is_over_the_budget(
    rig, monkeypatch, step_s, engine, verdict
):
    monkeypatch.setattr(step_time.require_fast_enough, "__defaults__", (itertools.count(0, step_s).__next__,))
    *_, finding = examine(rig.home, Config({}, [], engine=engine), rig.clock, background=False)
    assert (finding.subject, finding.verdict.upper()) == ("step time", verdict.upper())
    assert ('engine = "c"' in finding.text) == (verdict == "WARN")


def test_one_interruption_is_not_blamed_on_the_model():
    times = itertools.chain([0.0], itertools.count(1.0, 0.001))
    assert step_time.worst_step_s(load_model(SHANK_MODEL), times.__next__) == pytest.approx(0.001)


def test_the_command_lists_every_check_and_fails_if_one_does(home):
    result = run_board("doctor", "--home", home, "--sensor", REPLAY)
    assert result.returncode == 1
    assert all(text in result.stdout for text in ("FAIL  output", "right_shank rate", "gravity", "step time"))


def test_a_port_that_another_program_holds_is_named(rig, complaints):
    emulated = rig.bench.attach("lines", at_rest())
    with serial.Serial(str(emulated.wire.path), exclusive=True):
        assert "another program is using it" in complaints(emulated.source)


def test_the_axis_that_points_up_is_named_as_on_the_chip(rig, complaints):
    assert "end ?axes= in x" in complaints(
        rig.bench.attach("mpu6000", at_rest(x=9.8, z=0)).source + "?axes=z,x,y"
    )


def test_a_link_that_keeps_breaking_fails(rig, complaints):
    emulated = rig.bench.attach("bwt901 serial", at_rest())
    for start in range(1, 9):
        rig.set_during(start, start + 0.25, emulated.device, "silent", True)
    assert "FAIL right_shank link" in complaints(emulated.source)


def test_one_port_for_a_sensor_and_an_output_fails(rig, complaints):
    emulated = rig.bench.attach("lines", at_rest())
    assert "both use" in complaints(emulated.source, [f"uart:{emulated.wire.path.resolve()}"])
