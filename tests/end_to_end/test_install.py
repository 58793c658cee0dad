import os
import re
import subprocess
import sys

import pytest

from support import ROOT, WALK_FILE


@pytest.fixture
def run(tmp_path):
    """Installs a wheel into `site`, and gives a function that runs a command with it."""
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-index",
        "--target",
        tmp_path / "site",
    ]
    subprocess.run([*pip, *tmp_path.glob("*.whl")], check=True)

    def run(*command):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    return run


def test_a_wheel_works_outside_the_checkout(run, tmp_path):
    assert str(tmp_path) in run(sys.executable, "-c", "import locomode_host; print(locomode_host.__file__)")
    assert "rollback" in run(tmp_path / "site/bin/locomode-board", "--help")
    assert "rnn-plus" in run(tmp_path / "site/bin/locomode", "inspect", "thigh")
    run(tmp_path / "site/bin/locomode", "evaluate", "shank", WALK_FILE, "--report", "a.html")
    assert "Confusion matrix" in (tmp_path / "a.html").read_text()


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel(run, tmp_path):
    shown = run(tmp_path / "site/bin/locomode", "demo")
    assert "SIMULATED" in shown
    assert " 0 rejected" in shown
    assert re.search(r"\d\.\d m/s +[+-]\d", shown)
    assert "foot lands" in shown
    assert re.search(r" 0 of \d+ changes between walking modes come in stance", shown)
    agreed = set(re.findall(r" s +([A-Z]+) [a-z ]+ \1 ", shown))
    assert agreed >= {"STAND", "SLW", "FLW", "RA", "RD", "SA", "SD"}
