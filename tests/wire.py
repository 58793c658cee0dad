"""A decoder written from docs/protocol.md alone, sharing no code with the product."""

from collections import namedtuple

STATUSES = ["STARTING", "OK", "UNFAMILIAR", "SENSOR_LOST", "SENSOR_FAULT", "NO_MODEL", "STOPPED"]
MODES = ["UNKNOWN", "STAND", "SIT", "LW", "SLW", "MLW", "FLW", "RA", "RD", "SA", "SD"]
Heard = namedtuple("Heard", "counter status mode confidence live previous age gait")
HeardStride = namedtuple("HeardStride", "counter live values")


def crc(data, width, polynomial, start):
    for bit in (byte >> shift & 1 for byte in data for shift in range(7, -1, -1)):
        start = (start << 1 ^ (polynomial if start >> (width - 1) != bit else 0)) % (1 << width)
    return start


def decode(data, frame_id=0x120):
    assert len(data) == 8
    assert data[0] == crc(bytes([frame_id % 256, frame_id // 256, *data[1:]]), 8, 0x1D, 0)
    assert data[7] == 1
    gait = None if data[5] == 255 else (data[5] % 128, data[5] < 128)
    status, mode, previous = STATUSES[data[1] // 16], MODES[data[2]], MODES[data[4]]
    return Heard(data[1] % 16, status, mode, data[3] % 128, data[3] < 128, previous, data[6], gait)


def decode_stride(data, stride_id=0x130):
    """`values` is None, or speed, slope, length, rise, duration and age."""
    assert len(data) == 8
    assert data[0] == crc(bytes([stride_id % 256, stride_id // 256, *data[1:]]), 8, 0x1D, 0)
    assert (data[1] // 32, data[7] % 4) == (0, 2)
    slope, rise = ((data[at] + 128) % 256 - 128 for at in (3, 5))
    values = data[2] / 50, slope / 2, data[4] / 50, rise / 100, data[6] / 50, data[7] // 4 / 10
    assert data[2] != 255 or not any(values[1:])
    return HeardStride(data[1] % 16, data[1] < 16, None if data[2] == 255 else values)


def uart_frames(stream):
    *packets, rest = stream.split(b"\0")
    assert not rest
    for packet in map(bytearray, packets):
        position = packet[0]
        while position < len(packet):
            packet[position], position = 0, position + packet[position]
        assert position == len(packet) == 11
        assert packet[9] + 256 * packet[10] == crc(packet[1:9], 16, 0x1021, 0xFFFF)
        yield bytes(packet[1:9])


def slcan_frames(stream, frame_id=0x120):
    for line in stream.decode().split("\r"):
        if line[:1] in ("t", "T"):
            assert line[:5].lower() == f"t{frame_id:03x}8"
            assert line[0] == "t"
            yield bytes.fromhex(line[5:])
