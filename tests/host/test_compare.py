import dataclasses
import json
import shutil
import socket
import sys
from pathlib import Path

import distributed
import numpy as np
import pytest
from sklearn.metrics import f1_score

from locomode_host.comparison import cache, executor, pooled_metrics
from locomode_host.comparison.folds import Fold, by_wearer, wearers_of
from locomode_host.comparison.gait_cycle import gait_cycle_s
from locomode_host.comparison.trial import Outcome, Trial
from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.route import Bout
from locomode_host.training.common.dataset import build_dataset
from locomode_host.training.common.recipe import Recipe
from locomode_shared.channels import imu_channels
from locomode_shared.scoring.landing_metrics import MEANINGS as LANDINGS
from locomode_shared.scoring.metrics import Confusion, MetricsAccumulator, macro_f1
from support import DETAILS, WALK
from wearers import save, wearers

SHANK = imu_channels("right_shank")
TIMINGS = ("step_us", "slowest_step_us")
LAST = "simulated-0-03"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    recordings = [simulate_wearer(0, n, 40, ["right_shank"], ["STAND", "LW", "SA"]) for n in (1, 2, 3)]
    return save(recordings, tmp_path_factory.mktemp("wearers"))


@pytest.fixture
def compare(locomode, data):
    def run(*flags, where=("--jobs", 1)):
        status, out, err = locomode("compare", data, "--json", "--epochs", 2, *where, *flags)
        assert status == 0, err
        return json.loads(out)

    return run


@pytest.fixture
def trials_run(monkeypatch):
    trials, run = [], Trial.run
    monkeypatch.setattr(Trial, "run", lambda self: (run(self), trials.append(self))[0])
    return trials


def untimed(result):
    return [
        {name: value for name, value in model.items() if name not in TIMINGS} for model in result["models"]
    ]


def test_a_column_is_what_train_and_evaluate_give(compare, locomode, data, tmp_path):
    (column,) = compare("--models", "dts-b", "--windows", "150ms", "--filter", "--test", data / LAST)[
        "models"
    ]
    others, model = sorted(data.iterdir())[:2], tmp_path / "leg.lmw"
    locomode(
        "train", "--no-score", *others, "--model", column["model"], *column["flags"].split(), "-o", model
    )
    figures = json.loads(locomode("evaluate", model, data / LAST, "--json")[1])
    figures = {name: figures[name] for name in figures.keys() - {"calibration_error", *LANDINGS, *DETAILS}}
    assert {name: column[name] for name in figures} == figures
    assert column["file_bytes"] == model.stat().st_size
    assert column["parameters"] == 2 * (91 * 100 + 101 * 2)
    assert 0.8 < column["median_delay_s"] / column["median_delay_cycles"] < 1.4


def test_the_table_has_each_kind_with_each_window_and_input_that_it_takes(locomode, data):
    flags = "--models ibpnn,gmm-plus --windows 0.1,0.2 --inputs raw,features --epochs 1 --jobs 1 --test"
    status, out, _ = locomode(
        "compare", data, *flags.split(), LAST, "--plot", chart := data.parent / "chart.svg"
    )
    assert all(text in chart.read_text() for text in ("ibpnn --window 0.2 --input raw", "SIMULATED"))
    rows = {line.split()[0]: line.split()[1:] for line in out.splitlines() if line}
    assert (status, rows["model"]) == (0, 4 * ["ibpnn"] + ["gmm-plus"])
    assert (rows["window_s"], rows["input"]) == (["0.1", "0.1", "0.2", "0.2", "1.5"], 2 * ["raw", "features"])
    figures = ("steady_accuracy", "macro_f1", "median_delay_cycles", "parameters", "file_bytes", *TIMINGS)
    assert {len(rows[name]) for name in figures} == {5}
    assert "SIMULATED" in out


@pytest.mark.slow
def test_by_default_the_kinds_that_suit_the_sensors_meet_every_wearer(locomode, data, trials_run):
    status, out, err = locomode(
        "compare", data, "--epochs", 1, "--stride", 1, "--jobs", 1, "--modes", "lw,sa"
    )
    assert (status, "gmm is left out" in err, "in 3 folds" in out, "recall STAND" in out) == (
        0,
        True,
        True,
        False,
    )
    assert len(trials_run) == 8 * 3


def test_all_are_scored_from_when_the_longest_window_has_filled(compare, monkeypatch):
    tallies = []
    monkeypatch.setattr(
        pooled_metrics,
        "MetricsAccumulator",
        lambda warm_up: tallies.append(MetricsAccumulator(warm_up)) or tallies[-1],
    )
    alone = compare("--models", "ibpnn", "--windows", "0.2", "--test", LAST)
    beside = compare("--models", "ibpnn", "--windows", "0.2,8", "--test", LAST)
    assert (alone["warm_up_s"], beside["warm_up_s"]) == (1.5, 8)
    assert alone["models"][0]["accuracy"] != beside["models"][0]["accuracy"]
    # A row on which the long window had no answer yet would count against it.
    assert [{said for _, said in tally.confusion} - {"STAND", "LW", "SA"} for tally in tallies] == 3 * [set()]
    assert [tally.confusion.total() for tally in tallies] == [4000 - 150, 4000 - 800, 4000 - 800]


@pytest.mark.parametrize("count", [2, 3, 5])
def test_each_wearer_is_scored_once_and_never_trained_on(count):
    recordings = 2 * wearers(5, 1)
    folds = by_wearer(recordings, count, seed=0)
    assert sorted(name for fold in folds for name in wearers_of(fold.unseen)) == wearers_of(recordings)
    for fold in folds:
        assert set(wearers_of(fold.training)).isdisjoint(wearers_of(fold.unseen))
        assert len(fold.training) + len(fold.unseen) == len(recordings)


def test_the_random_split_trains_on_four_fifths_of_the_windows_and_never_on_the_others():
    fold = Fold(wearers(), [], spacing=20)
    withheld = fold.withheld(seed=0)
    kept, whole = (build_dataset(wearers(), SHANK, 20, 20, withheld=masks).ends for masks in (withheld, ()))
    assert len(kept) / len(whole) == pytest.approx(0.8, abs=0.03)
    assert not np.concatenate(withheld)[kept[:, None] - np.arange(20)].any()


def test_the_random_split_is_named_and_stands_beside_the_strangers_figures(compare):
    alone, beside = (
        compare("--models", "ibpnn", "--random-split", *flags) for flags in ([], ["--test", LAST])
    )
    assert "an unseen wearer will score lower" in alone["protocol"][0]
    assert "accuracy" not in alone["models"][0]
    assert min(beside["models"][0][name] for name in ("accuracy", "random_split_accuracy")) > 0.6


def test_a_forest_that_can_only_learn_by_heart_is_at_chance_on_the_withheld_windows(locomode, tmp_path):
    labels = np.random.default_rng(0).choice(["LW", "SA"], 600).repeat(20).astype(object)
    walk = dataclasses.replace(simulate_wearer(0, 1, 120, ["right_shank"], ["MLW"]), labels=labels)
    flags = "--models forest --windows 0.2 --stride 0.2 --random-split --json --jobs 1"
    (column,) = json.loads(locomode("compare", save([walk], tmp_path / "a"), *flags.split())[1])["models"]
    assert 0.35 < column["random_split_accuracy"] < 0.65


def test_folders_of_one_name_and_modes_that_a_kind_lacks_get_a_warning(locomode, tmp_path):
    for part, seed in (("a", 0), ("b", 1)):
        for recording in wearers(2, 30, seed, ("SLW", "SA")):
            save(
                [dataclasses.replace(recording, path=Path(recording.wearer[-2:], "w.csv.gz"))],
                tmp_path / part,
            )
    _, _, err = locomode("compare", tmp_path / "a", tmp_path / "b", "--models", "gmm", "--jobs", 1)
    assert f"count as one wearer, such as {tmp_path}/a/01 and {tmp_path}/b/01" in err
    assert "gmm has no mode SLW" in err


def test_an_interrupted_run_is_picked_up_and_a_damaged_or_outdated_trial_is_run_again(
    compare, locomode, data, trials_run, monkeypatch, tmp_path
):
    flags, save_outcome = ("--models", "ibpnn", "--leave-one-out"), executor.TrialCache.save

    def save_and_interrupt(*arguments):
        save_outcome(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(executor.TrialCache, "save", save_and_interrupt)
        assert locomode("compare", data, *flags, "--epochs", 2, "--jobs", 1)[0] == 130
    resumed = compare(*flags)
    assert len(trials_run) == 3
    next((tmp_path / "cache/locomode").iterdir()).write_bytes(b"PK damaged")
    assert untimed(compare(*flags)) == untimed(resumed)
    assert len(trials_run) == 4

    edited = shutil.copytree(data, tmp_path / "edited")
    (walk := edited / LAST / "walk.csv").write_text(walk.read_text().replace(",SA\n", ",LW\n", 1))
    locomode("compare", edited, *flags, "--epochs", 2, "--jobs", 1)
    assert len(trials_run) == 7


def test_another_release_of_a_library_or_another_column_is_another_trial(tmp_path, monkeypatch):
    def is_cached(recording):
        trial = Trial(Recipe("forest"), SHANK, Fold([recording], []))
        trials = cache.TrialCache(tmp_path)
        found = trials.load(trial) is not None
        trials.save(trial, Outcome(b"model", [np.zeros(1)], []))
        return found

    assert [is_cached(WALK), is_cached(WALK)] == [False, True]
    assert not is_cached(dataclasses.replace(WALK, columns={name: WALK.columns[name] for name in SHANK}))
    monkeypatch.setattr(cache, "_version", lambda library: "99.0")
    assert not is_cached(WALK)


def test_all_cores_and_a_dask_cluster_give_what_one_core_gives(compare, tmp_path):
    flags = ("--models", "ibpnn,gmm-plus", "--folds", 2, "--cache")
    expected = untimed(compare(*flags, tmp_path / "one"))
    assert untimed(compare(*flags, tmp_path / "all", where=())) == expected
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, local_directory=tmp_path / "dask") as cluster:
        where = ("--scheduler", cluster.scheduler_address)
        assert untimed(compare(*flags, tmp_path / "cluster", where=where)) == expected
        assert cluster.scheduler.n_tasks >= 4


def test_a_scheduler_that_does_not_answer_and_a_missing_dask_are_named(locomode, data, monkeypatch):
    monkeypatch.setattr(executor, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        command = (
            "compare",
            data,
            "--models",
            "ibpnn",
            "--scheduler",
            f"127.0.0.1:{silent.getsockname()[1]}",
        )
        assert "cannot reach a Dask scheduler" in locomode(*command)[2]
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "[cluster]" in locomode(*command)[2]


def test_a_kind_that_cannot_be_trained_leaves_the_others_table(locomode, tmp_path):
    still = [
        dataclasses.replace(simulate_wearer(0, n, 20, modes=["STAND"]), labels=wearers(1, 20)[0].labels)
        for n in (1, 2)
    ]
    status, out, err = locomode(
        "compare", save(still, tmp_path / "a"), "--models", "ibpnn,gmm", "--epochs", 1, "--jobs", 1
    )
    assert (status, "ibpnn" in out, "error: gmm: gmm needs" in err) == (1, True, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--models svm", "no model kind 'svm'"),
        ("--models gmm", "gmm needs an IMU on both thighs"),
        ("--models gmm-plus --windows 1", "takes a choice of window"),
        ("--models ibpnn --hidden 1,2", "one number in --hidden"),
        ("--folds 4", "at most 3 folds"),
        ("--test nobody", "the wearers are simulated-0-01"),
        ("--test simulated-0-01 simulated-0-02 simulated-0-03", "left to train on"),
        ("--modes LW,RD", "no recording has the mode RD"),
    ],
)
def test_a_mistake_is_named_before_any_training(flags, cause, locomode, data, trials_run):
    status, _, err = locomode("compare", data, *flags.split())
    assert (status, cause in err, trials_run) == (1, True, [])


@pytest.mark.parametrize("window", ["200", "0.015", "0", "-1", "1e9", "nan", "2 min"])
def test_a_window_is_whole_ticks_in_seconds_or_milliseconds(window, locomode, data, capsys):
    with pytest.raises(SystemExit):
        locomode("compare", data, f"--windows={window}")
    assert "such as 0.2 or 200ms" in capsys.readouterr().err


def test_macro_f1_is_scikit_learns():
    truth, said = (
        np.random.default_rng(0).choice(["LW", "SA", "SD"], (2, 200), p=[0.7, 0.2, 0.1]).astype(object)
    )
    said[:20] = "UNKNOWN"
    expected = f1_score(truth, said, labels=["LW", "SA", "SD"], average="macro")
    assert macro_f1(Confusion(zip(truth, said, strict=True))) == pytest.approx(expected)


@pytest.mark.parametrize(("mode", "steps_a_minute"), [("SLW", 95), ("FLW", 125)])
def test_the_gait_cycle_is_two_steps(mode, steps_a_minute):
    walk = simulate_wearer(0, 1, 30, route=[Bout("STAND", "STAND", 10), Bout(mode, mode, 20)])
    assert gait_cycle_s(walk) == pytest.approx(120 / steps_a_minute, rel=0.06)
    assert gait_cycle_s(simulate_wearer(0, 1, 10, modes=["STAND"])) is None
