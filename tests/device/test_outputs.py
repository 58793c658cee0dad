import can

import wire
from support import predicted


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
