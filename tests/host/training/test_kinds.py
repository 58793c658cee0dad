"""The contract that every kind of model keeps."""

import csv
import dataclasses
import io
import json
import math

import numpy as np
import pytest

from locomode_device import LocomodeError, Recognizer
from locomode_device.recognition.chain import filter_parameters
from locomode_device.recognition.model_loader import load_model
from locomode_device.recognition.networks.stage import CLASSIFIERS
from locomode_device.sensors import make_sensor
from locomode_host.training.common.recipe import Recipe, is_deep
from locomode_host.training.model_builder import train
from locomode_shared.models.kinds import KINDS
from locomode_shared.models.model_file import encode_model
from rig import Rig
from support import FORMAT_1, decisions, runs
from wearers import (
    MODES,
    SHORT,
    channels_of,
    model_of,
    modes_of,
    places_of,
    save,
    trained,
    unseen_wearer,
    wearers,
)


@pytest.fixture(params=KINDS, scope="module")
def kind(request):
    return request.param


def board_probabilities(model, samples):
    classifier, rows = CLASSIFIERS[model.kind](model), []
    for count, sample in enumerate(samples.tolist(), 1):
        classifier.push(sample)
        if count >= model.window:
            rows.append(classifier.log_probabilities() or [-math.inf] * len(model.modes))
    return np.exp(rows)


def test_the_board_computes_what_the_trainer_does_over_a_whole_recording(kind):
    model = model_of(kind)
    samples = unseen_wearer().samples(model.channels)
    theirs, ours = trained(kind).fitted.predict(samples), board_probabilities(model, samples)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
    # A mixture may have no answer, and rnn-plus keeps a share for unfamiliar motion.
    assert np.isclose(ours.sum(axis=1), 1, atol=0.5 if kind == "rnn-plus" else 1e-4).mean() > 0.98
    if not filter_parameters(model):
        said = modes_of(decisions(Recognizer(model), unseen_wearer()))[model.window - 1 :]
        is_clear = np.diff(np.sort(theirs)[:, -2:])[:, 0] > 1e-3
        assert (said == np.array(list(model.modes))[theirs.argmax(axis=1)])[is_clear].all()


def test_it_learns_what_holds_for_a_stranger(kind):
    said = modes_of(decisions(Recognizer(model_of(kind)), unseen_wearer()))
    assert (said == unseen_wearer().labels)[250:].mean() > 0.5  # always the commonest mode would get a third


def test_the_whole_way_from_the_command_line_to_the_daemon(kind, locomode, tmp_path):
    model, board = tmp_path / "leg.lmw", tmp_path / "board"
    data, (walk,) = save(wearers(2), tmp_path / "a"), save(wearers(1, 12, 1), tmp_path / "b").glob("*/*")
    flags = " ".join(Recipe(kind, **SHORT.get(kind, {})).flags()).split()
    flags += [] if KINDS[kind].places else ["--sensors", "right_shank"]
    assert locomode("train", "--no-score", data, "--model", kind, "-o", model, *flags)[0] == 0
    assert load_model(model).model.channels == tuple(channels_of(kind))
    shown = locomode("inspect", model)[1]
    assert (kind in shown, "onnxruntime" in shown) == (True, is_deep(kind))
    assert json.loads(locomode("evaluate", model, data, "--json")[1])["balanced_accuracy"] > 2 / len(MODES)
    assert locomode("flash", model, board)[0] == 0

    rig = Rig(board)
    for place in places_of(kind):
        rig.add(make_sensor(place, f"replay:{walk}"))
    rows = csv.DictReader(io.StringIO(locomode("predict", model, walk)[1]))
    expected = [
        (row["mode"], pytest.approx(float(row["confidence"]), abs=1e-3), row["status"]) for row in rows
    ]
    assert [tuple(report.result.decision) for report in rig.run().reports[:-1]] == expected
    assert rig.statuses() == ["STARTING", "OK", "STOPPED"]


def test_after_a_long_fault_nothing_from_before_it_counts(kind):
    model = model_of(kind)
    samples = unseen_wearer().samples(model.channels).tolist()
    used, fresh = Recognizer(model), Recognizer(model)
    for sample in samples[2000:3000]:
        used.step(sample)
    assert [used.step([math.nan] * len(model.channels)).status for _ in range(110)][-1] == "SENSOR_FAULT"
    after = [used.step(sample) for sample in samples[1000:1600]]
    assert after == [fresh.step(sample) for sample in samples[1000:1600]]
    (starting, ticks), (ok, _) = runs(decision.status for decision in after)
    assert (starting, ok) == ("STARTING", "OK")
    assert model.window - 1 <= ticks < model.window + 100


def test_the_seed_decides_the_file(kind):
    again = train(wearers(), channels_of(kind), Recipe(kind, **SHORT.get(kind, {})))
    assert again.data == trained(kind).data


def test_the_filter_goes_behind_it_or_not(kind):
    switches = {}
    for filtered in (True, False):
        model = model_of(kind) if filtered == KINDS[kind].filtered else model_of(kind, filtered=filtered)
        assert bool(filter_parameters(model)) == filtered
        switches[filtered] = len(runs(modes_of(decisions(Recognizer(model), unseen_wearer()))))
    assert 3 <= switches[True] <= switches[False]
    assert switches[True] < switches[False] or kind.startswith("gmm")  # one answer a step leaves it little


@pytest.mark.parametrize("window", [5, 34])
def test_it_takes_any_window_or_says_that_it_has_none(kind, window):
    options = {"window": window, "epochs": 1, "stride": 150 * ("stride" in KINDS[kind].options)}
    if "window" in KINDS[kind].options:
        said = decisions(Recognizer(model_of(kind, **options)), wearers(1, 12, 1)[0])
        assert runs(decision.status for decision in said)[0] == ("STARTING", window - 1)
    else:
        with pytest.raises(LocomodeError, match="takes no --window"):
            trained(kind, **options)


def test_changed_weights_miss_the_check_vectors(kind, tmp_path):
    model, other = (
        model_of(kind),
        train(wearers(2, seed=2), channels_of(kind), Recipe(kind, **SHORT.get(kind, {}))),
    )
    checks = {name: array for name, array in model.arrays.items() if name.startswith("check_")}
    swapped = load_model(tmp_path, other.data).model
    with pytest.raises(LocomodeError, match="misses its check vectors"):
        load_model(tmp_path, encode_model(dataclasses.replace(swapped, arrays=swapped.arrays | checks)))


def test_a_senseless_file_is_refused_or_runs(kind, tmp_path):
    model, random = model_of(kind), np.random.default_rng(0)
    changes = [
        {"settings": model.settings | {name: value}}
        for name in model.settings
        for value in (7, "x", [], [[]])
    ]
    for name, array in model.arrays.items():
        for senseless in (array[:-1], array[:0], array.reshape(-1)[::-1], random.permutation(array), -array):
            changes.append({"arrays": model.arrays | {name: senseless}})
    samples, refused = unseen_wearer().samples(model.channels)[600:900], 0
    for change in changes:
        try:
            recognizer = Recognizer(
                load_model(tmp_path, encode_model(dataclasses.replace(model, **change))).model
            )
        except LocomodeError:
            refused += 1
        else:
            assert {recognizer.step(sample).mode for sample in samples} <= {*model.modes, "UNKNOWN"}
    assert refused > len(changes) / 3


def test_a_file_of_its_runtime_is_kept_with_the_released_formats(kind):
    kept = [load_model(path).model.kind for path in FORMAT_1.glob("kinds/*.lmw")]
    assert KINDS[kind].trainer in {KINDS[each].trainer for each in (*kept, "dts-b-plus")}
