"""The pages, as a real browser builds them."""

import json
import os
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest

from locomode_shared.recordings.csv_file import write_recording
from support import SHANK_MODEL, WALK, WALK_FILE, model_with_mode, part_of_walk
from wearers import save, unseen_wearer, wearers

MARKUP = "<img src=x onerror=a()>&$x^$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.texts, self.rows, self._in_cell = [], [], [], False
        if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
            pytest.skip("there is no chromium")
        flags = [
            *("--headless", "--disable-gpu", "--no-first-run", f"--user-data-dir={path.parent}/profile"),
            *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"),
            *["--no-sandbox"] * (os.geteuid() == 0),  # it does not start as root otherwise
        ]
        command = [browser, *flags, "--enable-logging=stderr", "--dump-dom", path.as_uri()]
        done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
        assert "CONSOLE" not in done.stderr
        self.feed(done.stdout)
        self.text = " ".join(self.texts)
        self._check_it_stands_alone()

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self.rows += [[]] * (tag == "tr")
        if tag in ("td", "th"):
            self._in_cell = True
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, text):
        self.texts.append(text.strip())
        if self._in_cell:
            self.rows[-1][-1] += text

    def _check_it_stands_alone(self):
        assert not {"script", "img", "iframe"} & {tag for tag, _ in self.elements}
        anchors = {f"#{attributes.get('id')}" for _, attributes in self.elements}
        links = [
            value
            for _, each in self.elements
            for name, value in each.items()
            if name.endswith(("href", "src"))
        ]
        assert links
        assert not [link for link in links if link not in anchors and not link.startswith("data:")]


def test_an_evaluation_shows_the_printed_figures_and_keeps_names_as_text(locomode, tmp_path):
    (folder := tmp_path / MARKUP).mkdir()
    labels = np.where(WALK.labels == "LW", MARKUP, WALK.labels)
    labels[600:800] = "STAND"  # an error to lead to
    write_recording(part_of_walk(folder / f"{MARKUP}.csv", slice(None), labels=labels))
    model = model_with_mode(tmp_path / f"{MARKUP}.lmw", MARKUP, 32)
    figures = json.loads(locomode("evaluate", model, folder, "--json", "--report", tmp_path / "a.html")[1])
    page = Page(tmp_path / "a.html")
    assert page.texts[page.texts.index("steady_accuracy") + 1] == f"{figures['steady_accuracy']:.1%}"
    assert [MARKUP, f"{figures['accuracy']:.1%}"] in [row[:2] for row in page.rows]
    assert all(
        [mode, f"{recall:.1%}"] in [row[:2] for row in page.rows]
        for mode, recall in figures["recall"].items()
    )
    assert f"STAND \N{RIGHTWARDS ARROW} {MARKUP}" in [row[0] for row in page.rows]
    assert all(text in page.text for text in (f"{MARKUP}.lmw", f"{MARKUP}.csv", "ROC", "truth", "decision"))
    assert [tag for tag, _ in page.elements].count("figure") >= 3
    confusion = [row[1:-1] for row in page.rows[1:3]]
    assert [
        sum(float(cell.partition("%")[0].strip("<") or 0) for cell in row) for row in confusion
    ] == pytest.approx([100] * 2, abs=0.2)


def test_a_comparison_shows_the_inside_of_each_kind(locomode, tmp_path):
    train, test = save(wearers(), tmp_path / "train"), save([unseen_wearer()], tmp_path / "test")
    flags = ["--models=abc-dts-b,gmm-plus", "--sensors=right_shank", "--epochs=3", "--jobs=1"]
    assert locomode("compare", train, "--test", test, *flags, "--report", tmp_path / "a.html")[0] == 0
    page = Page(tmp_path / "a.html")
    assert page.rows[0][1:] == ["abc-dts-b", "gmm-plus"]
    assert page.texts.count("higher is better") == 1
    assert page.texts.count("Confusion matrix") == 2
    assert all(text in page.text.lower() for text in ("training", "tree", "hidden", "mixtures", "simulated"))


def test_a_report_never_replaces_another_kind_of_file(locomode, tmp_path):
    status, out, err = locomode("evaluate", SHANK_MODEL, WALK_FILE, "--report", tmp_path / "walk.csv")
    assert (status, out, ".html" in err) == (1, "", True)


def test_a_long_recording_shows_its_worst_minutes_and_every_kind_of_error(locomode, tmp_path):
    rows = np.arange(24_000)
    labels = np.where(
        rows % 1200 < 300, "STAND", np.array([f"own{each % 9}" for each in rows // 1200], object)
    )
    write_recording(part_of_walk(tmp_path / "long.csv", rows % 1200, time_s=rows / 100, labels=labels))
    locomode("evaluate", SHANK_MODEL, tmp_path / "long.csv", "--report", tmp_path / "a.html")
    page = Page(tmp_path / "a.html")
    assert all(f"own{each} reported as LW" in page.text for each in range(9))
    assert page.text.count("one of its worst minutes") == 3
    assert max(map(len, page.rows)) <= 8
