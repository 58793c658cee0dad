import shutil

import can
import cantools

import wire
from receivers import CReceiver
from support import LEGS_MODEL, PLACES, ROOT, changes, predicted


def test_four_bwt901cl_over_bluetooth_reach_the_c_receiver_by_can_and_uart(rig, make_pty):
    shutil.copy(LEGS_MODEL, rig.home / "current.lmw")
    sensors = [rig.attach("bwt901 rfcomm", place) for place in PLACES]
    for number, sensor in enumerate(sensors):
        sensor.device.clock_error, sensor.device.batch = 0.004 * number - 0.007, number + 1
    rig.unplug_during(13, 14, sensors[1])
    uart, bus = make_pty(), rig.bench.enter_context(can.Bus(interface="virtual", channel="whole way"))
    rig.add_output(f"uart:{uart.name}")
    rig.add_output("can:virtual:whole way")
    by_can, by_uart, on_a_person, readings = (
        CReceiver(on_bench=True),
        CReceiver(on_bench=True),
        CReceiver(),
        [],
    )

    def control(report):
        message, now = bus.recv(0), report.made_at
        for receiver in (by_can, on_a_person):
            receiver.feed_can(message.arbitration_id, message.data, now)
        by_uart.feed_uart(uart.read(), now)
        assert by_can.read(now) == by_uart.read(now)
        assert not on_a_person.read(now).valid
        readings.append(by_can.read(now))

    rig.sinks.append(control)
    rig.run(24)
    assert [reading.mode for reading in readings] == [report.result.mode for report in rig.reports]
    assert changes(reading.mode for reading in readings) == [
        "UNKNOWN",
        "STAND",
        "LW",
        "STAND",
        "UNKNOWN",
        "LW",
        "STAND",
        "UNKNOWN",
    ]
    assert rig.agreement(predicted(model=LEGS_MODEL), start=17) > 0.97
    assert readings[-1].status == "STOPPED"
    assert by_can.rejected == by_uart.rejected == 0


def test_the_dbc_file_decodes_the_daemons_frames(rig):
    database = cantools.database.load_file(ROOT / "tools/locomode.dbc", strict=True)
    shutil.copy(ROOT / "models/shank.lmw", rig.home / "current.lmw")
    bus = rig.bench.enter_context(can.Bus(interface="virtual", channel="dbc"))
    rig.unplug_during(9, 10, rig.attach("mpu6000"))
    rig.add_output("can:virtual:dbc")
    rig.add_output("can:virtual:dbc?id=0x121")
    rig.run(11)
    messages = list(iter(lambda: bus.recv(0), None))
    assert len(messages) == 2202
    assert len({message.data[5] for message in messages}) > 90
    for message in messages:
        signals = database.decode_message(message.arbitration_id, message.data)
        heard = wire.decode(message.data, message.arbitration_id)
        assert {name: getattr(value, "name", value) for name, value in signals.items()} == {
            "Crc": message.data[0],
            "Counter": heard.counter,
            "Status": heard.status,
            "Mode": heard.mode,
            "Confidence": heard.confidence,
            "NotLive": not heard.live,
            "PreviousMode": heard.previous,
            "GaitPhase": heard.gait[0] if heard.gait else "NONE",
            "GaitSwing": not (heard.gait and heard.gait[1]),
            "SampleAge": 2 * heard.age,
            "Version": 1,
        }
    for message in map(database.get_message_by_frame_id, (0x120, 0x121)):
        for signal, names in (("Status", wire.STATUSES), ("Mode", wire.MODES), ("PreviousMode", wire.MODES)):
            choices = message.get_signal_by_name(signal).choices
            assert {code: str(name) for code, name in choices.items()} == dict(enumerate(names))
