"""The stage that divides LW into speeds and ramps."""

from pathlib import Path

import numpy as np
import pytest

from exact_walker import ExactWalker
from locomode_device import Recognizer
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.policy.nine_modes import NineModes
from support import changes, results, started

NINE = load_model(Path("shank-nine")).model


def feeder():
    stage, record = started(NineModes, NINE)

    def feed(speed=None, slope=0.0, mode="LW", ticks=150, error=0.8, contact=True):
        """The mode after so many ticks with this stride, which took a second."""
        record.speed_m_s, record.slope_deg, record.slope_error_deg = speed, slope, error
        record.stride_duration_s, record.contact = 1.0, contact
        for _ in range(ticks):
            record.mode = mode
            stage.update(record)
        return record.mode

    return feed


def test_it_has_hans_nine_modes_and_shank_keeps_its_five():
    nine, shank = Recognizer.load("shank-nine"), load_model(Path("shank")).model
    assert nine.modes == ("STAND", "SIT", "SLW", "MLW", "FLW", "RA", "RD", "SA", "SD")
    assert Recognizer(shank).modes == ("STAND", "SIT", "LW", "SA", "SD")
    assert all(np.array_equal(NINE.arrays[name], array) for name, array in shank.arrays.items())


@pytest.mark.parametrize(("km_h", "mode"), [(3.59, "SLW"), (3.61, "MLW"), (5.09, "MLW"), (5.11, "FLW")])
def test_the_bands_part_at_their_borders(km_h, mode):
    assert feeder()(km_h / 3.6) == mode


def test_a_speed_at_a_border_does_not_flicker():
    feed = feeder()
    assert {feed(speed) for speed in (0.98, 1.04, 0.96, 1.03)} == {"SLW"}
    assert [feed(speed) for speed in (1.06, 0.96, 1.45, 1.5, 1.38, 0.9)] == ["MLW"] * 3 + ["FLW"] * 2 + [
        "SLW"
    ]


def test_a_ramp_needs_a_slope_that_is_clearly_beyond_its_error():
    feed = feeder()
    assert [feed(1.2, slope) for slope in (2.3, 2.5, 2, 1.3, -3, 2)] == [
        "MLW",
        "RA",
        "RA",
        "MLW",
        "RD",
        "MLW",
    ]
    assert [feed(1.2, slope, error=3) for slope in (6, 9)] == ["MLW", "RA"]


def test_without_a_stride_a_ramp_ends_and_the_speed_stays_until_a_stop():
    feed = feeder()
    assert [feed(), feed(1.6, 5), feed(ticks=200), feed()] == ["SLW", "RA", "RA", "FLW"]
    assert [feed(mode="STAND"), feed()] == ["STAND", "SLW"]


def test_the_last_stride_on_stairs_is_no_ramp():
    feed = feeder()
    assert [feed(1.2), feed(0.6, 30, "SA"), feed(0.6, 30, ticks=90)] == ["MLW", "SA", "MLW"]


def test_stairs_that_are_taken_back_in_their_swing_cost_no_stride():
    feed = feeder()
    assert [feed(1.2, 5), feed(1.2, 5, "SA", 20, contact=False), feed(1.2, 5, ticks=1)] == ["RA", "SA", "RA"]


def test_it_follows_a_simulated_walk_one_stride_late():
    speeds, slopes = [1.17] * 12 + [1.67], [0] * 4 + [7] * 3 + [-7] * 3 + [0]
    walk = ExactWalker(speeds, slopes, noise=0.02).recording(19)
    said = list(results(Recognizer(NINE), walk))
    # Early in a swing, the network takes this leg's high heel for a stair, and then takes that back.
    assert changes(each.mode for each in said[400:] if each.contact) == ["MLW", "RA", "RD", "MLW", "FLW"]
    assert 0 < [each.mode for each in said].index("RA") - 100 * 5 * 1.1 < 60  # held until the next toe-off
