"""Training holds each sample once, and no column that it does not need."""

import dataclasses

import numpy as np
import pytest

from locomode_device.learning.data.training_set import (
    NO_LABEL,
    Clip,
    JoinedSamples,
    TickRanges,
    TickSamples,
    TrainingSet,
)
from locomode_host.simulation import simulate_wearer
from locomode_host.training import model_builder
from locomode_host.training.common.dataset import Dataset, build_dataset
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.needed_columns import keep_needed_columns
from locomode_host.training.rnn_plus import trainer as rnn_plus
from locomode_host.training.rnn_plus.mirroring import mirror_clip
from locomode_shared.channels import imu_channels
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_file import read_recording, write_recording
from locomode_shared.recordings.folders import choose_channels
from locomode_shared.recordings.recording import CONTACT_COLUMNS, SIMULATED_COLUMN

RIGHT, LEFT = imu_channels("right_shank"), imu_channels("left_shank")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    walk = simulate_wearer(0, 1, 12, modes=("STAND", "LW"))
    contacts = dict.fromkeys(CONTACT_COLUMNS.values(), np.ones(len(walk.time_s), np.float32))
    path = tmp_path_factory.mktemp("wearer") / "walk.csv"
    write_recording(dataclasses.replace(walk, path=path, columns=contacts | walk.columns))
    return path


@pytest.mark.parametrize(
    ("places", "channels"),
    [
        (["Right_Shank"], [*RIGHT, *LEFT]),
        (
            ["left_foot_acc_x"],
            [*imu_channels("left_foot"), *imu_channels("right_foot"), RIGHT[4], LEFT[4]],
        ),
    ],
)
def test_only_the_columns_for_the_model_its_mirror_image_and_gait_are_held(path, places, channels):
    whole, kept = read_recording(path), keep_needed_columns(read_recording(path), places)
    held = [name for name, column in kept.columns.items() if column.strides != (0,)]
    assert set(held) == {*channels, *CONTACT_COLUMNS.values(), SIMULATED_COLUMN}
    np.testing.assert_array_equal(kept.samples(held), whole.samples(held))
    with pytest.raises(LocomodeError, match="read for other sensors"):
        kept.samples(["right_thigh_acc_x"])


def test_a_misspelt_sensor_is_still_answered_with_all_the_columns(path):
    with pytest.raises(LocomodeError, match=r"they have .*right_shank"):
        choose_channels([keep_needed_columns(read_recording(path), ["right_shnak"])], ["right_shnak"])


@pytest.mark.parametrize("channels", [RIGHT, (*RIGHT, *LEFT)])
def test_a_clip_and_its_mirror_image_share_the_recordings_memory(path, channels):
    recording, untouched = read_recording(path), read_recording(path)
    (clip,) = build_dataset([recording], channels, 20).clips
    twin = mirror_clip(clip, recording, channels)
    assert np.shares_memory(clip.samples.table, recording.columns[RIGHT[0]])
    assert np.shares_memory(twin.samples.table, recording.columns[LEFT[0]])
    np.testing.assert_array_equal(twin.samples[:][:, :6], untouched.samples(LEFT) * [1, -1, 1, -1, 1, -1])
    np.testing.assert_equal(recording.columns, untouched.columns)


def test_the_default_kind_never_joins_all_samples(path, monkeypatch):
    for name in ("samples", "history", "targets"):
        monkeypatch.setattr(Dataset, name, property(lambda _, name=name: pytest.fail(f"{name} is joined")))
    monkeypatch.setattr(rnn_plus, "MIN_EPOCH_STEPS", 2)
    trained = model_builder.train([read_recording(path)], RIGHT, Recipe(epochs=1, no_gait=True))
    assert list(trained.fitted.modes) == ["STAND", "LW"]


def test_joined_samples_read_like_one_array():
    random = np.random.default_rng(0)
    table, made_up = random.normal(size=(2, 30, 3)).astype(np.float32)
    rows = np.arange(50, dtype=np.int32) * 3 // 5
    joined, whole = JoinedSamples([TickSamples(table, rows), made_up]), np.vstack([table[rows], made_up])
    ticks, stretches = random.permutation(80), np.array([[50, 79], [0, 49], [49, 3]])
    np.testing.assert_array_equal(joined.at(ticks), whole[ticks])
    np.testing.assert_array_equal(joined.stretches(stretches), whole[stretches])
    assert joined.stretches(stretches[:0]).shape == (0, 2, 3)


def test_ranges_read_like_the_list_of_their_ticks():
    ranges = TickRanges(np.array([7, 4, 20, 0]), np.array([9, 4, 15, 3]))
    assert ranges[np.arange(len(ranges))].tolist() == [7, 8, 0, 1, 2]


def test_a_stretch_ends_at_a_new_label_an_invalid_tick_or_another_clip():
    samples = np.array([np.nan, 1, 1, 1, 1, np.nan, 1], np.float32)[:, None]
    history, targets = np.array([0, 1, 2, 3, 4, 0, 1]), np.array([0, 0, 1, NO_LABEL, 1, 1, 1])
    clips = [Clip(samples, history, targets, ""), Clip(samples[1:2], history[1:2], targets[-1:], "")]
    training_set = TrainingSet(clips, RIGHT[:1], ["STAND", "LW"])
    assert np.transpose(training_set.labelled_stretches()).tolist() == [
        [1, 2],
        [2, 3],
        [4, 5],
        [6, 7],
        [7, 8],
    ]
    ahead = training_set.look_ahead(np.array([0, 1]), np.array([1, 5]))
    assert ahead.mean(axis=(1, 2)).tolist() == [0, 1]
