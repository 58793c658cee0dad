import threading
import time

import can
import pytest
import serial

import wire
from locomode_device import Receiver
from locomode_device.outputs import make_link
from locomode_device.outputs.link import Link
from locomode_device.outputs.sender import BackgroundSender
from locomode_host.emulators.can_bus import BEAGLEBONE_QUEUE_FRAMES, QUEUE_FRAMES, EmulatedCanBus
from support import changes, predicted


def test_a_pty_and_a_virtual_bus_carry_predicts_modes_byte_for_byte(rig, make_pty):
    uart = make_pty()
    rig.add_replay()
    rig.add_output(f"uart:{uart.name}?id=0x121")
    rig.add_output("can:virtual:bytes?id=0x121")
    rig.sinks.append(lambda report: uart.received.extend(uart.read()))
    with can.Bus(interface="virtual", channel="bytes") as bus:
        rig.run()
        messages = list(iter(lambda: bus.recv(0), None))
    assert {(message.arbitration_id, message.is_extended_id) for message in messages} == {(0x121, False)}
    frames = [bytes(message.data) for message in messages]
    assert list(wire.uart_frames(uart.listen().close())) == frames
    *heard, last = (wire.decode(frame, 0x121) for frame in frames)
    expected = [(mode, round(100 * confidence), status) for mode, confidence, status in predicted()]
    assert [(frame.mode, frame.confidence, frame.status) for frame in heard] == expected
    assert last.status == "STOPPED"
    assert not any(frame.live for frame in heard)


def controller_on_can(rig, **options):
    """A bus with a controller that takes 11-bit ids only, and what it believes at each tick."""
    receiver, readings = Receiver(on_bench=True), []

    def hear(message):
        if not message.is_extended_id:
            receiver.feed_can(message.arbitration_id, message.data, rig.clock.now())
            readings.append((rig.clock.now(), receiver.read(rig.clock.now())))

    rig.bench.enter_context((bus := EmulatedCanBus(hear, **options)).installed())
    rig.add_replay()
    rig.add_output("can:socketcan:emulated")
    return bus, readings


@pytest.mark.parametrize("queue_frames", [QUEUE_FRAMES, BEAGLEBONE_QUEUE_FRAMES])
def test_a_controller_that_comes_on_believes_none_of_the_old_frames(rig, caplog, queue_frames):
    bus, readings = controller_on_can(rig, queue_frames=queue_frames)
    rig.at(2.005, lambda: bus.switch_controller(False))
    rig.at(6.005, lambda: bus.switch_controller(True))
    assert rig.run(7).kept_pace()
    after = [(at, reading) for at, reading in readings if at > 6]
    assert [reading.valid for at, reading in after if at < 6.006] == [False] * queue_frames
    assert changes(reading.mode for _, reading in after) == ["UNKNOWN", "LW", "UNKNOWN"]
    assert caplog.text.count("nobody acknowledges") == 1


def test_bus_off_is_named_and_stops_nothing_and_the_bus_is_used_again(rig, caplog):
    bus, readings = controller_on_can(rig)
    rig.set_during(2.005, 5.005, bus, "bus_off", True)
    assert rig.run(7).kept_pace()
    assert 5 < min(at for at, reading in readings if at > 2.1 and reading.valid) < 5.4
    assert rig.senders[0].faults.counts == {"dropped_frames": 300}
    assert caplog.text.count("is bus-off") == 1


def test_the_advice_names_the_interface_and_suits_an_adapter_without_restart_ms():
    assert make_link("can:socketcan:can1?bitrate=250000").advice.endswith("can1 up type can bitrate 250000`")


@pytest.mark.parametrize(("interface", "bitrate"), [("gs_usb", 500_000), ("vector", None)])
def test_an_adapter_gets_a_bit_rate_unless_it_has_its_own(monkeypatch, interface, bitrate):
    given = {}
    monkeypatch.setattr(can, "Bus", lambda **settings: given.update(settings))
    make_link(f"can:{interface}:0").open()
    assert given.get("bitrate") == bitrate


@pytest.mark.parametrize("link", ["uart:{}", "can:slcan:{}"])
def test_an_unplugged_port_is_picked_up_again_with_only_current_frames(rig, make_pty, tmp_path, link):
    first, second, name = make_pty(), make_pty(), tmp_path / "port"
    name.symlink_to(first.name)
    rig.add_replay()
    rig.add_output(link.format(name))
    rig.at(2, lambda: (name.unlink(), first.close()))
    rig.at(5, lambda: name.symlink_to(second.listen().name))
    assert rig.run(7).kept_pace()
    frames = wire.uart_frames if link.startswith("uart") else wire.slcan_frames
    modes = [wire.decode(frame).mode for frame in frames(second.close())]
    assert 170 < len(modes) <= 201
    assert changes(modes) == ["LW", "UNKNOWN"]


def test_a_controller_that_stops_reading_the_uart_believes_nothing_old(rig, make_pty):
    uart, receiver, heard = make_pty(), Receiver(on_bench=True), []
    rig.attach("mpu6000")
    rig.add_output(f"uart:{uart.name}")

    def read(report):
        if not 2 < report.time_s < 78:
            receiver.feed_uart(uart.read(), report.made_at)
            heard.append((report, receiver.read(report.made_at)))

    rig.sinks.append(read)
    assert rig.run(79).kept_pace()
    assert rig.senders[0].faults.counts["dropped_frames"]
    assert all(reading.mode == report.result.mode for report, reading in heard if reading.valid)
    assert heard[-2][1].mode == "LW"


def test_a_blocked_link_holds_nobody_up_and_drops_what_has_waited(rig):
    entered, released, sent = threading.Event(), threading.Event(), []

    class Blocked(Link):
        open = close = lambda self: None

        def send(self, report):
            entered.set()
            released.wait()
            sent.append(report.time_s)

    rig.add_replay()
    sender = BackgroundSender("blocked", Blocked(), rig.clock)
    rig.sinks += [sender.send, lambda report: entered.wait()]
    assert rig.run(5).kept_pace()
    released.set()
    sender.close()
    assert sent[0] == 0
    assert 4.94 < min(sent[1:]) <= max(sent) == 5


def test_a_link_that_cannot_block_is_written_by_the_loop_but_never_opened_or_closed_by_it(rig):
    calls = []

    class Quick(Link):
        may_block = False

        def send(self, report):
            calls.append(("send", threading.current_thread().name))
            if len(calls) == 50:
                raise OSError("unplugged")

        def open(self):
            calls.append(("open", threading.current_thread().name))

        def close(self):
            calls.append(("close", threading.current_thread().name))

    def until_idle(report):
        while sender._handled != sender._handed_over:
            time.sleep(0.001)

    rig.add_replay()
    (sender := BackgroundSender("quick", Quick(), rig.clock)).tried_opening.wait()
    rig.sinks += [sender.send, until_idle]
    rig.run(2)
    sender.close()
    opened, closed, direct = ("open", "output"), ("close", "output"), ("send", "MainThread")
    assert changes(calls) == [opened, direct, closed, opened, ("send", "output"), direct, closed]


def test_a_port_with_no_file_descriptor_as_on_windows_carries_frames_and_drops_a_backlog(rig, monkeypatch):
    port, heard = serial.serial_for_url("loop://", timeout=0), bytearray()
    monkeypatch.setattr(serial, "Serial", lambda *arguments, **settings: port)
    rig.add_replay()
    rig.add_output("uart:COM3")
    rig.sinks.append(lambda report: 1 < report.time_s < 2 or heard.extend(port.read(1000)))
    rig.run(3)
    assert rig.senders[0].link.may_block
    assert rig.senders[0].faults.counts.keys() == {"dropped_frames"}
    assert 200 < heard.count(0) < 215
    assert wire.decode(list(wire.uart_frames(bytes(heard[-12:])))[-1]).status == "STOPPED"
