import functools
import math
from pathlib import Path

import pytest

from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.motion.stage import MotionStage
from locomode_device.recognition.policy.hysteresis import Hysteresis
from locomode_host.simulation import simulate_wearer
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import train
from locomode_shared.channels import imu_channels
from support import started

MOVING, AT_REST = 2.0, 0.05


@functools.cache
def trained(filtered):
    """The thresholds under test are those that `train` gives a model today."""
    wearer = simulate_wearer(0, 0, 40, ["right_thigh"], ("STAND", "SIT", "LW"))
    recipe = Recipe(epochs=1, filtered=filtered, no_gait=True)
    return load_model(Path("new"), train([wearer], imu_channels("right_thigh"), recipe).data).model


def make_feed(trust=1.0, filtered=True):
    model = trained(filtered).with_stage("hysteresis", trust=trust)
    motion, _ = started(MotionStage, model)
    stage, record = started(Hysteresis, model)

    def feed(*shares, angular_rate=MOVING):
        for _ in range(50):
            record.log_probabilities, record.angular_rate = list(map(math.log, shares)), angular_rate
            motion.update(record)
            stage.update(record)
        return record.decision

    return feed


def test_a_mode_stays_until_another_is_clear_and_says_how_unsure_it_is():
    feed = make_feed()
    assert feed(0.5, 0.1, 0.4).mode == "STAND"
    assert feed(0.15, 0.01, 0.84) == ("STAND", pytest.approx(0.15), "OK")
    assert feed(0.13, 0.01, 0.86).mode == "LW"


def test_a_mode_that_is_ruled_out_ends_although_no_other_is_clear():
    feed = make_feed()
    feed(0.01, 0.01, 0.98)
    assert feed(0.6, 0.389, 0.011).mode == "LW"
    assert feed(0.6, 0.391, 0.009).mode == "STAND"


def test_unfamiliar_motion_comes_and_goes_like_a_mode():
    feed = make_feed()
    assert feed(0.1, 0.1, 0.1) == ("UNKNOWN", 0, "UNFAMILIAR")
    assert feed(0.05, 0.05, 0.6).status == "UNFAMILIAR"
    assert feed(0.01, 0.01, 0.9).mode == "LW"
    assert feed(0.01, 0.01, 0.05).status == "UNFAMILIAR"


def test_nobody_sits_down_at_rest_but_a_mistaken_sit_may_end():
    feed = make_feed()
    feed(0.9, 0.05, 0.05, angular_rate=AT_REST)
    assert feed(0.005, 0.99, 0.005, angular_rate=AT_REST).mode == "STAND"
    assert feed(0.005, 0.99, 0.005).mode == "SIT"
    feed(0.005, 0.99, 0.005, angular_rate=AT_REST)
    assert feed(0.9, 0.05, 0.05, angular_rate=AT_REST).mode == "STAND"


def test_without_a_filter_the_likeliest_wins():
    feed = make_feed(filtered=False)
    assert [feed(*shares).mode for shares in ((0.4, 0.3, 0.3), (0.3, 0.4, 0.3), (0.2, 0.2, 0.2))] == [
        "STAND",
        "SIT",
        "UNKNOWN",
    ]


def test_less_trust_draws_the_confidence_towards_chance():
    assert make_feed(trust=0.5)(1e-9, 1e-9, 1).confidence == pytest.approx(2 / 3)
