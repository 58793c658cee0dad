"""One contract for the receivers in Python and in C, over both links."""

import functools
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wire
from locomode_device import LocomodeError, Reading, Receiver
from locomode_shared.wire.uart_framing import wrap_for_uart
from receivers import SOURCE, STRICT, CReceiver


def frame(tick, status=1, mode=3, confidence=90, previous=1, phase=255, version=1, frame_id=0x120):
    body = [status * 16 + tick % 15, mode, confidence, previous, phase, 5, version]
    return bytes([wire.crc([frame_id % 256, frame_id // 256, *body], 8, 0x1D, 0), *body])


STRIDE = (1.24, -30.5, 1.4, -0.35, 1.1)


def stride_frame(tick, flags=0, counts=(62, 195, 70, 221, 55), last=7 * 4 + 2, stride_id=0x130):
    body = [flags + tick % 15, *counts, last]
    return bytes([wire.crc([stride_id % 256, stride_id // 256, *body], 8, 0x1D, 0), *body])


class Controller:
    def __init__(self, kind, link, **settings):
        self.receiver, self._link = kind(**settings), link

    def hear(self, data, ms, frame_id=0x120):
        if self._link == "can":
            self.receiver.feed_can(frame_id, data, ms / 1000)
        else:
            self.receiver.feed_uart(wrap_for_uart(data), ms / 1000)
        return self.read(ms)

    def read(self, ms):
        return self.receiver.read(ms / 1000)

    def hear_steadily(self, ticks=range(20), **fields):
        return [self.hear(frame(tick, **fields), 10 * tick) for tick in ticks]

    def hear_stride(self, data, ms):
        self.hear(data, ms, 0x130)
        return self.receiver.read_stride(ms / 1000)

    def hear_both(self, ticks=range(20), first=frame, second=stride_frame):
        """The stride after each tick."""
        strides = []
        for tick in ticks:
            self.hear(first(tick), 10 * tick)
            strides.append(self.hear_stride(second(tick), 10 * tick))
        return strides


@pytest.fixture(params=[(kind, link) for kind in (Receiver, CReceiver) for link in ("can", "uart")], ids=str)
def controller(request):
    return lambda **settings: Controller(*request.param, **settings)


def test_it_is_invalid_until_heard_for_50_ms_and_after_100_ms_of_silence(controller):
    end = controller()
    assert end.read(0) == Reading(False)
    readings = end.hear_steadily()
    assert [reading.valid for reading in readings] == [False] * 5 + [True] * 15
    assert end.read(289) == readings[-1] == Reading(True, "LW", 0.9, "STAND", "OK", 0.01)
    assert end.read(290) == Reading(False)


@pytest.mark.parametrize(
    "fields",
    [
        *({"status": status} for status in (0, *range(2, 16))),
        *({"mode": mode} for mode in (0, 11, 31, 32, 255)),
        {"version": 0},
        {"version": 2},
        {"confidence": 101},
        {"confidence": 128 + 90},
    ],
    ids=str,
)
def test_anything_but_a_known_live_ok_ends_the_validity_at_once(controller, fields):
    end = controller()
    end.hear_steadily()
    assert {reading[:4] for reading in end.hear_steadily(range(20, 40), **fields)} == {
        (False, "UNKNOWN", 0, "UNKNOWN")
    }


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"phase": 0}, (0, True)),
        ({"phase": 128 + 99}, (0.99, False)),
        *(({"phase": byte}, None) for byte in (100, 127, 228, 255)),
        ({"phase": 17, "status": 2}, None),
        ({"phase": 17, "confidence": 128 + 90}, None),
    ],
    ids=str,
)
def test_gait_is_given_only_from_a_valid_frame_under_50_ms_old(controller, fields, expected):
    end = controller()
    assert end.receiver.read_gait(0) is None
    end.hear_steadily(**fields)
    assert [end.receiver.read_gait(time_s) for time_s in (0.19, 0.239, 0.24)] == [expected, expected, None]


def test_a_bench_takes_frames_that_are_not_live_and_own_modes_can_be_named(controller):
    end = controller(on_bench=True, custom_modes=["KNEEL"])
    assert end.hear_steadily(mode=32, confidence=128 + 50, phase=17)[-1][:3] == (True, "KNEEL", 0.5)


def test_no_flipped_bit_and_no_other_leg_is_believed(controller):
    end = controller()
    end.hear_steadily()
    for bit in range(64):
        damaged = (int.from_bytes(frame(20, mode=9)) ^ 1 << bit).to_bytes(8)
        assert end.hear(damaged, 200).mode == "LW"
    assert end.receiver.rejected == 64
    assert end.hear(frame(20, mode=9, frame_id=0x121), 200, 0x121).mode == "LW"


def test_a_repeated_frame_is_silence(controller):
    end = controller()
    end.hear_steadily()
    assert [end.hear(frame(19), ms).valid for ms in range(200, 1000, 10)] == [True] * 9 + [False] * 71


@pytest.mark.parametrize("count", [2, 6, 11, 100, 1000])
@pytest.mark.parametrize("ms_each", [0, 0.27, 1, 3])
def test_a_burst_of_queued_frames_is_never_believed(controller, count, ms_each):
    end = controller()
    assert not any(end.hear(frame(tick, mode=9), tick * ms_each).valid for tick in range(count))
    assert not any(end.read(count * ms_each + ms).valid for ms in range(100))


def test_after_a_burst_live_frames_are_believed_within_300_ms(controller):
    end = controller()
    for tick in range(11):
        end.hear(frame(tick, mode=9), 0)
    modes = [reading.mode for reading in end.hear_steadily(range(1, 31))]
    assert set(modes) == {"UNKNOWN", "LW"}


def test_jitter_a_late_sender_and_a_few_lost_frames_are_absorbed(controller):
    end = controller()
    end.hear_steadily()
    ticks = [tick for tick in range(20, 400) if tick % 37 > 2]
    arrivals = (max(10 * tick + tick % 3 * 3, 2050 if tick >= 200 else 0) for tick in ticks)
    assert all(end.hear(frame(tick), ms).valid for tick, ms in zip(ticks, arrivals, strict=True))


@pytest.mark.parametrize("kind", [Receiver, CReceiver])
@given(st.binary(max_size=300), st.integers(1, 12))
def test_uart_finds_the_frames_after_any_noise_and_in_any_pieces(kind, noise, size):
    receiver = kind()
    receiver.feed_uart(noise, 0)
    for tick in range(8):
        packet = wrap_for_uart(frame(tick))
        for start in range(0, len(packet), size):
            receiver.feed_uart(packet[start : start + size], tick / 100)
    assert receiver.read(0.07).mode == "LW"


events = st.tuples(
    st.sampled_from([10] * 12 + [0, 1, 5, 30, 99, 100, 500]),
    st.sampled_from([1] * 12 + [0, 2, 7]),
    st.sampled_from(
        [{}] * 12 + [{"status": 3}, {"status": 9}, {"mode": 9}, {"frame_id": 7}, {"previous": 20}]
    ),
)


@given(st.lists(events, min_size=30, max_size=120), st.sampled_from(["can", "uart"]))
def test_both_receivers_always_agree(script, link):
    python, c, ms, tick = Controller(Receiver, link), Controller(CReceiver, link), 0, 0
    for pause_ms, step, fields in script:
        ms, tick = ms + pause_ms, tick + step
        assert python.hear(frame(tick, **fields), ms) == c.hear(frame(tick, **fields), ms)
    assert python.receiver.rejected == c.receiver.rejected


def test_a_stride_needs_50_ms_of_its_own_frames_and_ends_after_100_ms_without(controller):
    end = controller(stride_id=0x130)
    end.hear_steadily()
    assert end.receiver.read_stride(0.19) is end.receiver.read_stride_age(0.19) is None
    assert end.hear_both(range(20, 40)) == [None] * 5 + [STRIDE] * 15
    assert end.hear_steadily(range(40, 49))[-1].valid
    assert (end.receiver.read_stride(0.489), end.receiver.read_stride_age(0.489)) == (STRIDE, 0.7)
    assert (end.receiver.read_stride(0.49), end.read(490).valid, end.receiver.rejected) == (None, True, 0)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *(({"status": status}, {}) for status in (0, 2, 3, 6, 9)),
        ({"confidence": 128 + 90}, {}),
        ({}, {"flags": 0x10}),
        ({}, {"counts": (255, 0, 0, 0, 0)}),
        *(({}, {"last": version}) for version in (0, 1, 3)),
    ],
    ids=str,
)
def test_either_frame_ends_the_stride_at_once_and_the_second_never_ends_the_mode(controller, first, second):
    end = controller(stride_id=0x130)
    end.hear_both()
    changed = functools.partial(frame, **first), functools.partial(stride_frame, **second)
    assert set(end.hear_both(range(20, 40), *changed)) == {None}
    assert (end.receiver.read_stride_age(0.39), end.read(390).valid) == (None, not first)


def test_a_stride_ends_with_the_first_frames(controller):
    end = controller(stride_id=0x130)
    end.hear_both()
    assert [end.hear_stride(stride_frame(t), 10 * t) for t in range(20, 40)] == [STRIDE] * 9 + [None] * 11


def test_reserved_bits_are_ignored_and_a_bench_takes_a_stride_that_is_not_live(controller):
    end = controller(stride_id=0x130, on_bench=True)
    assert end.hear_both(second=functools.partial(stride_frame, flags=0xF0))[-1] == STRIDE


def test_repeated_damaged_and_queued_stride_frames_are_not_believed(controller):
    end = controller(stride_id=0x130)
    end.hear_both()
    for bit in range(64):
        damaged = (int.from_bytes(stride_frame(20, counts=[9] * 5)) ^ 1 << bit).to_bytes(8)
        assert end.hear_stride(damaged, 190) == STRIDE
    assert end.receiver.rejected == 64
    assert end.hear_both(range(20, 40), second=lambda _: stride_frame(19)) == [STRIDE] * 9 + [None] * 11
    for tick in range(100):
        assert end.hear(frame(40 + tick // 5), 400 + tick // 5 * 10).valid
        assert end.hear_stride(stride_frame(tick), 400 + 2 * tick) is None


def test_a_receiver_without_a_stride_id_ignores_stride_frames(controller):
    end = controller()
    end.hear_steadily()
    for speed in range(256):
        assert end.hear_both([20 + speed], second=functools.partial(stride_frame, counts=[speed] * 5)) == [
            None
        ]
        assert end.read(200 + 10 * speed) == Reading(True, "LW", 0.9, "STAND", "OK", 0.01)
    assert end.receiver.rejected == 0


@pytest.mark.parametrize("stride_id", [0x120, 0x2B8, 0x800])
def test_a_stride_id_that_the_board_refuses_is_refused(controller, stride_id):
    with pytest.raises(LocomodeError, match="stride_id"):
        controller(stride_id=stride_id)


stride_events = st.tuples(
    st.sampled_from([1] * 12 + [0, 2, 7]),
    st.sampled_from(
        [{}] * 20 + [{"flags": 0x10}, {"flags": 0xE0}, {"last": 1}, {"last": 254}, {"stride_id": 7}]
    ),
    st.binary(min_size=5, max_size=5),
)


@settings(max_examples=30)
@given(
    st.lists(st.tuples(events, stride_events), min_size=30, max_size=80),
    st.sampled_from(["can", "uart"]),
    st.sampled_from([0x130, 0x130, None]),
)
def test_both_receivers_always_agree_on_strides(script, link, stride_id):
    ends = [Controller(kind, link, stride_id=stride_id) for kind in (Receiver, CReceiver)]
    for end in ends:
        end.hear_both()
    ms, tick, stride_tick = 190, 19, 19
    for (pause_ms, step, fields), (stride_step, stride_fields, counts) in script:
        ms, tick, stride_tick = ms + pause_ms, tick + step, stride_tick + stride_step
        first, second = frame(tick, **fields), stride_frame(stride_tick, counts=counts, **stride_fields)
        python, c = (
            (
                end.hear(first, ms),
                end.hear_stride(second, ms),
                end.receiver.read_stride_age(ms / 1000),
                end.receiver.rejected,
            )
            for end in ends
        )
        assert python == c


def test_the_c_receiver_needs_no_heap_and_no_library(tmp_path):
    subprocess.run(["gcc", *STRICT, "-ffreestanding", "-c", SOURCE, "-o", tmp_path / "r.o"], check=True)
    symbols = [
        line.split()[-2:]
        for line in subprocess.check_output(["nm", tmp_path / "r.o"], text=True).splitlines()
    ]
    assert ["T", "locomode_read"] in symbols
    assert {name for kind, name in symbols if kind in "UBbDd"} <= {"memset", "memcpy", "__stack_chk_fail"}
