import gzip
import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wire
from locomode_device import LocomodeError, Recognizer
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.networks.gait import OUTPUTS, GaitStage
from locomode_device.recording.run_recorder import RunRecorder
from locomode_device.recording.stores import CappedFolder
from locomode_shared.models.ready_made import NAMES
from locomode_shared.recordings.csv_file import read_recording
from locomode_shared.wire.frame import encode_frame
from locomode_shared.wire.result import chosen_columns, csv_row
from support import FORMAT_1, ROOT, WALK, altered_model, changes, results, started

MODEL = load_model(Path("shank")).model


def gaits(model, samples=None):
    recognizer = Recognizer.load(model)
    samples = WALK.tick_samples(recognizer.channels) if samples is None else samples
    return [(recognizer.step(sample), recognizer.gait)[1] for sample in samples]


def assert_smooth(said):
    assert all(0 <= gait.phase < 1 for gait in said if gait)
    for before, after in itertools.pairwise(said):
        if before and after and after.phase:
            assert 0 < after.phase - before.phase <= 0.025 + 1e-9


@pytest.mark.parametrize("name", NAMES)
def test_each_swing_ends_a_cycle_and_rest_has_none(name):
    said, is_swinging = gaits(name), WALK.columns["right_shank_gyro_y"] < -2
    swing_ends = np.flatnonzero(is_swinging[:-1] & ~is_swinging[1:])
    assert_smooth(said)
    assert not any(said[:250] + said[950:])
    assert all(said[400:800])
    for end in swing_ends[swing_ends > 400][:3]:
        assert not said[end - 10].contact
        assert [gait.contact for gait in said[end - 5 : end + 25] if gait.phase == 0] == [True]


def test_a_held_sample_gives_no_phase_and_a_fault_none_until_the_window_is_full():
    samples = WALK.samples(MODEL.channels).tolist()
    samples[500:508], samples[600:608] = [None] * 8, [[np.nan] * 6] * 8
    said = gaits("shank", samples)
    assert [bool(said[tick]) for tick in (499, 504, 505, 507, 599, 740)] == [
        True,
        True,
        False,
        False,
        True,
        True,
    ]
    assert not any(said[605:727])


def test_zeros_for_a_lost_packet_are_bridged_for_50_ms_and_no_longer():
    def with_gap(filler, ticks):
        samples = WALK.samples(MODEL.channels).tolist()
        samples[500 : 500 + ticks] = [filler] * ticks
        return gaits("shank", samples)

    assert with_gap([0.0] * 6, 5) == with_gap(None, 5)
    assert all(with_gap([0.0] * 6, 5)[500:800])
    assert not any(with_gap([0.0] * 6, 6)[505:625])


@given(
    st.lists(st.lists(st.floats(-3, 3), min_size=OUTPUTS, max_size=OUTPUTS), min_size=2, max_size=40),
    st.integers(1, 30),
)
def test_the_phase_is_smooth_whatever_the_network_says(outputs, hops_each):
    class Scripted:
        def __init__(self):
            self.outputs, self._ticks = [], itertools.count()

        def push(self, sample):
            if (tick := next(self._ticks)) % 4 == 0:
                self.outputs = list(outputs[tick // (4 * hops_each) % len(outputs)])

    stage, record = started(GaitStage, MODEL)
    stage._network, record.sample = Scripted(), [0] * 6
    assert_smooth([(stage.update(record), record.gait)[1] for _ in range(600)])


def test_a_model_without_gait_says_so():
    released = FORMAT_1 / "kinds/rnn-plus.lmw"
    assert (Recognizer.load(released).has_gait, Recognizer.load("shank").has_gait) == (False, True)
    assert not any(gaits(released))


def test_a_released_model_with_gait_says_what_it_said():
    recognizer = Recognizer.load(FORMAT_1 / "gait.lmw")
    released = gzip.decompress((FORMAT_1 / "gait.csv.gz").read_bytes()).decode().splitlines()[1:]
    for row, result in zip(released, results(recognizer, WALK), strict=True):
        then, now = row.split(","), csv_row(0, result, chosen_columns(["gait"]))[:-1].split(",")
        assert now[1::2] == then[1::2]  # mode, status and contact
        assert float(now[4] or 0) == pytest.approx(float(then[4] or 0), abs=0.002)


@pytest.mark.parametrize(
    ("settings", "arrays"),
    [
        ({"channels": [0, 2, 9]}, {}),
        ({"channels": [0, 2]}, {}),
        ({"hop": 2}, {}),
        ({}, {"gait_output_bias": MODEL.arrays["gait_output_bias"] + 1}),
        ({}, {"gait_check_outputs": MODEL.arrays["gait_check_outputs"][:0]}),
    ],
)
def test_a_damaged_gait_network_is_refused(tmp_path, settings, arrays):
    changed = MODEL.settings | {"gait": MODEL.settings["gait"] | settings}
    path = altered_model(tmp_path / "a.lmw", Path("shank"), settings=changed, arrays=MODEL.arrays | arrays)
    with pytest.raises(LocomodeError, match="not a valid model"):
        Recognizer.load(path)


def test_the_daemon_sends_and_records_what_the_recognizer_gives(rig, tmp_path):
    shutil.copy(ROOT / "models/shank.lmw", rig.home / "current.lmw")
    rig.add_replay()
    rig.sinks.append(recorder := RunRecorder(rig.feeds, CappedFolder(tmp_path / "kept", 10**7), ["gait"]))
    with recorder.writing_in_background():
        heard = [wire.decode(encode_frame(report.frame, 0x120)).gait for report in rig.run().reports]
    said = gaits("shank")
    assert heard == [gait and (int(100 * gait.phase), gait.contact) for gait in [*said, None]]
    (kept,) = map(read_recording, (tmp_path / "kept").glob("*.csv"))
    assert kept.columns["meta_phase"][400:800] == pytest.approx(
        [gait.phase for gait in said[400:800]], abs=1e-4
    )
    assert kept.contact("right") is None


def test_a_lost_sensor_ends_the_gait(rig):
    shutil.copy(ROOT / "models/shank.lmw", rig.home / "current.lmw")
    rig.unplug_during(5, 9, rig.attach("bwt901"))
    assert changes(bool(report.result.gait) for report in rig.run(7).between(4.5, 7)) == [True, False]
    assert not any(report.result.gait or report.frame.gait != 255 for report in rig.between(5.11, 7))
