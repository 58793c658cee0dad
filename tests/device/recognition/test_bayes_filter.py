import math
from types import SimpleNamespace

import pytest

from locomode_device.recognition.motion.stage import MotionStage
from locomode_device.recognition.policy.bayes_filter import BayesFilter
from support import started

MOVING, AT_REST = 2.0, 0.05


@pytest.fixture
def feed():
    """The parameters are those that a new model gets."""
    stages = {"bayes_filter": {"rest_modes": ["STAND"]}}
    model = SimpleNamespace(modes=["STAND", "LW"], channels=(), stages=stages)
    motion, _ = started(MotionStage, model)
    stage, record = started(BayesFilter, model)

    def feed(standing, ticks, angular_rate=MOVING):
        record.log_probabilities = [math.log(standing), math.log(1 - standing)]
        record.angular_rate = angular_rate
        return [(motion.update(record), stage.update(record), record.mode)[-1] for _ in range(ticks)]

    return feed


def test_a_blip_is_ignored_and_lasting_evidence_is_followed(feed):
    assert set(feed(0.99, 50) + feed(0.01, 2) + feed(0.99, 50)) == {"STAND"}
    assert feed(0.01, 10)[-1] == "LW"


def test_at_rest_only_overwhelming_evidence_ends_a_still_mode(feed):
    assert set(feed(0.99, 50, AT_REST) + feed(0.02, 500, AT_REST)) == {"STAND"}
    assert feed(1e-5, 10, AT_REST)[-1] == "LW"


def test_rest_never_holds_a_moving_mode(feed):
    feed(0.01, 50, AT_REST)
    assert feed(0.9, 30, AT_REST)[-1] == "STAND"
