"""Each command on each laptop. Where it can be, the result is compared with this checkout's own."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from frameworks import bags
from locomode_device.recognition.model_loader import load_model
from locomode_host.flashing.firmware import build_firmware
from locomode_host.training.common.recipe import is_deep
from locomode_shared.channels import imu_channels
from locomode_shared.models.kinds import KINDS
from locomode_shared.recordings.csv_file import read_recording, write_recording
from support import (
    FORMAT_1,
    SECOND_MODEL,
    SHANK_MODEL,
    WALK,
    WALK_FILE,
    changes,
    misjudged_walk,
    model_with_mode,
    part_of_walk,
)
from tools.benchmarks.browser import load, offline_browser
from viewer.driving import drag, saved

REPLAY = ["--sensor", "right_shank=replay:walk.csv"]


@pytest.fixture
def wearers(locomode):
    locomode("simulate", "-o", "wearers", "--wearers", 4, "--minutes", 1, "--modes", "STAND,LW,SA,SD")
    return sorted(Path("wearers").iterdir())


@pytest.fixture
def board():
    """A home folder with a model, beside a walk."""
    write_recording(part_of_walk(Path("walk.csv"), slice(None)))
    (home := Path("board")).mkdir()
    shutil.copy(SHANK_MODEL, home / "current.lmw")
    return home


def cells(text):
    return np.array([line.split(",") for line in text.split("\n")[1:-1]])


def test_demo(laptop):
    shown = laptop.run("locomode", "demo")[0]
    assert " 0 rejected" in shown
    agreed = set(re.findall(r" s +([A-Z]+) [a-z ]+ \1 ", shown))
    assert agreed >= {"STAND", "SLW", "FLW", "RA", "RD", "SA", "SD"}


def test_simulate(laptop, locomode):
    flags = ["--wearers", 1, "--minutes", 0.5, "--seed", 2**40]
    laptop.run("locomode", "simulate", "-o", "theirs", *flags)
    locomode("simulate", "-o", "ours", *flags)
    theirs, ours = (read_recording(*Path(name).glob("*/*")) for name in ("theirs", "ours"))
    assert theirs.labels.tolist() == ours.labels.tolist()
    np.testing.assert_allclose(theirs.samples(ours.columns), ours.samples(ours.columns), atol=0.02)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if not is_deep(kind)])
def test_train(laptop, locomode, wearers, kind):
    """A model from that laptop loads here, and tells a new wearer's modes far better than a guess."""
    if kind.startswith("gmm"):  # which knows only some modes
        locomode("simulate", "-o", "wearers", "--wearers", 4, "--minutes", 2, "--modes", "LW,SA,SD")
    flags = [] if KINDS[kind].places else ["--sensors", "right_shank"]
    flags += ["--model", kind, "--epochs", 10, "--seed", 2**40]
    laptop.run("locomode", "train", *wearers[1:], "-o", "leg.lmw", *flags)
    assert load_model(Path("leg.lmw")).model.kind == kind
    assert json.loads(locomode("evaluate", "leg.lmw", wearers[0], "--json")[1])["balanced_accuracy"] > 0.5


@pytest.mark.parametrize("model", sorted(FORMAT_1.glob("kinds/*.lmw")), ids=lambda path: path.stem)
def test_predict(laptop, locomode, model):
    command = ["predict", model, FORMAT_1 / "kinds/walk.csv.gz"]
    theirs, ours = cells(laptop.run("locomode", *command)[0]), cells(locomode(*command)[1])
    assert "OK" in theirs[:, 3]
    np.testing.assert_equal(theirs[:, [0, 1, 3]], ours[:, [0, 1, 3]])
    np.testing.assert_allclose(theirs[:, 2].astype(float), ours[:, 2].astype(float), atol=0.011)


def test_a_label_in_any_script_reaches_a_pipe_as_utf8(laptop):
    model = model_with_mode(Path("own.lmw"), "歩行", 32)
    assert ",歩行," in laptop.run("locomode", "predict", model, WALK_FILE)[0]


def test_a_reader_that_leaves_ends_the_command_quietly(laptop, wearers):
    with laptop.start("locomode", "predict", "shank", *wearers[0].iterdir()) as process:
        assert process.stdout.readline().startswith(b"time_s")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_evaluate(laptop, locomode, wearers):
    command = ["evaluate", "shank", wearers[0], "--json"]
    theirs = json.loads(laptop.run("locomode", *command, "--report", "report.html")[0])
    ours = json.loads(locomode(*command)[1])
    for figure in ("accuracy", "recall", "median_delay_s"):
        assert theirs[figure] == pytest.approx(ours[figure], abs=0.005)
    assert "Confusion matrix" in Path("report.html").read_text()


def test_compare_in_two_processes_and_then_from_the_cache(laptop, wearers):
    command = [
        "compare",
        "wearers",
        "--models",
        "forest,dts-b-plus",
        "--sensors",
        "right_shank",
        "--folds",
        2,
    ]
    command += ["--epochs", 3, "--jobs", 2, "--cache", "cache"]
    table, said = laptop.run("locomode", *command, "--report", "report.html")
    assert ("0 of 4" in said, "forest" in table, "dts-b-plus" in table) == (True, True, True)
    assert "forest" in Path("report.html").read_text()
    assert "4 of 4" in laptop.run("locomode", *command)[1]


@pytest.mark.parametrize("program", ["locomode", "locomode-board"])
def test_adapt(laptop, locomode, program):
    own = misjudged_walk(Path("own.csv"))
    laptop.run(program, "adapt", "shank", own, "-o", "mine.lmw")
    before, after = (
        json.loads(locomode("evaluate", model, own, "--json")[1])["accuracy"]
        for model in ("shank", "mine.lmw")
    )
    assert after > before


def test_convert_a_clock_that_wraps_at_32_bits(laptop):
    samples = WALK.samples(imu_channels("right_shank"))
    rows = [[(2**32 - 500 + 100 * row) % 2**32, *values] for row, values in enumerate(samples)]
    rows.insert(0, ["SampleTimeFine", "Acc_X", "Acc_Y", "Acc_Z", "Gyr_X", "Gyr_Y", "Gyr_Z"])
    Path("xsens.txt").write_text("".join("\t".join(map(str, row)) + "\r\n" for row in rows))
    laptop.run("locomode", "convert", "xsens.txt", "-o", "walk.csv", "--place", "right_shank")
    converted = read_recording(Path("walk.csv"))
    np.testing.assert_allclose(converted.time_s, np.arange(len(samples)) / 100)
    np.testing.assert_allclose(converted.samples(imu_channels("right_shank")), samples, atol=1e-4)
    assert b"\r" not in Path("walk.csv").read_bytes()


@pytest.mark.parametrize("kind", bags.KINDS)
def test_convert_a_ros_bag(laptop, kind):
    bag = bags.write_bag(Path("bag"), kind, {"/imu": bags.topic()}, compressed=True)
    laptop.run("locomode", "convert", bag, "-o", "walk.csv", "--place", "right_shank")
    np.testing.assert_allclose(read_recording(Path("walk.csv")).time_s, bags.TIME, atol=1e-4)


def test_label(laptop, locomode):
    write_recording(part_of_walk(Path("walk.csv"), slice(None), labels=None))
    Path("times.csv").write_bytes("start;end;mode\r\n0;3;stand\r\n3;8;Übung\r\n".encode("utf-16"))
    command = ["label", "walk.csv", "--table", "times.csv", "--snap", "-o"]
    laptop.run("locomode", *command, "theirs.csv")
    locomode(*command, "ours.csv")
    assert changes(read_recording(Path("theirs.csv")).labels)[:2] == ["STAND", "Übung"]
    assert Path("theirs.csv").read_bytes() == Path("ours.csv").read_bytes()


def test_view_and_save_a_label(laptop, board):
    """The command runs on that laptop, and the browser here."""
    command = ["view", "walk.csv", "--model", "shank", "--no-browser"]
    with laptop.start("locomode", *command) as viewer, offline_browser() as browser:
        try:
            load(page := browser.new_page(), viewer.stdout.readline().decode().strip())
            page.get_by_text("with the labels").wait_for()
            drag(page, 9.5, 11)
            page.keyboard.press("2")
            assert changes(saved(page, Path("walk.csv"))) == ["STAND", "LW", "STAND", "SIT", "STAND"]
        finally:
            viewer.kill()
    assert read_recording(Path("walk.csv.1.bak")).labels.tolist() == WALK.labels.tolist()


def test_inspect(laptop, locomode, board):
    assert laptop.run("locomode", "inspect", "walk.csv")[0] == locomode("inspect", "walk.csv")[1]
    laptop.run("locomode", "inspect", "walk.csv", "--plot", "walk.png")
    assert Path("walk.png").read_bytes().startswith(b"\x89PNG")
    assert (FORMAT_1.parents[2] / "models/shank.md").read_text() in laptop.run(
        "locomode", "inspect", "shank"
    )[0]


@pytest.mark.parametrize("source", ["download", "download.zip"])
def test_import(laptop, locomode, source):
    (folder := Path("download/data/a09/p1")).mkdir(parents=True)
    np.savetxt(folder / "s01.txt", np.tile([-9.8, 1, 2, 0.1, 0.2, 0.3, 0, 0, 0], (125, 5)), delimiter=",")
    shutil.make_archive("download", "zip", "download")
    laptop.run("locomode", "import", "dsa", source, "-o", "theirs")
    locomode("import", "dsa", source, "-o", "ours")
    theirs, ours = (read_recording(*Path(name).glob("train/dsa01/*")) for name in ("theirs", "ours"))
    np.testing.assert_equal(theirs.columns, ours.columns)
    assert not list(Path().glob(".import-*"))


def test_flash_to_a_folder_and_roll_back(laptop):
    laptop.run("locomode", "flash", SHANK_MODEL, "board", "--firmware")
    assert Path("board/locomode-board").read_bytes() == build_firmware()
    assert "no daemon" in laptop.run("locomode-board", "install", SECOND_MODEL, "--home", "board")[0]
    laptop.run("python", "board/locomode-board", "rollback")
    assert Path("board/current.lmw").read_bytes() == SHANK_MODEL.read_bytes()
    assert Path("board/previous.lmw").read_bytes() == SECOND_MODEL.read_bytes()


def test_export_and_receiver(laptop, locomode):
    def contents(folder):
        return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    theirs, ours = (Path(name, "my firmware").absolute() for name in ("theirs", "ours"))
    laptop.run("locomode", "export", "shank", "-o", theirs)
    for path in theirs.iterdir():  # as Git on Windows checks them out
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    model = model_with_mode(Path("own.lmw"), "歩行", 32)
    for command in (["export", model, "--arduino"], ["receiver"]):
        laptop.run("locomode", *command, "-o", theirs)
        assert locomode(*command, "-o", ours)[0] == 0
    assert contents(theirs) == contents(ours)


def test_run_on_a_replay_and_monitor_it(laptop, board):
    command = ["run", "--home", board, *REPLAY, "--output", "-", "--record", "kept"]
    rows = laptop.run("locomode-board", *command)[0]
    modes = [mode for mode in cells(rows)[:, 1] if mode != "UNKNOWN"]
    assert (changes(modes), cells(rows)[-1, 3]) == (["STAND", "LW", "STAND"], "STOPPED")
    assert b"\r" not in (kept := Path("kept/run-000001.csv")).read_bytes()
    assert read_recording(kept).time_s[-1] > 11
    laptop.run("locomode", "monitor", "-", "--log", "heard.csv", stdin=rows.encode())
    assert b",LW," in (heard := Path("heard.csv").read_bytes())
    assert b"\r" not in heard


def test_a_running_daemon_is_seen_and_takes_a_new_model(laptop, board):
    still = np.arange(30_000) % 250
    write_recording(part_of_walk(Path("walk.csv"), still, time_s=np.arange(len(still)) / 100))
    command = ["run", "--home", board, *REPLAY, "--output", "-"]

    def status():
        return json.loads(laptop.run("locomode-board", "status", "--home", board.absolute(), "--json")[0])

    with laptop.start("locomode-board", *command) as daemon:
        try:
            assert any(b",STAND," in row for row in daemon.stdout)
            assert status()["model"]["fingerprint"] == load_model(SHANK_MODEL).fingerprint
            assert "already runs" in laptop.run("locomode-board", *command, status=1)[1]
            assert "the daemon has taken it" in laptop.run("locomode", "flash", SECOND_MODEL, board)[0]
            assert status()["model"]["fingerprint"] == load_model(SECOND_MODEL).fingerprint
        finally:
            daemon.stdout.close()  # a daemon stops when its only output has no reader
    assert daemon.returncode == 0
    assert "no daemon" in laptop.run("locomode-board", "status", "--home", board, status=1)[1]


def test_record_under_a_label_from_stdin(laptop, board):
    # The laptop's own Python makes the pipe, since wine cannot peek into one of Linux. It stays open.
    script = """if True:
        import subprocess, sys
        command = [sys.executable, "-m", "locomode_device", *sys.argv[1:]]
        recorder = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0)
        recorder.stdin.write(b"u")
        sys.exit(recorder.wait())"""
    laptop.run("python", "-c", script, "record", "--home", board, *REPLAY, "-o", "a.csv", "--seconds", 3)
    assert read_recording(Path("a.csv")).labels[-1] == "SA"


def test_doctor_bench_and_calibrate(laptop, board):
    found = laptop.run("locomode-board", "doctor", "--home", board, *REPLAY, "--output", "-")[0]
    assert load_model(SHANK_MODEL).fingerprint in found
    assert "tick" in laptop.run("locomode-board", "bench", "--home", board, "--seconds", 0.5)[0]
    laptop.run("locomode-board", "calibrate", "--home", board, *REPLAY)
    assert "right_shank" in (board / "calibration.json").read_text()
