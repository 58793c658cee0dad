"""The manual's commands and examples work as printed."""

import ast
import contextlib
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import can
import pytest

from locomode_device import Recognizer
from locomode_device import cli as board_cli
from locomode_device.home.config import read_config
from locomode_device.outputs import make_link
from locomode_device.sampling.feed import Feed
from locomode_device.sensors import DRIVERS, make_sensor
from locomode_host import cli as host_cli
from locomode_shared.command_line import CommandLine
from locomode_shared.recordings.csv_file import read_recording
from receivers import SOURCE, STRICT
from support import ROOT, SHANK_MODEL, WALK, changes
from tools.models.pages import pages

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language, page_name="*"):
    manual = "\n".join(page.read_text() for page in PAGES if page.match(page_name))
    return [
        text for name, text in re.findall(r"^```(\w*)\n(.*?)^```$", manual, re.M | re.S) if name == language
    ]


def product_sources():
    return [path for side in ("shared", "device", "host") for path in ROOT.glob(f"{side}/**/*.py")]


def run_commands(page_name, folder):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.defpath}"}
    command = ["sh", "-ec", "".join(blocks("sh", page_name))]
    with (folder / "shown.txt").open("w") as shown:
        shell = subprocess.Popen(command, cwd=folder, env=environment, stdout=shown, start_new_session=True)
    try:
        assert shell.wait(600) == 0
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)  # what a failure left in the background
    return (folder / "shown.txt").read_text()


@pytest.mark.skipif(not shutil.which("socat"), reason="there is no socat")
def test_the_tutorial_ends_in_a_controller_that_switches_modes(tmp_path):
    (tmp_path / "controller.py").write_text(*blocks("python", "tutorial.md"))
    commanded = re.findall(r"(\w+): damping (.*)", shown := run_commands("tutorial.md", tmp_path))
    assert {"LW", "SA"} <= set(re.findall(r"(\w+): push-off", shown)) <= {"LW", "SA"}
    scales = {int(percent) for percent in re.findall(r"push-off at (\d+)%", shown)}
    assert min(scales) == 50 < 80 < max(scales) <= 130
    assert set(commanded) >= {("STAND", "0.9"), ("SA", "0.1"), ("LW", "0.2")}
    assert commanded[0] == commanded[-1] == ("UNKNOWN", "1.0")
    assert ",OK,0,0," in (tmp_path / "heard.csv").read_text()
    assert (tmp_path / "walk.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_readmes_whole_way_runs(tmp_path):
    shown = run_commands("README.md", tmp_path)
    assert all(text in shown for text in ("steady_accuracy", "now has model", ",OK\n"))
    assert {"MLW", "SA", "SD"} <= set(re.findall(r"^[\d.]+,(\w+),.*,OK$", shown, re.M))
    assert shown.endswith(",STOPPED\n")


@pytest.mark.slow
def test_the_study_runs_from_the_first_participant_to_the_table(tmp_path):
    shown = run_commands("study.md", tmp_path)
    assert all(text in shown for text in ("now uses P01", "only STAND, LW", "LW is forced", "marked at"))
    run_file = (tmp_path / "study/P01/day1/run-000001.csv").read_text()
    assert all(text in run_file for text in ("wearer=P01", "forced=LW", "mark=caught the toe"))
    assert (tmp_path / "board/wearers/P01/current.lmw").read_bytes() == (tmp_path / "P01.lmw").read_bytes()
    assert list(json.loads((tmp_path / "figures.json").read_text())["by_wearer"]) == ["P01", "P02"]
    assert "P02," in shown


@pytest.mark.parametrize(
    "line", re.findall(r"^(?:~/locomode/)?(locomode(?:-board)? .*)", "".join(blocks("")), re.M)
)
def test_every_other_command_has_valid_flags(line, monkeypatch):
    program, *arguments = shlex.split(line)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(CommandLine, "run", lambda self, argv: self._parser.parse_args(argv).command)
    assert (host_cli if program == "locomode" else board_cli).main(arguments) == arguments[0]


@pytest.mark.parametrize("main", [host_cli.main, board_cli.main])
def test_each_help_has_an_example_with_valid_flags(main, monkeypatch, capsys):
    def help_of(*command):
        with pytest.raises(SystemExit):
            main([*command, "--help"])
        return capsys.readouterr().out

    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(CommandLine, "run", lambda self, argv: self._parser.parse_args(argv).command)
    names = re.findall(r"^    (\w+)", overview := help_of(), re.M)
    commands = [main(shlex.split(text.split("example:")[1])[1:]) for text in (overview, *map(help_of, names))]
    assert commands[0] in commands[1:] == names


def test_the_example_files_read(tmp_path):
    (tmp_path / "board.toml").write_text(*blocks("toml"))
    config = read_config(tmp_path)
    assert (
        len([*map(make_link, config.outputs), *(make_sensor(*named) for named in config.sensors.items())])
        == 4
    )
    (tmp_path / "a.csv").write_text(*(text for text in blocks("") if text.startswith("time_s")))
    assert len(read_recording(tmp_path / "a.csv").columns) == 6


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SHANK_MODEL, "leg.lmw")
    recognizing, receiving = {}, {}
    for source, names in zip(blocks("python", "python.md"), (recognizing, receiving), strict=True):
        exec(source, names)
    samples = WALK.samples(recognizing["recognizer"].channels)
    assert changes(map(recognizing["mode_to_act_on"], samples, WALK.time_s)) == [None, "STAND", "LW", "STAND"]
    with can.Bus(interface="virtual", channel="manual", receive_own_messages=True) as bus:
        bus.send(can.Message(arbitration_id=0x120, is_extended_id=False, data=b"damaged!"))
        assert (receiving["mode_to_act_on"](bus), receiving["receiver"].rejected) == (None, 1)


def test_the_example_sensor_passes_the_checks(monkeypatch):
    names = {}
    exec(*blocks("python", "architecture.md"), names)
    monkeypatch.setitem(DRIVERS, "sway", names["Sway"])
    feed = Feed(make_sensor("right_shank", "sway:?speed=3"))
    recognizer = Recognizer.load("shank")
    for tick in range(200):
        feed.poll(tick / 100, tick / 100)
        decision = recognizer.step(feed.fresh[-1].values if feed.fresh else None)
    assert decision.status.name in ("OK", "UNFAMILIAR")


def test_the_c_example_compiles():
    command = ["gcc", *STRICT, "-fsyntax-only", f"-I{SOURCE.parent}", "-xc", "-"]
    assert subprocess.run(command, input="".join(blocks("c", "protocol.md")), text=True).returncode == 0


@pytest.mark.skipif(not shutil.which("dtc"), reason="there is no device tree compiler")
def test_the_beaglebones_overlay_speeds_i2c_up_and_switches_can_on(tmp_path):
    def run(*command, text=None):
        return subprocess.check_output(command, input=text, text=True, cwd=tmp_path)

    board = (
        "/dts-v1/; / { i2c2: i2c { clock-frequency = <100000>; }; am33xx_pinmux: pins {}; dcan1: can {}; };"
    )
    for name, text in (("board.dtb", board), ("leg.dtbo", *blocks("dts", "boards.md"))):
        run("dtc", "-@", "-o", name, text=text)
    run("fdtoverlay", "-i", "board.dtb", "-o", "both.dtb", "leg.dtbo")
    asked = (
        "/i2c",
        "clock-frequency",
        "/can",
        "status",
        "/can",
        "pinctrl-0",
        "/pins/leg-can-pins",
        "phandle",
    )
    speed, status, pins, defined_pins = run("fdtget", "both.dtb", *asked).split()
    assert (speed, status, pins) == ("400000", "okay", defined_pins)


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(ROOT.glob("models/*.md"))], ids=lambda page: page.relative_to(ROOT).as_posix()
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_readme_leads_to_every_page():
    names = {page.name for page in PAGES} - {"README.md"}
    assert names <= set(re.findall(r"\]\(docs/([\w-]+\.md)\)", (ROOT / "README.md").read_text()))


def test_the_cards_and_the_manual_show_the_figures_that_were_measured_for_these_models():
    assert [path.name for path, text in pages().items() if path.read_text(encoding="utf-8") != text] == []


def test_each_generated_table_has_a_program_that_writes_it():
    programs = "".join(path.read_text() for path in ROOT.glob("tools/**/*.py"))
    published = set(re.findall(r'(?:publish_table|show)\(\s*"([^"]+)"', programs))
    places = set(re.findall(r"<!-- generated: (.*) -->\n\|", (ROOT / "docs/evaluation.md").read_text()))
    assert places == published | {"modes", "landings", "gait"}


def test_the_source_names_only_pages_that_exist():
    sources = [*product_sources(), *ROOT.glob("tools/**/*.py"), *ROOT.glob("models/*.md")]
    named = {name for path in sources for name in re.findall(r"docs/([\w-]+\.md)", path.read_text())}
    assert "protocol.md" in named
    assert named <= {page.name for page in PAGES}


def test_troubleshooting_quotes_real_messages():
    texts = "\n".join(
        node.value
        for path in product_sources()
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    page = (ROOT / "docs/troubleshooting.md").read_text()
    rows = "".join(re.findall(r"^\| The message says .*\n((?:\|.*\n)+)", page, re.M)).splitlines()
    quotes = [quote for row in rows for quote in re.findall(r"`([^`]+)`", row.split("|")[1])]
    assert quotes
    assert [quote for quote in quotes if not all(part in texts for part in quote.split("..."))] == []
