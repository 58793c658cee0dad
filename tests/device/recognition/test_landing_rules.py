"""The stages that tie the walking modes to the leg's steps, each by itself."""

import math
from pathlib import Path

import numpy as np
import pytest

import oscillations
from locomode_device import Status
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.policy.hysteresis import Hysteresis
from locomode_device.recognition.policy.load_hold import LoadHold
from locomode_device.recognition.policy.stairs_check import StairsCheck
from locomode_device.recognition.policy.step_gate import StepGate
from locomode_device.recognition.policy.stumble_gate import StumbleGate
from support import changes, started

MODEL = load_model(Path("shank")).model
SWING, STANCE = False, True


def through(kind, ticks, model=MODEL):
    """Each tick is a dict of what the earlier stages wrote. Returns the modes, and the last record."""
    (stage, record), modes = started(kind, model), []
    for fields in ticks:
        record.status = Status.OK
        for name, value in fields.items():
            setattr(record, name, value)
        stage.update(record)
        modes.append(record.mode)
    return modes, record


def lasting(ticks, mode, contact, **fields):
    return [{"mode": mode, "contact": contact, **fields}] * ticks


def stride(mode, swing=40, stance=70):
    return lasting(swing, mode, SWING) + lasting(stance, mode, STANCE)


def moving(samples, mode):
    return [{"sample": sample, "mode": mode, "phase": 0.5, "contact": STANCE} for sample in samples.tolist()]


@pytest.mark.parametrize(("hz", "degrees"), [(3, 3.5), (5, 1.5), (5, 4), (8, 4)])
@pytest.mark.parametrize(
    ("before", "expected"), [("STAND", "STAND"), ("SIT", "UNKNOWN"), ("UNKNOWN", "UNKNOWN")]
)
def test_a_tremor_gets_no_walking_mode_and_no_gait(hz, degrees, before, expected):
    shaking = oscillations.tremor(5, hz, degrees) * np.minimum(np.arange(500) / 50, 1)[:, None]
    modes, last = through(StepGate, moving(oscillations.still(1), before) + moving(shaking, "SA"))
    assert set(modes[100:]) == {expected}
    assert (last.phase, last.contact, last.status == Status.OK) == (None, None, expected == "STAND")


@pytest.mark.parametrize("size", [1, 0.25])
def test_steps_pass_until_a_second_after_the_last(size):
    modes, _ = through(
        StepGate, moving(size * oscillations.strides(6), "LW") + moving(oscillations.still(2), "LW")
    )
    assert set(modes[60:630]) == {"LW"}
    assert set(modes[730:]) == {"STAND"}


def test_a_change_of_walking_mode_waits_for_the_swing():
    modes, _ = through(LoadHold, stride("LW") + lasting(30, "SD", STANCE) + lasting(1, "SD", SWING))
    assert modes == ["LW"] * 140 + ["SD"]


@pytest.mark.parametrize("mode", ["UNKNOWN", "STAND", "my own"])
def test_nothing_else_is_held(mode):
    assert through(LoadHold, stride("SA") + lasting(1, mode, STANCE))[0][-1] == mode


def test_without_gait_nothing_is_held():
    assert through(LoadHold, stride("SA") + lasting(1, "LW", None))[0][-1] == "LW"


@pytest.mark.parametrize("stumble", [stride("LW", swing=15), stride("LW", stance=20)], ids=["trip", "slip"])
def test_descent_may_not_begin_until_the_wearer_has_recovered(stumble):
    walk = stride("LW") * 3
    modes, _ = through(StumbleGate, walk + stumble + stride("SD") * 4)
    assert set(modes[: len(walk + stumble) + 170]) == {"LW"}
    assert modes[-1] == "SD"
    assert "SD" not in through(StumbleGate, walk + stumble + stride("SD", stance=400))[0]


@pytest.mark.parametrize(
    "ticks",
    [
        pytest.param(stride("SD") * 3 + stride("SD", swing=15) + stride("SD"), id="a stumble on stairs"),
        pytest.param(stride("LW", 22, 30) * 5 + stride("SD", 22, 30), id="always short"),
        pytest.param(lasting(50, "STAND", STANCE) + stride("LW", 8, 8) + stride("SD"), id="a hesitant start"),
    ],
)
def test_descent_is_otherwise_left_alone(ticks):
    assert through(StumbleGate, ticks)[0] == [each["mode"] for each in ticks]


def measured(strides):
    """Takes the network's mode and the rise for each stride. A stride is known at the mid-stance after it."""
    ticks, known = [], {"stride_rise_m": None, "stride_length_m": None}
    for mode, rise_m in strides:
        for tick, fields in enumerate(stride(mode)):
            if tick == 60:
                known = {"stride_rise_m": rise_m, "stride_length_m": 0.6}
            ticks.append(fields | known | {"stride_age_s": (tick - 60) % 110 / 100})
    return through(StairsCheck, ticks)[0][39::110]


def test_three_level_strides_overrule_stairs_until_one_rises():
    said = measured([("SA", 0.02)] * 5 + [("SD", -0.03), ("SA", 0.3), ("SA", 0.3)])
    assert said == ["SA"] * 3 + ["LW"] * 2 + ["SD", "SA", "SA"]
    assert measured([("SA", 0.02)] * 4 + [("SA", 0.3)] * 2)[-3:] == ["LW", "LW", "SA"]


def test_stairs_that_come_back_now_and_then_on_the_level_are_overruled_too():
    assert measured([("SA", 0.0), ("LW", 0.0), ("LW", 0.0)] * 5)[::3] == ["SA"] * 4 + ["LW"]


@pytest.mark.parametrize("rises", [[0.3] * 6, [-0.15] * 6, [0.3, 0, 0] * 2, [0, 0, None] * 2])
def test_real_stairs_their_landings_and_untrusted_strides_overrule_nothing(rises):
    assert set(measured([("SA", rise) for rise in rises])) == {"SA"}


def filtered(*hops, model=MODEL):
    """Each hop is the contact, the ticks since it changed, and some modes' probabilities."""
    ticks = [
        {
            "contact": contact,
            "ticks_since_contact_changed": since,
            "log_probabilities": [math.log(shares.get(mode, 1e-6)) for mode in model.modes],
        }
        for contact, since, shares in hops
    ]
    return changes(through(Hysteresis, ticks, model)[0])


WALKING, LIKELY_STAIRS = (STANCE, 30, {"LW": 0.99}), {"SA": 0.75, "LW": 0.24}


def test_a_likely_mode_is_enough_only_late_in_the_swing():
    assert filtered(WALKING, (STANCE, 40, LIKELY_STAIRS), (SWING, 5, LIKELY_STAIRS)) == ["LW"]
    assert filtered(WALKING, (SWING, 25, LIKELY_STAIRS)) == ["LW", "SA"]
    older = MODEL.with_stage(Hysteresis.name, landing_switch_at=0.0)
    assert filtered(WALKING, (SWING, 25, LIKELY_STAIRS), model=older) == ["LW"]


def test_a_change_can_be_taken_back_until_the_foot_lands():
    doubt = {"LW": 0.55, "SA": 0.44}
    assert filtered(WALKING, (SWING, 25, LIKELY_STAIRS), (SWING, 29, doubt)) == ["LW", "SA", "LW"]
    landed = (STANCE, 0, LIKELY_STAIRS)
    assert filtered(WALKING, (SWING, 25, LIKELY_STAIRS), landed, (SWING, 29, doubt)) == ["LW", "SA"]


def test_a_first_step_is_level_until_stairs_are_clear():
    unclear = {"SD": 0.5, "SA": 0.3, "LW": 0.15, "STAND": 0.04}
    assert filtered((None, 0, {"STAND": 0.99}), (SWING, 3, unclear)) == ["STAND", "LW"]
