"""How `adapt` splits a wearer's labels, and when it prefers the new model."""

from pathlib import Path

import pytest

from locomode_device.learning.data.training_set import labelled_ticks
from locomode_device.learning.held_out import Halves, Score
from locomode_shared.channels import imu_channels
from support import WALK, changes, part_of_walk

OLD = Score(scored=100, wrong=10, declined=2, wrong_switches=3, wrong_landings=4, recall={"SIT": 0.9})


def halves_of(*recordings):
    return Halves(labelled_ticks(recordings, imu_channels("right_shank"), 0), ["STAND", "LW", "SA"])


def test_whole_recordings_are_held_out_unless_a_label_is_in_only_one():
    walks = [part_of_walk(Path(f"{name}.csv"), slice(None), labels=WALK.labels.copy()) for name in "abc"]
    halves = halves_of(*walks)
    first, second = ({part.recording.path for part in half} for half in halves.parts)
    assert (str(halves), len(first | second), first & second) == ("whole recordings", 3, set())
    walks[0].labels[400:600] = "SA"
    halves = halves_of(*walks)
    assert str(halves) == "whole recordings (stretches for SA)"
    assert [sum((part.names == "SA").sum() for part in half) for half in halves.parts] == [100, 100]


def test_one_recording_is_split_in_time():
    halves = halves_of(WALK)
    assert str(halves) == "stretches of the same recordings"
    assert changes(halves.parts[1][0].names) == ["", "LW", "", "STAND"]


@pytest.mark.parametrize(
    ("change", "objection"),
    [
        ({}, ""),
        ({"wrong": 9.5}, "is no clear gain"),
        ({"wrong": 10.5, "declined": 0}, "gives more wrong modes"),
        ({"wrong_switches": 5}, "switches wrongly more often"),
        ({"wrong_landings": 6}, "is wrong at more landings"),
        ({"recall": {"SIT": 0.8}}, "is worse at SIT"),
    ],
)
def test_fewer_wrong_rows_are_not_enough(change, objection):
    assert OLD._replace(**{"wrong": 5} | change).objection(OLD) == objection
