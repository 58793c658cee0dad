import pytest
import serial

from locomode_device import LocomodeError
from locomode_device.diagnostics.doctor.link_checks import check_link
from locomode_device.outputs import make_link, slcan_link


class Adapter:
    """A serial port with an adapter behind it, which obeys Lawicel's protocol and starts at 125 kbit/s."""

    out_waiting = 0

    def __init__(self):
        self.is_on_bus, self.rate, self.answers = False, b"S4", True
        self.refuses = lambda line: False
        self.frames, self._partial, self._output = [], b"", bytearray()

    def write(self, data):
        *lines, self._partial = (self._partial + data).split(b"\r")
        for line in lines:
            self._output += (b"\a" if self.refuses(line) else self._obey(line)) * self.answers
        return len(data)

    def _obey(self, line):
        if line == (b"C" if self.is_on_bus else b"O"):
            self.is_on_bus = not self.is_on_bus
        elif line[:1] == b"S" and not self.is_on_bus:
            self.rate = line
        elif line[:1] == b"t" and len(line) == 21 and self.is_on_bus:
            self.frames.append(self.rate)
            return b"z\r"
        else:
            return b"\a"
        return b"\r"

    @property
    def in_waiting(self):
        return len(self._output)

    def read(self, size):
        data, self._output = self._output[:size], self._output[size:]
        return bytes(data)

    def reset_input_buffer(self):
        self._output.clear()

    def reset_output_buffer(self):
        self.out_waiting = 0

    def close(self):
        pass


@pytest.fixture
def adapter(monkeypatch):
    adapter = Adapter()
    monkeypatch.setattr(serial, "serial_for_url", lambda *arguments, **settings: adapter)
    monkeypatch.setattr(slcan_link, "_ANSWER_S", 0)
    return adapter


@pytest.mark.parametrize("answers", [True, False])
@pytest.mark.parametrize("left_behind", [b"", b"O\rt120"])
@pytest.mark.parametrize(("option", "rate"), [("", b"S6"), ("?bitrate=1000000", b"S8")])
def test_a_sound_adapter_sends_at_500_kbit_unless_told(rig, adapter, answers, left_behind, option, rate):
    adapter.answers = answers
    adapter.write(left_behind)
    assert "took 30 frames" in check_link(f"can:slcan:port{option}", rig.clock).text
    assert (adapter.frames, adapter.is_on_bus) == ([rate] * 30, False)


@pytest.mark.parametrize(
    ("start", "frames_taken", "cause"),
    [(b"S", 0, "the bit rate 500000"), (b"O", 0, "to open"), (b"t", 0, "frames"), (b"t", 29, "frames")],
)
def test_a_refusal_fails_the_doctor(rig, adapter, start, frames_taken, cause):
    adapter.refuses = lambda line: line.startswith(start) and len(adapter.frames) == frames_taken
    finding = check_link("can:slcan:port", rig.clock)
    assert finding.verdict == "FAIL"
    assert f"the adapter refuses {cause}" in finding.text
    assert len(adapter.frames) == frames_taken


@pytest.mark.parametrize(
    ("fault", "cause"), [({"is_on_bus": False, "rate": b"S4"}, "refuses"), ({"out_waiting": 500}, "no more")]
)
def test_an_adapter_that_restarts_or_stalls_is_set_up_again(rig, adapter, fault, cause):
    rig.add_replay()
    sender = rig.add_output("can:slcan:port")
    rig.at(0.5, lambda: vars(adapter).update(fault))
    assert rig.run(1.5).kept_pace()
    assert cause in sender.faults.last_message
    assert 120 < adapter.frames.count(b"S6") == len(adapter.frames) < 150


@pytest.mark.parametrize(("text", "remedy"), [("port?bitrate=400000", "500000"), ("port@fast", "@115200")])
def test_a_rate_that_slcan_lacks_is_refused(text, remedy):
    with pytest.raises(LocomodeError, match=remedy):
        make_link(f"can:slcan:{text}")
