import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wire
from locomode_shared.errors import LocomodeError
from locomode_shared.modes import Status
from locomode_shared.wire.frame import (
    Frame,
    check_stride_id,
    crc8,
    decode_frame,
    decode_gait,
    decode_stride_frame,
    encode_frame,
    encode_stride_frame,
    is_intact,
)
from locomode_shared.wire.result import Result
from locomode_shared.wire.uart_framing import unwrap_from_uart, wrap_for_uart

codes = st.integers(0, 10)
frames = st.builds(
    Frame,
    st.integers(0, 14),
    st.sampled_from(Status),
    codes,
    st.integers(0, 100),
    st.booleans(),
    codes,
    st.integers(0, 255),
    st.integers(0, 99) | st.integers(128, 227) | st.just(255),
)
ids = st.integers(0, 0x7FF)


@pytest.mark.parametrize(
    ("data", "expected"),
    [(b"123456789", 0x37), (b"\x23\x01" + bytes(7), 0xCC), (b"\x23\x01\x01" + bytes(6), 0x91)],
)
def test_crc8_gives_the_published_check_values(data, expected):
    assert crc8(data) == expected == wire.crc(data, 8, 0x1D, 0)


@given(frames, ids)
def test_an_independent_decoder_reads_every_field(frame, frame_id):
    data = encode_frame(frame, frame_id)
    named = frame._replace(mode=wire.MODES[frame.mode], previous_mode=wire.MODES[frame.previous_mode])
    gait = decode_gait(frame.gait)
    assert wire.decode(data, frame_id) == named._replace(
        gait=gait and (round(100 * gait.phase), gait.contact)
    )
    assert decode_frame(data, frame_id) == frame


@given(frames, st.integers(0, 63))
def test_a_flipped_bit_or_the_other_legs_id_is_rejected(frame, bit):
    data = encode_frame(frame, 0x120)
    assert decode_frame((int.from_bytes(data) ^ 1 << bit).to_bytes(8), 0x120) is None
    assert decode_frame(data, 0x121) is None


@given(st.binary(min_size=8, max_size=8))
def test_uart_packets_match_the_cobs_library(frame):
    cobs = pytest.importorskip("cobs.cobs")
    checked = frame + wire.crc(frame, 16, 0x1021, 0xFFFF).to_bytes(2, "little")
    assert wrap_for_uart(frame) == cobs.encode(checked) + b"\0"
    assert unwrap_from_uart(cobs.encode(checked)) == frame


@given(st.binary(max_size=14))
def test_noise_is_no_uart_packet(noise):
    assert unwrap_from_uart(noise) is None


OK_FRAME = Frame(0, Status.OK, 3, 90, True, 0, 0)
STEPS = (0.02, 0.5, 0.02, 0.01, 0.02, 0.1)
RANGES = ((0, 5.08), (-64, 63.5), (0, 5.1), (-1.28, 1.27), (0, 5.1), (0, 6.3))
strides = st.tuples(*(st.floats(*each) for each in RANGES))


def stride_frame(values, first=OK_FRAME, stride_id=0x130):
    return encode_stride_frame(first, Result("LW", 0.9, first.status, None, None, *values), stride_id)


def is_close(heard, values):
    return all(abs(a - b) <= step / 2 + 1e-9 for a, b, step in zip(heard, values, STEPS, strict=True))


@given(strides, frames, ids)
def test_an_independent_decoder_reads_a_stride_to_half_a_step_and_only_if_ok(values, first, stride_id):
    assert is_close(wire.decode_stride(stride_frame(values)).values, values)
    heard = wire.decode_stride(data := stride_frame(values, first, stride_id), stride_id)
    assert (*heard[:2], heard.values is not None) == (first.counter, first.live, first.status is Status.OK)
    counter, live, stride, age_s, _ = decode_stride_frame(data, stride_id)
    assert (counter, live, stride and (*stride, age_s)) == heard


@given(strides, st.integers(0, 5), st.floats())
def test_no_value_wraps_or_is_clipped(values, index, any_value):
    values = (*values[:index], any_value, *values[index + 1 :])
    heard = wire.decode_stride(stride_frame(values)).values
    assert heard is None or is_close(heard, values)


@pytest.mark.parametrize("index", range(6))
def test_a_value_one_step_out_of_range_is_no_stride(index):
    (lowest, highest), step = RANGES[index], STEPS[index]
    for value in (lowest - step, highest + step, math.nan, math.inf):
        assert stride_frame([*[1] * index, value, *[1] * (5 - index)]) == stride_frame(())


@given(strides, frames, ids)
def test_neither_frame_decodes_as_the_other_even_under_the_same_id(values, first, frame_id):
    assert decode_frame(stride_frame(values, first, frame_id), frame_id) is None
    assert decode_stride_frame(encode_frame(first, frame_id), frame_id) is None


@pytest.mark.parametrize("frame_id", [0, 0x120, 0x7FF])
def test_a_stride_id_is_refused_exactly_if_its_frames_pass_the_first_ids_checksum(frame_id):
    """On a UART, a released receiver would turn invalid at each such frame, for its unknown version."""
    for stride_id in range(0x800):
        examples = (stride_frame(values, stride_id=stride_id) for values in ((), [stride_id / 2000] * 6))
        (passes,) = {is_intact(data, frame_id) for data in examples}
        if passes:
            with pytest.raises(LocomodeError, match="choose another"):
                check_stride_id(stride_id, frame_id)
        else:
            check_stride_id(stride_id, frame_id)
