import itertools
import json
import math
import statistics
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from locomode_device.sensors.witmotion.protocol import WitParser
from support import shared_material

ACC, GYRO = 16 * 9.80665 / 32768, math.radians(2000) / 32768
LAYOUTS = [11, 20, 28]
# Counts whose bytes look like headers are the hard ones.
counts = st.one_of(st.integers(-32768, 32767), st.sampled_from([0x5155, 0x5255, 0x6155, 0x5555, 0x55]))
samples = st.lists(st.tuples(*[counts] * 6), min_size=4, max_size=12)
PLAIN = [(100 + n, -200, 2048, n, 2 * n, 3 * n) for n in range(12)]


def summed(kind, *fields):
    frame = struct.pack("<2B4h", 0x55, kind, *fields)
    return frame + bytes([sum(frame) % 256])


def encode(sample, layout):
    if layout == 11:
        return (
            summed(0x51, *sample[:3], 2500) + summed(0x52, *sample[3:], 390) + summed(0x53, 0x5155, 0, 0, 0)
        )
    return struct.pack("<2B6h", 0x55, 0x61, *sample).ljust(layout, b"\1")


def parse(*pieces, is_live=False):
    parser = WitParser(is_live=is_live)
    rows = [row for piece in pieces for row in parser.feed(piece)]
    return [tuple(round(x / (ACC if n < 3 else GYRO)) for n, x in enumerate(row)) for row in rows]


@given(samples, st.sampled_from(LAYOUTS), st.lists(st.integers(0, 400), max_size=20))
def test_a_stream_cut_anywhere_gives_the_same_samples_in_order(sent, layout, cuts):
    stream = b"".join(encode(sample, layout) for sample in [*PLAIN[:3], *sent])
    bounds = [0, *sorted(cuts), len(stream)]
    assert parse(*(stream[a:b] for a, b in itertools.pairwise(bounds)))[3:] == sent


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_stream_joined_at_any_offset_loses_only_the_broken_sample(layout):
    stream = b"".join(encode(sample, layout) for sample in PLAIN)
    for offset in range(1, len(stream) // len(PLAIN)):
        assert parse(stream[offset:]) == PLAIN[1:]
        assert parse(*(bytes([byte]) for byte in stream[offset:])) == PLAIN[1:]


@given(st.integers(0, 32), st.integers(1, 255))
def test_a_wrong_sum_costs_only_its_own_sample(position, flipped):
    frames = [bytearray(encode(sample, 11)) for sample in PLAIN]
    frames[5][position] ^= flipped
    assert parse(*frames) == (PLAIN if position >= 22 else PLAIN[:5] + PLAIN[6:])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("piecewise", [False, True])
def test_a_frame_that_lost_bytes_is_never_filled_up_from_the_next(layout, piecewise):
    frames = [encode(sample, layout) for sample in PLAIN]
    for kept in range(1, len(frames[5])):
        pieces = [*frames[:5], frames[5][:kept], *frames[6:]]
        parsed = parse(*pieces) if piecewise else parse(b"".join(pieces))
        assert parsed in (PLAIN, PLAIN[:5] + PLAIN[6:]), kept


@pytest.mark.parametrize("layout", [20, 28])
@pytest.mark.parametrize("is_live", [False, True])
def test_a_cut_frame_is_not_filled_up_from_one_whose_data_looks_like_a_start(layout, is_live):
    sent = [*PLAIN[:6], (0x55,) * 6, *PLAIN[7:]]
    frames = [encode(sample, layout).replace(b"\1", b"\x55") for sample in sent]
    for kept in range(2, 14):
        parsed = parse(*frames[:5], frames[5][:kept], *frames[6:], is_live=is_live)
        assert parsed[5:7] == sent[6:8], kept


@pytest.mark.parametrize("layout", [20, 28])
def test_two_cut_frames_never_make_one_live_sample(layout):
    frames = [encode(sample, layout) for sample in PLAIN]
    for first, second in itertools.product(range(2, layout), repeat=2):
        parsed = parse(*frames[:5], frames[5][:first], frames[6][:second], *frames[7:], is_live=True)
        assert set(PLAIN[:5] + PLAIN[8:]) <= set(parsed) <= set(PLAIN), (first, second)


def test_an_acceleration_is_never_paired_with_another_samples_rate():
    first, second = (encode(sample, 11) for sample in PLAIN[3:5])
    whole = b"".join(encode(sample, 11) for sample in PLAIN[:3])
    assert parse(whole, first[:11], bytes(33), second[11:], whole) == PLAIN[:3] * 2


@given(st.binary(max_size=600), st.sampled_from(LAYOUTS))
def test_after_any_noise_the_samples_come_again(noise, layout):
    assert parse(noise, *(encode(sample, layout) for sample in PLAIN * 2))[-5:] == PLAIN[-5:]


def test_raw_f800_is_minus_1_g():
    frames = summed(0x51, 0, 0, struct.unpack("<h", b"\x00\xf8")[0], 0) + summed(0x52, 0, 0, 0, 0)
    assert WitParser().feed(frames) == [[0, 0, -9.80665, 0, 0, 0]]


@pytest.mark.parametrize(
    ("name", "count", "first", "median"),
    [
        ("raw_classic_11byte.bin", 2017, [0.014, 0.053, 10.175, -0.0117, -0.0234, 0.0224], 10.185),
        ("raw_sd_28byte.bin", 2197, [-2.643, 6.402, 7.192, 0.4719, 0.2716, -0.0053], 9.801),
        ("raw_ble_pc.bin", 664, [0.0, 9.313, -2.863, -0.2194, -0.0692, -0.0075], 9.727),
        ("raw_ble_100hz.jsonl", 288, [7.542, 2.126, 7.934, 0.0905, -0.2993, -1.4275], 9.839),
    ],
)
@pytest.mark.parametrize("piece", [1, 7, 160, 1 << 20])
def test_real_captures_read_right(name, count, first, median, piece):
    data = shared_material(f"exports/{name}").read_bytes()
    if name.endswith(".jsonl"):
        data = b"".join(bytes.fromhex(json.loads(line)["hex"]) for line in data.splitlines()[1:])
    parser = WitParser()
    rows = [row for start in range(0, len(data), piece) for row in parser.feed(data[start : start + piece])]
    assert (len(rows), parser.bad_frames) == (count, 0)
    assert rows[0] == pytest.approx(first, abs=6e-4)
    assert statistics.median(math.hypot(*row[:3]) for row in rows) == pytest.approx(median, abs=6e-4)
