"""The option `stride_id` of the links."""

import shutil

import can
import pytest

import wire
from locomode_device import LocomodeError, Receiver, Status
from locomode_device.diagnostics.doctor.link_checks import check_link
from locomode_device.outputs import make_link
from locomode_device.outputs.framer import Framer
from locomode_device.outputs.link import Report
from locomode_device.outputs.sender import Sender
from locomode_host.emulators.can_bus import BEAGLEBONE_QUEUE_FRAMES, EmulatedCanBus
from locomode_host.emulators.clock import SimulatedClock
from locomode_shared.wire.frame import encode_frame
from locomode_shared.wire.result import Result
from receivers import CReceiver
from support import ROOT

VALUES = [None, (4, 60, 3, 1, 4, 4), (0.5, -60, 0.6, -1, 1.1, 0), (1.24, -2.5, 1.4, -0.06, 1.12, 0.3)]


def reports(count):
    framer = Framer()
    for tick in range(count):
        result = Result("LW", 0.9, Status.OK, None, None, *VALUES[tick % 4] or ())
        yield Report(*[tick / 100] * 3, result, framer.frame(result, {"LW": 3}, 0, tick < 40))


def send(link, count):
    sender = Sender(link, make_link(link), SimulatedClock())
    sender.link.max_wait_s = float("inf")
    for report in reports(count):
        sender.send(report)
    sender.close()
    return sender


def sent_on_can(options, count=20):
    with can.Bus(interface="virtual", channel="strides") as bus:
        send(f"can:virtual:strides?{options}", count)
        return [(each.arbitration_id, bytes(each.data)) for each in iter(lambda: bus.recv(0), None)]


def test_every_link_sends_the_unchanged_frame_and_then_the_stride(make_pty):
    sent, uart, slcan = sent_on_can("stride_id=0x130"), make_pty().listen(), make_pty().listen()
    assert (
        sent[::2]
        == sent_on_can("id=0x120")
        == [(0x120, encode_frame(each.frame, 0x120)) for each in reports(20)]
    )
    assert [(can_id, wire.decode_stride(data)) for can_id, data in sent[1::2]] == [
        (0x130, (tick % 15, True, VALUES[tick % 4])) for tick in range(20)
    ]
    send(f"uart:{uart.name}?stride_id=0x130", 20)
    assert list(wire.uart_frames(uart.close())) == [data for _, data in sent]
    send(f"can:slcan:{slcan.name}?stride_id=0x130", 20)
    lines = [line for line in slcan.close().decode().split("\r") if line.startswith("t")]
    assert lines == [f"t{can_id:03X}8{data.hex().upper()}" for can_id, data in sent]


@pytest.mark.parametrize("kind", [Receiver, CReceiver])
def test_a_receiver_gets_each_ticks_stride(kind):
    receiver = kind(stride_id=0)
    for number, (can_id, data) in enumerate(sent_on_can("stride_id=0")):
        receiver.feed_can(can_id, data, time_s := number // 2 / 100)
        if number % 2 and number > 10:
            stride = receiver.read_stride(time_s)
            assert (stride and (*stride, receiver.read_stride_age(time_s))) == VALUES[number // 2 % 4]


def test_the_daemon_sends_the_recognizers_strides_with_their_age(rig):
    shutil.copy(ROOT / "models/shank.lmw", rig.home / "current.lmw")
    rig.add_replay()
    rig.add_output("can:virtual:strides?stride_id=0x130")
    with can.Bus(interface="virtual", channel="strides") as bus:
        results = [report.result for report in rig.run(8).reports]
        heard = [wire.decode_stride(each.data).values for each in list(iter(lambda: bus.recv(0), None))[1::2]]
    assert [bool(values) for values in heard] == [bool(result.stride) for result in results]
    for values, result in zip(heard, results, strict=True):
        assert not values or values[0] == pytest.approx(result.speed_m_s, abs=0.011)
    assert len({values[-1] for values in heard if values}) > 3


@pytest.mark.parametrize("options", ["stride_id=0x130", "id=0x121&stride_id=0x131"])
def test_the_dbc_file_decodes_the_stride_frames(options):
    database = pytest.importorskip("cantools").database.load_file(ROOT / "tools/locomode.dbc", strict=True)
    names = "Speed", "Slope", "StrideLength", "StrideRise", "StrideDuration", "StrideAge"
    for tick, (can_id, data) in enumerate(sent_on_can(options, 50)[1::2]):
        signals = database.decode_message(can_id, data)
        assert {name: getattr(value, "name", value) for name, value in signals.items()} == pytest.approx(
            {"Crc": data[0], "Counter": tick % 15, "NotLive": int(tick >= 40), "Version": 2}
            | {"Forced": 0, "Restricted": 0}
            | dict(zip(names, VALUES[tick % 4] or ("NONE", 0, 0, 0, 0, 0), strict=True))
        )


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        ("can:socketcan:can0?stride_id=0x120", "is the same as the id 0x120"),
        ("uart:port?id=5&stride_id=5", "is the same as the id 0x5"),
        ("uart:port?stride_id=0x2b8", "gives the same checksums"),
        ("can:slcan:port?stride_id=0x800", "from 0 to 2047"),
        ("uart:port?stride_id=0x130&baud=57600", "at least 76800"),
        ("can:slcan:port@38400?stride_id=0x130", "at least 76800"),
        ("can:gs_usb:0?stride_id=0x130&bitrate=20000", "at least 50000"),
        ("ros2:/leg?stride_id=0x130", "unknown option"),
    ],
)
def test_a_stride_id_that_would_harm_the_first_frame_is_refused(link, cause):
    with pytest.raises(LocomodeError, match=cause) as refusal:
        make_link(link)
    assert str(refusal.value).startswith(link)


def test_a_refused_stride_frame_costs_no_first_frame_and_pauses_the_others():
    heard = []

    def deliver(message):
        if message.arbitration_id == 0x130 and len(heard) == 21:
            raise can.CanOperationError("the adapter's one buffer is full")
        heard.append(message.arbitration_id)

    with EmulatedCanBus(deliver).installed():
        sender = send("can:socketcan:emulated?stride_id=0x130", 150)
    assert (heard.count(0x120), heard.count(0x130)) == (150, 50)
    assert sender.faults.counts == {"dropped_frames": 100}


@pytest.mark.parametrize("queue_frames", [11, BEAGLEBONE_QUEUE_FRAMES, 100])
@pytest.mark.parametrize(("is_on", "verdict"), [(True, "ok"), (False, "FAIL")])
def test_the_doctor_tries_both_frames(queue_frames, is_on, verdict):
    heard = []
    with (bus := EmulatedCanBus(heard.append, queue_frames)).installed():
        bus.switch_controller(is_on)
        assert check_link("can:socketcan:emulated?stride_id=0x130", SimulatedClock()).verdict == verdict
    assert [wire.decode_stride(each.data)[1:] for each in heard[1::2]] == [(False, None)] * 30 * is_on
