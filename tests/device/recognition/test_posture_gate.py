import math
from pathlib import Path

import pytest

from locomode_device import Status
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.motion.stage import MotionStage
from locomode_device.recognition.policy.posture_gate import PostureGate, is_posture_ambiguous
from locomode_shared.channels import imu_channels
from support import started

MODEL = load_model(Path("shank")).model


def phase(seconds, mode, pitch=0, roll=0, rate=0.1, sit=None):
    """The network's mode and its probability of SIT, and the shank's tilt in degrees."""
    sit = sit or (0.99 if mode == "SIT" else 0.001)
    evidence = [
        math.log(sit if name == "SIT" else 1 - sit if name == "STAND" else 1e-9) for name in MODEL.modes
    ]
    sample = [-9.8 * math.tan(math.radians(pitch)), 9.8 * math.tan(math.radians(roll)), 9.8, 0, rate, 0]
    return [(mode, evidence, sample, rate)] * round(100 * seconds)


WALKING, STANDING = phase(3, "LW", rate=3), phase(3, "STAND")
SITTING_DOWN = [*STANDING, *phase(0.8, "STAND", 18), *phase(20, "SIT", 10)]
KNEE_BENT = [*STANDING, *phase(0.8, "STAND", 18), *phase(9, "SIT", 18)]


@pytest.mark.parametrize(
    ("story", "is_calibrated", "expected"),
    [
        pytest.param(SITTING_DOWN, False, "SIT", id="a seen sit-down"),
        pytest.param(SITTING_DOWN + phase(0.5, "LW", rate=1) + phase(3, "SIT"), False, "SIT", id="a fidget"),
        pytest.param(KNEE_BENT, False, "UNKNOWN", id="a lean that stays"),
        pytest.param(KNEE_BENT, True, "SIT", id="a lean that stays, calibrated"),
        pytest.param(SITTING_DOWN + STANDING, False, "STAND", id="rising"),
        pytest.param(SITTING_DOWN + phase(1, "SIT", 10, sit=0.4), False, "UNKNOWN", id="growing doubt"),
        pytest.param(phase(9, "SIT", 15), False, "UNKNOWN", id="seated from the start"),
        pytest.param(phase(9, "SIT", 15), True, "SIT", id="the same, calibrated"),
        pytest.param(phase(9, "SIT", 2), True, "UNKNOWN", id="calibrated, but upright"),
        pytest.param(WALKING + phase(9, "SIT", 15), True, "UNKNOWN", id="straight from a walk"),
        pytest.param(WALKING + STANDING + phase(9, "SIT"), False, "STAND", id="no movement at all"),
        pytest.param(
            STANDING + phase(1, "STAND", 15, 20) + phase(9, "SIT", 15, 20),
            False,
            "UNKNOWN",
            id="a weight shift",
        ),
        pytest.param(
            STANDING + phase(0.3, "STAND", 15, rate=3) + phase(9, "SIT", 15), False, "UNKNOWN", id="a step"
        ),
        pytest.param(phase(9, "STAND", sit=0.6), False, "UNKNOWN", id="either, from the start"),
        pytest.param(STANDING, False, "STAND", id="standing from the start"),
    ],
)
def test_sit_needs_evidence(story, is_calibrated, expected):
    """`expected` is for a model of the first releases, which gives no mode without evidence."""
    assert reported(MODEL.with_stage(PostureGate.name, stands_within=0.0), story, is_calibrated) == expected
    assert (reported(MODEL, story, is_calibrated) == "SIT") == (expected == "SIT")


@pytest.mark.parametrize(
    ("story", "expected"),
    [
        pytest.param(KNEE_BENT, "STAND", id="a bent knee"),
        pytest.param(phase(9, "SIT", 15), "STAND", id="from the start"),
        pytest.param(phase(9, "SIT", -60), "UNKNOWN", id="a leg that is stretched out"),
        pytest.param(SITTING_DOWN + phase(0.5, "SIT", 10, sit=0.4), "UNKNOWN", id="doubt after sitting"),
    ],
)
def test_without_evidence_an_upright_shank_stands(story, expected):
    assert reported(MODEL, story, False) == expected


def reported(model, story, is_calibrated):
    motion, _ = started(MotionStage, model)
    gate, last = started(PostureGate, model, calibrated_places=["right_shank"] * is_calibrated)
    for last.mode, last.log_probabilities, last.sample, last.angular_rate in story:
        last.status = Status.OK
        motion.update(last)
        gate.update(last)
    assert last.status == (Status.UNFAMILIAR if last.mode == "UNKNOWN" else Status.OK)
    return last.mode


def test_only_a_lower_leg_needs_it():
    shank, modes = imu_channels("right_shank"), ["STAND", "SIT", "LW"]
    assert is_posture_ambiguous(shank, modes)
    assert is_posture_ambiguous((*shank[::2], *imu_channels("left_foot")), modes)
    assert not is_posture_ambiguous(shank, ["STAND", "LW"])
    assert not is_posture_ambiguous((*shank, *imu_channels("right_thigh")), modes)
    assert not is_posture_ambiguous((*shank, "right_knee"), modes)
