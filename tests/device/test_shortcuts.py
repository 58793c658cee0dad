"""Each tuned path gives exactly what its plain version gives, whatever goes wrong."""

import contextlib
import random
from pathlib import Path

import numpy as np
import pytest

from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.networks import rnn_plus
from locomode_device.sampling.feed import Feed
from locomode_device.sampling.resampler import Resampler
from locomode_device.sensors import Sensor
from locomode_device.sensors.driver import Driver, Sample
from locomode_device.sensors.witmotion.protocol import WitParser
from locomode_shared.modes import Status
from support import WALK


def test_skipping_the_zeros_changes_no_output(monkeypatch):
    model = load_model(Path("shank")).model
    networks = []
    for has_slow_products in (False, True):
        monkeypatch.setattr(rnn_plus, "HAS_SLOW_PRODUCTS", has_slow_products)
        networks.append(rnn_plus.RnnPlusClassifier(model).network)
    for sample in WALK.samples(model.channels).tolist():
        for network in networks:
            network.push(sample)
        np.testing.assert_allclose(*(network.outputs for network in networks), atol=1e-3)
    assert networks[0].outputs


def arrivals(seed):
    """For each tick, the samples of a sensor that is mostly on time, but may lag, pause and burst."""
    choose, time_s = random.Random(seed), 0.0
    for tick in range(1, 3000):
        fresh = []
        while time_s <= tick / 100 and choose.random() < 0.97:
            fresh.append(Sample(time_s, time_s + 0.01, [time_s]))
            time_s += choose.choices([0.01, 0.0107, 0.06, 0.15], [90, 7, 2, 1])[0]
        yield tick / 100, fresh


@pytest.mark.parametrize("seed", range(3))
def test_passing_a_sample_through_equals_resampling_it(seed):
    quick, plain, passed = Resampler(1), Resampler(1), 0
    for now, fresh in arrivals(seed):
        plain.add(0, fresh)
        if values := quick.pass_through(fresh, now):
            passed += 1
        else:
            quick.add(0, fresh)
        assert ([values] if values else list(quick.ticks(now))) == list(plain.ticks(now))
        assert quick.oldest_sample_s == plain.oldest_sample_s
    assert passed > 20


@pytest.mark.parametrize("age_limit_s", [0.02, 0.1])
def test_a_feed_judges_alike_with_and_without_its_shortcut(age_limit_s):
    class Scripted(Driver):
        channels = ("right_knee",)

        def stream(self, now, faults):
            for _, fresh in arrivals(0):
                _ = yield fresh

    Scripted.age_limit_s = age_limit_s
    quick, plain = (Feed(Sensor("knee", "scripted", Scripted())) for _ in range(2))
    statuses = set()
    with contextlib.closing(quick.reader), contextlib.closing(plain.reader):
        for now, _ in arrivals(0):
            plain._is_steady = False
            for feed in (quick, plain):
                feed.poll(now, now)
            assert (quick.status, quick.newest_s, quick.rate_hz) == (
                plain.status,
                plain.newest_s,
                plain.rate_hz,
            )
            statuses.add(plain.status)
    assert statuses >= {Status.OK, Status.SENSOR_LOST}


@pytest.mark.parametrize("seed", range(3))
def test_the_parser_reads_alike_with_and_without_its_shortcut(seed):
    choose, stream = random.Random(seed), bytearray()
    for kind in [0x51, 0x52, 0x53] * 400:
        frame = bytes([0x55, kind]) + choose.randbytes(8)
        stream += (frame + bytes([sum(frame) & 0xFF]))[
            : 11 if choose.random() < 0.98 else choose.randrange(11)
        ]
    quick, plain = WitParser(), WitParser(watch=lambda *_: None)  # watching rules the shortcut out
    samples = 0
    while piece := bytes(stream[: choose.randrange(1, 60)]):
        del stream[: len(piece)]
        rows = plain.feed(piece)
        assert quick.feed(piece) == rows
        assert (quick.bad_frames, quick.sample_bytes) == (plain.bad_frames, plain.sample_bytes)
        samples += len(rows)
    assert (samples > 300, plain.bad_frames > 0) == (True, True)
