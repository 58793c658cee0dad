"""Encoders and load cells: the limits that training learns for them, and the veto on SIT."""

import dataclasses

import numpy as np
import pytest

from encoders import CHANNELS, KNEE, LOAD, SITS, STANDS, WALKS, guarded_model, spoilt, wearer
from locomode_device import LocomodeError, Recognizer
from locomode_device.learning.channel_limits import with_channel_limits
from locomode_device.recognition.policy.load_veto import LoadVeto
from locomode_device.recognition.signals.channel_limits import ChannelLimits
from locomode_host.training.load_channel import load_veto
from locomode_shared.recordings.csv_file import write_recording
from support import changes, started


def problems(samples, model=None):
    recognizer = Recognizer(model or guarded_model().model)
    return [(recognizer.step(sample), recognizer.problem)[1] for sample in samples]


def test_a_new_wearer_gets_no_fault_even_if_the_encoder_rests():
    assert not any(problems(spoilt(KNEE, STANDS - 200)))


@pytest.mark.parametrize(
    ("channel", "start", "value", "cause", "ticks"),
    [
        (KNEE, STANDS - 200, 1.2, "right_knee has jumped", 1),
        (KNEE, STANDS - 200, 57.0, "right_knee is far outside", 1),
        (LOAD, SITS, 4095.0, "right_load is far outside", 1),
        (KNEE, WALKS, None, "right_knee is stuck", 120),
        (LOAD, WALKS, None, "right_load is stuck", 170),  # it also rests in each swing
    ],
)
def test_a_fault_names_the_channel_and_lasts_as_long_as_its_cause(channel, start, value, cause, ticks):
    said = problems(spoilt(channel, start, value))
    assert not any(said[:start])
    assert all(each.startswith(cause) for each in said[start + ticks : start + 300])
    assert not any(said[start + 400 :])


def test_a_single_spike_is_dropped_and_does_not_widen_the_limits():
    samples, model = spoilt(KNEE, WALKS, -14, ticks=1), guarded_model().model
    spiked = dataclasses.replace(wearer(9), columns=dict(zip(CHANNELS, samples.T, strict=True)))
    recognizer = Recognizer(with_channel_limits(model, [spiked]))
    assert {recognizer.step(sample).status for sample in samples} == {"STARTING", "OK"}
    assert recognizer.dropped_samples == 1


def test_a_jump_is_found_at_25_hz_and_ends_when_the_value_is_back():
    samples = spoilt(KNEE, STANDS - 200, 1.5, ticks=100)
    samples[STANDS - 150 : STANDS - 100, KNEE] = -1.2
    said = problems([None if tick % 4 else sample for tick, sample in enumerate(samples)])
    assert changes(each[:21] for each in said) == ["", "right_knee has jumped", ""]
    assert not said[STANDS - 90]


def test_without_an_imu_a_freeze_of_all_channels_is_a_fault():
    model = dataclasses.replace(guarded_model().model, channels=CHANNELS[KNEE:])
    limits, record = started(ChannelLimits, with_channel_limits(model, [wearer(0), wearer(1)]))
    samples, said = wearer(9).samples(model.channels), []
    samples[WALKS:] = samples[WALKS]
    for record.sample in samples.tolist():
        record.new_sample = record.sample
        limits.update(record)
        said.append(bool(record.outage))
    assert changes(said) == [False, True]
    assert WALKS < said.index(True) < WALKS + 200


def test_a_load_cell_that_rails_within_the_margin_is_stuck_in_spite_of_its_noise():
    railed = 700 + np.random.default_rng(0).normal(0, 0.3, 300)
    assert all(problems(spoilt(LOAD, WALKS, railed))[WALKS + 170 : WALKS + 300])


def test_a_channel_that_does_not_follow_the_stride_may_stay_the_same():
    def with_setting(value):
        setting = np.full(len(wearer(0).time_s), value, "f4")
        return dataclasses.replace(wearer(0), columns=wearer(0).columns | {"right_knee": setting})

    for values in ([1], [1, 2]):
        model = with_channel_limits(guarded_model().model, list(map(with_setting, values)))
        assert not any(problems(np.tile(with_setting(1).samples(CHANNELS)[900:], (4, 1)), model))


def test_further_training_only_widens_the_limits():
    base = guarded_model().model
    bent = dataclasses.replace(
        wearer(0), columns=wearer(0).columns | {"right_knee": wearer(0).columns["right_knee"] + 5}
    )
    model = with_channel_limits(base, [bent], base)
    assert not any(problems(bent.samples(CHANNELS), model) + problems(wearer(9).samples(CHANNELS), model))


def test_a_loaded_leg_does_not_sit():
    veto, record = started(LoadVeto, guarded_model().model)
    said = []
    for load in [100] * 5 + [600] * 5 + [100, 600] * 5 + [100] * 30:
        record.mode, record.sample = "SIT", [0] * LOAD + [load]
        veto.update(record)
        said.append(record.mode)
    assert changes(said) == ["SIT", "STAND", "SIT"]


def test_a_load_cell_may_count_downwards():
    negative = dataclasses.replace(wearer(0), columns={"right_load": -wearer(0).columns["right_load"]})
    veto = load_veto([negative], ["right_load"], "right_load")
    assert (veto.sign, 100 < veto.loaded_above < 600) == (-1, True)


@pytest.mark.parametrize(
    ("name", "labels", "cause"),
    [
        ("right_force", {}, "does not read right_force"),
        ("right_shank_gyro_x", {}, "much the same in SIT and STAND"),
        ("right_load", {"SIT": ""}, "labelled SIT"),
    ],
)
def test_a_load_channel_that_cannot_serve_is_refused(name, labels, cause):
    relabelled = np.array([labels.get(each, each) for each in wearer(0).labels], object)
    with pytest.raises(LocomodeError, match=cause):
        load_veto([dataclasses.replace(wearer(0), labels=relabelled)], CHANNELS, name)


def test_the_flag_reaches_the_model(locomode, tmp_path):
    write_recording(dataclasses.replace(wearer(0), path=tmp_path / "a.csv"))
    flags = "--model=dts-b", "--epochs=1", "--load-channel=right_load"
    assert locomode("train", "--no-score", tmp_path / "a.csv", "-o", tmp_path / "m.lmw", *flags)[0] == 0
    assert Recognizer.load(tmp_path / "m.lmw").chain.stage(LoadVeto).parameters.channel == "right_load"
